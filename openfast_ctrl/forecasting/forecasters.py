"""Predictive distributions of the coming mean wind speeds (Ma, section 5.1)."""

from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from openfast_ctrl.errors import InputError
from openfast_ctrl.forecasting.record import WindRecord
from openfast_ctrl.support.types import Array
from openfast_ctrl.units import DAY

Method = Literal["persistence", "arma", "transformed-arma"]

_LEAST_DAYS, _LEAST_SAMPLES = 7, 100
_MEMORY = 1000  # samples: the filter has forgotten all before them


class Forecaster:
    """Persistence (equation 5.1), with the spread that its errors had in training.

    The speeds that a forecaster is given later start where its training record starts.
    """

    order: tuple[int, int] | None = None

    def __init__(self, training: WindRecord) -> None:
        known = training.speed[np.isfinite(training.speed)]
        days, needed = (
            len(known) * training.step / DAY,
            max(_LEAST_DAYS, _LEAST_SAMPLES * training.step / DAY),
        )
        if days < needed:
            raise InputError(
                f"{training.label} leaves {days:.3g} days of wind to learn from; a forecast needs {needed:.3g}."
            )
        if known.std() < 1e-3:
            raise InputError(f"{training.label} holds one speed throughout, so there is nothing to forecast.")
        self.training = training

    def quantiles(self, speeds: Array, steps: int, probabilities: Array, first: int) -> Array:
        """By origin, step ahead and probability. Origins run from sample `first` to the last, and each
        forecast uses the speeds up to its origin alone."""
        past = self.training.speed
        spread = np.sqrt([np.nanmean((past[k:] - past[:-k]) ** 2) for k in range(1, steps + 1)])
        latest = np.maximum.accumulate(np.where(np.isfinite(speeds), np.arange(len(speeds)), 0))[first:]
        return np.maximum(speeds[latest, None, None] + spread[:, None] * ndtri(probabilities), 0.0)


class ArmaForecaster(Forecaster):
    """ARMA on the speeds themselves (equation 5.2)."""

    def __init__(self, training: WindRecord) -> None:
        from openfast_ctrl.forecasting.arma import fit_arma

        super().__init__(training)
        self.exponent, self.means, self.scales = self._transformation()
        self.model = fit_arma(self._standardised(training.speed))
        self.order = self.model.order

    def quantiles(self, speeds: Array, steps: int, probabilities: Array, first: int) -> Array:
        start = max(first - _MEMORY, 0)
        expected = self.model.expected(self._standardised(speeds)[start:], steps)[first - start :]
        normal = expected[..., None] + self.model.deviations(steps)[:, None] * ndtri(probabilities)
        slots = np.add.outer(np.arange(first, len(speeds)), np.arange(1, steps + 1)) % len(self.means)
        powered = self.means[slots, None] + self.scales[slots, None] * normal
        return np.maximum(powered, 0.0) ** (1 / self.exponent)

    def _transformation(self) -> tuple[float, Array, Array]:
        """The exponent, and the mean and deviation in each slot of the day."""
        speed = self.training.speed
        return 1.0, np.array([np.nanmean(speed)]), np.array([np.nanstd(speed)])

    def _standardised(self, speeds: Array) -> Array:
        slots = np.arange(len(speeds)) % len(self.means)
        return (speeds**self.exponent - self.means[slots]) / self.scales[slots]


class TransformedArmaForecaster(ArmaForecaster):
    """ARMA on the speeds raised to the power of no skew, less their daily cycle (equations 5.4 and 5.5)."""

    def _transformation(self) -> tuple[float, Array, Array]:
        speed, step, label = self.training.speed, self.training.step, self.training.label
        count = round(DAY / step)
        if abs(count * step - DAY) > 1e-3:
            raise InputError(f"The interval is {step:g} s, but a daily cycle needs one that divides the day.")
        exponent = _unskewing_exponent(speed[np.isfinite(speed)])
        days = np.pad(speed**exponent, (0, -len(speed) % count), constant_values=np.nan).reshape(-1, count)
        if np.isfinite(days).sum(axis=0).min() < 3:
            raise InputError(f"{label} has next to no values at some times of day, so it has no daily cycle.")
        return exponent, np.nanmean(days, axis=0), np.maximum(np.nanstd(days, axis=0), 1e-3)


def _unskewing_exponent(speeds: Array, low: float = 0.2, high: float = 3.0) -> float:
    def skew(exponent: float) -> float:
        powered = speeds**exponent
        return float(np.mean(((powered - powered.mean()) / powered.std()) ** 3))

    return low if skew(low) >= 0 else high if skew(high) <= 0 else float(brentq(skew, low, high))


FORECASTERS: dict[str, type[Forecaster]] = {
    "persistence": Forecaster,
    "arma": ArmaForecaster,
    "transformed-arma": TransformedArmaForecaster,
}


def equal_shares(count: int, coverage: float = 1.0) -> Array:
    """Probabilities at the middles of `count` equally likely parts of the central `coverage`."""
    return 0.5 + coverage * ((np.arange(count) + 0.5) / count - 0.5)
