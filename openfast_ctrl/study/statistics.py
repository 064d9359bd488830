"""Paired changes between two controllers that met the same winds, with their uncertainty."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from openfast_ctrl.support.types import Array

CONFIDENCE = 0.95
_MOST_SEEDS = 1000


class Change(NamedTuple):
    """In per cent. The interval is NaN where no speed has two seeds."""

    reference: float
    value: float
    percent: float
    low: float
    high: float
    more_seeds: int | None
    """For each speed, to settle the sign if the change and the scatter stay as they are. None if hopeless."""

    @property
    def verdict(self) -> str:
        if math.isnan(self.low):
            return "no interval"
        if self.low == self.high == 0:
            return "unchanged"
        return "within the noise" if self.low <= 0 <= self.high else "lower" if self.percent < 0 else "higher"


def weighted_level(strata: Sequence[Array], weights: Array, slope: float) -> float:
    """(Σ w mean(xᵐ) / Σ w)^(1/m) over the wind speeds: a lifetime DEL or, with a slope of 1, a mean."""
    means = [np.mean(values**slope) for values in strata]
    return float(np.average(means, weights=weights)) ** (1 / slope)


def paired_change(reference: Sequence[Array], other: Sequence[Array], weights: Array, slope: float) -> Change:
    """Each speed is a stratum, with one value for each seed, in the same order for both controllers.

    The variance is the stratified jackknife's, on the logarithm of the ratio. It is the sum of a few
    uncertain parts, so the t quantile has Satterthwaite's degrees of freedom. A steep slope lets a few
    seeds carry most of a speed's damage, so each part counts Kish's effective number of them.
    """
    levels = weighted_level(reference, weights, slope), weighted_level(other, weights, slope)
    if any(values.min() < 0 for values in (*reference, *other)):
        return _signed_change(reference, other, weights, levels)
    if not min(levels) > 0:
        if levels[0] == levels[1]:
            return Change(*levels, 0.0, 0.0, 0.0, None)
        change = 100 * (levels[1] / levels[0] - 1) if levels[0] > 0 else math.nan
        return Change(*levels, change, math.nan, math.nan, None)
    ratio = math.log(levels[1] / levels[0])
    parts, seeds, freedoms = [], [], []
    for weight, *pair in zip(weights / weights.sum(), reference, other, strict=True):
        if (count := len(pair[0])) > 1:
            powers = (np.array(pair) / np.array(levels)[:, None]) ** slope
            without = 1 + weight * (powers.mean(axis=1, keepdims=True) - powers) / (count - 1)
            logs = np.log(np.maximum(without, 1e-300)) / slope
            parts.append((count - 1) * np.var(logs[1] - logs[0]))
            seeds.append(count)
            damage = powers.sum(axis=0) + 1e-100
            freedoms.append(max(damage.sum() ** 2 / (damage @ damage) - 1, 1.0))
    if not parts:
        return Change(*levels, _percent(ratio), math.nan, math.nan, 1)
    variance = sum(parts)
    freedom = variance**2 / np.sum(np.square(parts) / freedoms) if variance > 1e-100 else 1.0

    def half_width(count: int) -> float:
        quantile = stdtrit(freedom * (count - 1) / (min(seeds) - 1), (1 + CONFIDENCE) / 2)
        return float(quantile * math.sqrt(variance * min(seeds) / count))

    enough = (
        next((n for n in range(min(seeds), _MOST_SEEDS) if half_width(n) < abs(ratio)), None)
        if ratio
        else None
    )
    half = half_width(min(seeds))
    return Change(
        *levels,
        _percent(ratio),
        _percent(ratio - half),
        _percent(ratio + half),
        enough and enough - min(seeds),
    )


def _signed_change(
    reference: Sequence[Array], other: Sequence[Array], weights: Array, levels: tuple[float, float]
) -> Change:
    """Values with a sign have no logarithm: this is their mean difference, over the reference's magnitude."""
    if levels[0] == 0:
        return Change(*levels, math.nan, math.nan, math.nan, None)
    scale, shares = 100 / abs(levels[0]), weights / weights.sum()
    percent = scale * (levels[1] - levels[0])
    strata = [(share, b - a) for share, a, b in zip(shares, reference, other, strict=True) if len(a) > 1]
    if not strata:
        return Change(*levels, percent, math.nan, math.nan, 1)
    parts = np.array([share**2 * np.var(gaps, ddof=1) / len(gaps) for share, gaps in strata])
    freedoms = np.array([len(gaps) - 1 for _, gaps in strata])
    freedom = parts.sum() ** 2 / np.sum(parts**2 / freedoms) if parts.sum() > 1e-100 else 1.0
    half = scale * float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * math.sqrt(parts.sum())
    return Change(*levels, percent, percent - half, percent + half, None)


def _percent(log_ratio: float) -> float:
    return 100 * math.expm1(min(log_ratio, 50))
