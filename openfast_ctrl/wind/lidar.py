"""What a nacelle lidar knows of the coming wind, worked out from the wind file before the run."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.types import Array
from openfast_ctrl.support.validation import Model
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.checks import usable_time
from openfast_ctrl.wind.fields import Column, FullField, Wind
from openfast_ctrl.wind.sampling import plane_fit, rotor_effective_wind, weighted_sums

_STEP = 0.2
_BEYOND_RUN = 30.0
_FILTER_REACH = 2.5  # standard deviations
_PROBE_POINTS = np.linspace(-0.75, 0.75, 5)  # in probe lengths


class Lidar(Model):
    """A pulsed lidar with beams on a cone. Distances are in rotor radii, so it suits any turbine."""

    beams: Annotated[int, Field(ge=3, le=64)] = 4
    gates: Annotated[int, Field(ge=1, le=64)] = 5
    nearest: PositiveFloat = 2.0
    farthest: PositiveFloat = 3.2
    spread: Annotated[float, Field(gt=0, le=1)] = 0.85
    """How far the farthest gate is from the axis."""
    probe_length: NonNegativeFloat = 0.45
    """The full width at half height of the Gaussian range weighting: 28 m on a 63 m rotor."""
    noise: NonNegativeFloat = 0.2
    """Of each line-of-sight speed, in m/s, five times a second."""
    evolution: NonNegativeFloat = 0.4
    """α of the squared coherence exp(−α f Δx / U) along the wind (Pielke and Panofsky 1970)."""
    cutoff: PositiveFloat = 4.4
    """Of the low-pass filter, in radians per rotor radius of wind that passes."""
    seed: NonNegativeInt = 0


class Preview(NamedTuple):
    """Series against the time at which the wind meets the rotor. Each value is known `lead` s earlier."""

    dt: float
    speed: Array
    vertical_shear: Array
    horizontal_shear: Array
    lead: float


def preview(wind: Wind, turbine: Turbine, duration: float, lidar: Lidar | None) -> Preview:
    """With no `lidar`, the true rotor-effective wind."""
    times = np.arange(0, duration + _BEYOND_RUN, _STEP)
    if isinstance(wind, FullField):
        times = np.minimum(times, usable_time(wind, turbine))
    if lidar is None:
        return Preview(_STEP, *rotor_effective_wind(wind, turbine, times), _BEYOND_RUN)  # type: ignore[call-arg]
    speeds = [wind.mean_speed] if isinstance(wind, FullField) else wind.rows[:, Column.SPEED]
    mean, radius = max(float(np.mean(speeds)), 0.5), turbine.radius
    # A Gaussian filter has no phase lag, and pays for that with part of the preview.
    width = 0.83 * radius / lidar.cutoff
    lead = (radius * (lidar.nearest - _PROBE_POINTS[-1] * lidar.probe_length) - _FILTER_REACH * width) / max(
        *speeds, 0.5
    )
    if lead <= 0 or lidar.farthest < lidar.nearest:
        raise InputError(
            "The lidar leaves no preview: its gates must lie beyond its probe and filter lengths."
        )

    distances, directions = _gates(lidar, radius)
    places = directions * (distances / -directions[:, 0])[:, None] * (0, 1, 1)
    places += (turbine.nacelle.overhang, 0, turbine.hub_height)
    seen = np.array(
        [_line_of_sight(wind, times, *gate, lidar, radius) for gate in zip(places, directions, strict=True)]
    )
    if not np.isfinite(seen).all():
        raise InputError("The lidar's beams leave the wind grid. Make a larger grid, or narrow the beams.")
    random = np.random.default_rng([lidar.seed, int(abs(seen[0, 0]) * 1e6)])
    if isinstance(wind, FullField):
        seen = _evolve(seen, lidar.evolution * distances / mean, random)
    seen += lidar.noise * random.standard_normal(seen.shape)
    # One beam cannot tell the components apart, so the wind is taken to be along the axis.
    estimates = plane_fit(places, turbine) @ (seen / directions[:, :1])
    reach = max(int(_FILTER_REACH * width / mean / _STEP), 0)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _STEP * mean / width) ** 2)
    speed, up, left = (
        np.convolve(np.pad(row, reach, "edge"), window / window.sum(), "valid") for row in estimates
    )
    return Preview(_STEP, speed, up, left, lead)


def _gates(lidar: Lidar, radius: float) -> tuple[Array, Array]:
    """Each gate's distance upwind, and its beam's unit vector."""
    around = 2 * math.pi * (np.arange(lidar.beams) + 0.5) / lidar.beams
    beams = np.transpose(
        [np.full_like(around, -lidar.farthest / lidar.spread), np.sin(around), np.cos(around)]
    )
    beams /= np.linalg.norm(beams, axis=1, keepdims=True)
    distances = radius * np.linspace(lidar.farthest, lidar.nearest, lidar.gates)
    return np.repeat(distances, lidar.beams), np.tile(beams, (lidar.gates, 1))


def _line_of_sight(
    wind: Wind, times: Array, place: Array, direction: Array, lidar: Lidar, radius: float
) -> Array:
    """Frozen turbulence lets a gate be sampled at the rotor, at the time when its air gets there."""
    weights = np.exp(-4 * math.log(2) * _PROBE_POINTS**2)
    points = place + np.outer(_PROBE_POINTS * lidar.probe_length * radius, direction)
    if isinstance(wind, FullField) and not wind.periodic:
        times = np.minimum(times, times[-1] - lidar.probe_length * radius / wind.mean_speed)
    return weighted_sums(wind, times, points, [np.outer(weights / weights.sum(), direction)])[0]


def _evolve(seen: Array, decays: Array, random: np.random.Generator) -> Array:
    """Replace the part of each gate's signal that will not survive the way to the rotor."""
    count = seen.shape[1]
    spectrum = np.fft.rfft(seen)
    surviving = np.exp(-0.5 * np.outer(decays, np.fft.rfftfreq(count, _STEP)))
    stranger = np.abs(spectrum) * np.exp(2j * math.pi * random.random(spectrum.shape))
    return np.fft.irfft(surviving * spectrum + np.sqrt(1 - surviving**2) * stranger, count)
