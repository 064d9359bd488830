"""ARMA models of a series with zero mean and gaps, and the choice of their order (Ma, section 5.1)."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import fdtrc
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima_process import arma2ma
from statsmodels.tsa.statespace import kalman_filter
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.tsatools import lagmat

from openfast_ctrl.support.types import Array

_HIGHEST_ORDER = 14
# Far below the usual 5 %: spare poles and zeros cancel at any frequency, which inflates the F statistic.
_SIGNIFICANCE = 1e-4
_SAMPLES_PER_TERM = 40
_STATES_ONLY = kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_PREDICTED_MEAN


class Arma(NamedTuple):
    """x[t] = Σ ar[i] x[t−1−i] + e[t] + Σ ma[j] e[t−1−j]: statsmodels' signs, not those of equation 5.2."""

    ar: Array
    ma: Array
    variance: float

    @property
    def order(self) -> tuple[int, int]:
        return len(self.ar), len(self.ma)

    def deviations(self, steps: int) -> Array:
        """Of the forecast's error at each step ahead, from Green's function."""
        return np.sqrt(self.variance * np.cumsum(arma2ma(np.r_[1, -self.ar], np.r_[1, self.ma], steps) ** 2))

    def expected(self, series: Array, steps: int) -> Array:
        """Row t holds the forecasts of the `steps` values after t, from the series up to t."""
        model = SARIMAX(
            series,
            order=(len(self.ar), 0, len(self.ma)),
            enforce_stationarity=False,
            enforce_invertibility=False,
        )
        model.update(np.r_[self.ar, self.ma, self.variance])
        states = model.ssm.filter(conserve_memory=_STATES_ONLY).predicted_state[:, 1:]
        readout = [np.linalg.matrix_power(model["transition"], k)[0] for k in range(steps)]
        return (np.array(readout) @ states).T


class _Fitter:
    """Conditional least squares, which the F-test needs. No error in or just after a gap counts."""

    def __init__(self, series: Array) -> None:
        known = np.flatnonzero(np.isfinite(series))
        self.series = np.interp(np.arange(len(series)), known, series[known])
        self.counted = np.convolve(np.isnan(series), np.ones(3))[: len(series)] == 0
        self.counted[:_HIGHEST_ORDER] = False
        self.samples = int(self.counted.sum())

    def fit(self, p: int, q: int, near: Arma | None) -> Arma:
        """The better of the fits from Hannan and Rissanen's estimate and from a model of another order."""
        starts = [np.zeros(p + q)]
        if near:
            starts[0][: min(p, len(near.ar))], starts[0][p : p + len(near.ma)] = near.ar[:p], near.ma[:q]
        with warnings.catch_warnings(), suppress(ValueError, np.linalg.LinAlgError):
            warnings.simplefilter("ignore")
            long_order = min(len(self.series) // 10, 100) if q else None
            guess, _ = hannan_rissanen(
                self.series, ar_order=p, ma_order=q, demean=False, initial_ar_order=long_order, unbiased=False
            )
            starts.append(np.r_[guess.ar_params, guess.ma_params])
        fits = [self._refine(p, start) for start in starts if _invertible(start[p:])]
        return min(fits or [self._refine(p, np.zeros(p + q))], key=lambda model: model.variance)

    def is_better(self, larger: Arma, smaller: Arma) -> bool:
        added, left = sum(larger.order) - sum(smaller.order), self.samples - sum(larger.order)
        statistic = max(smaller.variance / larger.variance - 1, 0.0) * left / added
        return bool(fdtrc(added, left, statistic) < _SIGNIFICANCE)

    def _refine(self, p: int, start: Array) -> Arma:
        def errors(terms: Array) -> Array:
            return lfilter(np.r_[1, -terms[:p]], np.r_[1, terms[p:]], self.series)

        def residuals(terms: Array) -> Array:
            return errors(terms)[self.counted] if _invertible(terms[p:]) else np.full(self.samples, 1e6)

        def jacobian(terms: Array) -> Array:
            past, shocks = lfilter([-1], np.r_[1, terms[p:]], [self.series, errors(terms)])
            return np.hstack([lagmat(past, p), lagmat(shocks, len(terms) - p)])[self.counted]

        found = least_squares(residuals, start, jacobian, method="lm", ftol=1e-5, max_nfev=60)
        return Arma(found.x[:p], found.x[p:], max(2 * found.cost / self.samples, 1e-12))


def _invertible(ma: Array) -> bool:
    return bool(np.isfinite(ma).all() and (np.abs(np.roots(np.r_[1, ma])) < 1).all())


def fit_arma(series: Array) -> Arma:
    """F-tests up the ladder of ARMA(2n, 2n − 1), and then down again, a term at a time."""
    fitter = _Fitter(series)
    best = last = fitter.fit(2, 1, None)
    for p in range(4, min(_HIGHEST_ORDER, fitter.samples // (2 * _SAMPLES_PER_TERM)) + 1, 2):
        last = fitter.fit(p, p - 1, last)
        if fitter.is_better(last, best):
            best = last
    while sum(best.order) > 1:
        p, q = best.order
        fewer = [fitter.fit(i, j, best) for i, j in ((p - 1, q), (p, q - 1)) if i >= 1 and j >= 0]
        smaller = min(fewer, key=lambda model: model.variance)
        if fitter.is_better(best, smaller):
            break
        best = smaller
    return best
