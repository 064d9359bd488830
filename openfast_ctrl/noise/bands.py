"""Third-octave bands, A-weighting and decibels."""

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.support.types import Array

# The exact centres of the bands that are called 10 Hz to 20 kHz.
FREQUENCIES = 10 ** (np.arange(10, 44) / 10)


def decibels(power: ArrayLike) -> Array:
    """Of a mean-square pressure over (20 µPa)². Silence is −∞."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def from_decibels(level: ArrayLike) -> Array:
    return np.exp(np.multiply(level, np.log(10) / 10))


def a_weighting(frequency: ArrayLike) -> Array:
    """In dB, by IEC 61672-1."""
    squared = np.square(frequency)
    poles = (squared + 20.6**2) * (squared + 12194**2) * np.sqrt((squared + 107.7**2) * (squared + 737.9**2))
    return 20 * np.log10(12194**2 * squared**2 / poles) + 2.0
