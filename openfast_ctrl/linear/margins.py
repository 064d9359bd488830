"""Gain, phase and delay margins from a loop's frequency response."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from openfast_ctrl.linear.systems import Complex
from openfast_ctrl.support.types import Array

LOWEST, HIGHEST = 1e-4, 2 * math.pi * 20  # rad/s


class Margins(NamedTuple):
    """A margin with no limit is infinite. An unstable loop has negative gain and phase margins."""

    gain_db: float
    """Upward. If unstable, the cut that brings stability, or −inf where no cut of this loop's gain does."""
    lower_gain_db: float
    """Downward, so negative. If unstable, a rise that brings stability, or inf where none does."""
    phase_deg: float
    delay_s: float
    sensitivity_peak: float
    crossover_hz: float
    """Where the phase margin is taken. NaN if the loop's gain never crosses 1."""
    stable: bool


def frequency_grid(poles: Complex, points: int = 500) -> Array:
    """In rad/s: even in the logarithm, and dense across each lightly damped pole's peak."""
    sharp = poles[(poles.imag > LOWEST) & (np.abs(poles.real) < 0.08 * poles.imag)]
    widths = np.maximum(np.abs(sharp.real), 1e-4 * sharp.imag)
    across = sharp.imag[:, None] + widths[:, None] * np.tan(np.linspace(-1.5, 1.5, 30))
    slow = np.geomspace(LOWEST, 0.02, points // 10, endpoint=False)
    omega = np.unique(np.r_[slow, np.geomspace(0.02, HIGHEST, points), across.ravel()])
    return omega[(omega >= LOWEST) & (omega <= HIGHEST)]


def loci(loop: Complex) -> Complex:
    """The eigenvalues of a loop with one or two channels, as continuous curves: (channel, frequency)."""
    if loop.ndim == 1 or loop.shape[1] == 1:
        return loop.reshape(1, -1)
    mean, half = (loop[:, 0, 0] + loop[:, 1, 1]) / 2, (loop[:, 0, 0] - loop[:, 1, 1]) / 2
    root = np.sqrt(half**2 + loop[:, 0, 1] * loop[:, 1, 0])
    curves = np.array([mean + root, mean - root])
    # Steps are measured on the Riemann sphere, where a curve stays whole through a pole on the axis.
    shrink = 1 / np.hypot(1, np.abs(curves))
    straight, crossed = (
        (np.abs(curves[order, 1:] - curves[:, :-1]) * shrink[order, 1:] * shrink[:, :-1]).sum(axis=0)
        for order in ([0, 1], [1, 0])
    )
    return np.where(np.cumsum(np.r_[False, crossed < straight]) % 2, curves[::-1], curves)


def margins_of(
    omega: Array, loop: Complex, stable: bool = True, stable_at: Callable[[float], bool] = lambda gain: False
) -> Margins:
    """Of negative feedback round `loop`, of shape (frequency,) or (frequency, 2, 2).

    The margins of two channels are for the same change in both. A frequency response does not tell whether
    the loop is `stable`. Where it is not, `stable_at` says whether a factor on its gain makes it so.
    """
    curves = loci(loop)
    gains = np.sort(np.concatenate([_critical_gains(curve) for curve in curves]))
    crossovers, lags = np.hstack([_crossovers(omega, curve) for curve in curves])
    distances = np.degrees(np.minimum(lags, 2 * math.pi - lags))
    phase = float(distances.min(initial=math.inf))
    crossover = float(crossovers[distances.argmin()]) / (2 * math.pi) if len(lags) else math.nan
    below, above = gains[gains < 1][::-1], gains[gains >= 1]
    if not stable:
        cut, rise = _first_stable(below, 0.0, stable_at), _first_stable(above, math.inf, stable_at)
        return Margins(_decibels(cut), _decibels(rise), -min(phase, 180.0), 0.0, math.inf, crossover, False)
    delay = 0.0 if np.abs(curves[:, -1]).max() >= 1 else float((lags / crossovers).min(initial=math.inf))
    nearest = np.min(
        abs(1 + curves) if len(curves) == 1 else np.linalg.svd(np.eye(2) + loop, compute_uv=False)
    )
    up, down = _decibels(above.min(initial=math.inf)), _decibels(below.max(initial=0.0))
    return Margins(up, down, phase, delay, float(1 / nearest), crossover, True)


def _decibels(gain: float) -> float:
    return 20 * math.log10(gain) if gain > 0 else -math.inf


def _zeros(values: Array, allowed: np.ndarray) -> Array:
    """Where `values` changes sign, as fractional indices."""
    at = np.flatnonzero(((values[:-1] < 0) != (values[1:] < 0)) & allowed)
    return at + values[at] / (values[at] - values[at + 1])


def _between(values: Array, indices: Array) -> Array:
    return np.interp(indices, np.arange(len(values)), values)


def _critical_gains(curve: Complex) -> Array:
    """The factors that put the curve through −1."""
    angle, size = np.angle(-curve), np.log(np.abs(curve) + 1e-300)
    # A jump of half a turn is a pole or zero on the axis, and one of a whole turn is the positive axis.
    sizes = _between(size, _zeros(angle, np.abs(np.diff(angle)) < 2))
    if abs(angle[0]) < 0.1 and abs(size[1] - size[0]) < 0.01:  # it starts on the negative axis
        sizes = np.r_[size[0], sizes]
    return np.exp(-sizes[sizes > -20])


def _crossovers(omega: Array, curve: Complex) -> Array:
    """The frequencies at which the gain is 1, and the lag (rad) that would take each to −1."""
    at = _zeros(np.log(np.abs(curve) + 1e-300), np.array(True))
    return np.array([_between(omega, at), _between(np.unwrap(np.angle(-curve)), at) % (2 * math.pi)])


def _first_stable(gains: Array, end: float, stable_at: Callable[[float], bool]) -> float:
    """Stability changes only at critical gains, so one trial tells for the whole stretch between two."""
    beyond = np.r_[gains[1:], gains[-1:] * (4.0 if end else 0.25)]
    found = (gain for gain, later in zip(gains, beyond, strict=True) if stable_at(math.sqrt(gain * later)))
    return float(next(found, end))
