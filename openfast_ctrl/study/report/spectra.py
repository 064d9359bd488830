"""Welch's spectrum. Importing `scipy.signal` for it would add a tenth to a study that is all cached."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from openfast_ctrl.support.types import Array


def spectrum(values: Array, rate: float, length: int) -> tuple[Array, Array]:
    """Frequencies and one-sided density, from Hann windows of `length` samples that overlap by half."""
    segments = sliding_window_view(np.asarray(values, float), length)[:: length - length // 2]
    window = np.hanning(length + 1)[:-1]
    transforms = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    density = np.mean(np.abs(transforms) ** 2, axis=0) / (rate * (window @ window))
    density[1 : (length + 1) // 2] *= 2
    return np.fft.rfftfreq(length, 1 / rate), density
