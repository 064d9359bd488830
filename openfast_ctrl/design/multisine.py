"""The signals with which a controller is probed."""

import math
from collections.abc import Sequence

import numpy as np

from openfast_ctrl.design.rig import DRIVES, SENSORS
from openfast_ctrl.linear.model import LinearModel
from openfast_ctrl.support.types import Array

# In rad/s. The probe's spectrum is flat up to the first, and falls from there to the second.
_CORNER, HIGHEST = math.tau * 0.1, math.tau * 8
_BEYOND = 1.1  # times the highest frequency that is fitted, where the probe ends
_SENSOR_SHARE = 0.3  # of its response to the probe, added to each measurement so that they can be told apart
_FADE = 2.0  # s


def aliasing(sample_times: Sequence[float]) -> list[float]:
    """Those whose Nyquist frequency the probe passes."""
    return [one for one in sample_times if one * _BEYOND * HIGHEST > math.pi]


def unaliased_lines(period: float, highest: float, sample_times: Sequence[float]) -> np.ndarray:
    """Harmonics of 1 / `period`, up to `highest` (rad/s), no two of which look alike to a sampler.

    What a sampled law folds down from one line, or its hold mirrors up, then falls on no other. The lines go on
    past the Nyquist frequency, since a controller may have a quicker part, such as a damper.
    """
    lines = np.arange(1, int(highest * period / math.tau) + 1)
    # Of lines that look alike, each has a chance that is inverse to its frequency.
    lines = lines[np.argsort(lines * np.random.default_rng(0).exponential(size=len(lines)))]
    for sample_time in sample_times:
        samples = round(period / sample_time)
        folded = np.minimum(lines % samples, -lines % samples)
        first = np.sort(np.unique(folded, return_index=True)[1])
        lines = lines[first[2 * folded[first] % samples > 0]]  # at 0 and at Nyquist a line is its own alias
    return np.sort(lines)


def multisines(
    model: LinearModel, steps: int, dt: float, sizes: Array, highest: float, lines: np.ndarray | None
) -> Array:
    """One period of independent signals for the drives and the sensors, on all lines or on `lines`.

    The phases are the same every time.
    """
    omega = 2 * math.pi * np.fft.rfftfreq(steps, dt)
    shape = (omega > 0) * (omega < _BEYOND * highest) / np.hypot(1, omega / _CORNER)
    if lines is not None:
        shape *= np.isin(np.arange(len(omega)), lines)
    shape /= np.linalg.norm(shape)
    some = np.flatnonzero(shape)[:-1:3]
    responses = np.abs(model.response(omega[some], SENSORS, DRIVES)) * sizes * shape[some, None, None]
    sizes = np.r_[sizes, _SENSOR_SHARE * np.sqrt(3 * (responses**2).sum(axis=(0, 2)))]
    phases = np.exp(2j * math.pi * np.random.default_rng(0).random((len(omega), len(sizes))))
    return np.fft.irfft(shape[:, None] * phases, steps, axis=0) * sizes * steps / math.sqrt(2)


def faded_in(signals: Array, dt: float) -> Array:
    """A jump would meet a rate limit."""
    return signals * np.minimum(np.arange(len(signals)) * dt / _FADE, 1)[:, None]
