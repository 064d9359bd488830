"""Turbulence that meets the leading edge: Amiet's flat plate, in the form of NREL/TP-5000-75731."""

import math

import numpy as np

from openfast_ctrl.noise.bands import FREQUENCIES, from_decibels
from openfast_ctrl.noise.section import SPEED_OF_SOUND, Section
from openfast_ctrl.support.types import Array


def turbulent_inflow(
    section: Section, gust: Array, length_scale: float, density: float
) -> tuple[Array, Array]:
    """The bands in which the chord is compact, and those above, in the units of the self-noise.

    `gust` is the standard deviation of the wind.
    """
    mach, wavenumber = section.mach, 2 * math.pi * FREQUENCIES / section.speed
    by_chord, by_eddy = wavenumber * section.chord / 2, wavenumber * 4 * length_scale / 3
    spectrum = (gust / section.speed) ** 2 * by_eddy**3 / (1 + by_eddy**2) ** (7 / 3)
    power = density**2 * SPEED_OF_SOUND**4 * length_scale * section.span / 2 * mach**5 * spectrum
    power *= from_decibels(78.4) * (1 + 9 * np.radians(section.attack_deg) ** 2)

    compressed = by_chord / (1 - mach**2)
    sears = 1 / (2 * math.pi * compressed + 1 / (1 + 2.4 * compressed))
    low_frequency = 10 * sears * mach * by_chord * compressed
    power *= low_frequency / (1 + low_frequency)
    compact = by_chord <= 10
    return power * compact, power * ~compact
