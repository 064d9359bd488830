"""The one rule by which our figures are judged against published ones."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

Better = Literal["lower", "higher", "neither"]
Verdict = Literal["beats", "matches", "differs"]

TOLERANCE = 1 / 3
# The interval of two seeds is so wide that nearly any figure would lie in it.
MIN_SEEDS_FOR_INTERVAL = 3


class Estimate(NamedTuple):
    """Our figure, with its 95 % interval where it has one."""

    value: float
    low: float | None = None
    high: float | None = None
    note: str = ""
    plant: str | None = None
    """Where it is not the plant of the study."""

    @classmethod
    def over_seeds(cls, values: ArrayLike, note: str = "") -> Self:
        """The mean, and Student's interval of it."""
        from scipy.special import stdtrit

        samples = np.atleast_1d(np.asarray(values, float))
        mean, count = float(samples.mean()), len(samples)
        if count < MIN_SEEDS_FOR_INTERVAL:
            return cls(mean, note=note)
        half = float(stdtrit(count - 1, 0.975) * samples.std(ddof=1) / math.sqrt(count))
        return cls(mean, mean - half, mean + half, note)

    @classmethod
    def change(cls, values: ArrayLike, references: ArrayLike) -> Self:
        """In per cent, paired seed by seed."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return cls.over_seeds(100 * (np.divide(values, references) - 1))


def judge(ours: Estimate, published: float, better: Better, neutral: float = 0.0) -> Verdict:
    """An effect is a figure less `neutral`. Being within a third of it implies having its sign."""
    if not math.isfinite(ours.value):
        return "differs"
    gap = ours.value - published
    in_interval = ours.low is not None and ours.high is not None and ours.low <= published <= ours.high
    if abs(gap) <= TOLERANCE * abs(published - neutral) or in_interval:
        return "matches"
    return "beats" if better == ("higher" if gap > 0 else "lower") else "differs"
