"""The one rule by which our figures are judged against published ones."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

Better = Literal["lower", "higher", "neither"]
Verdict = Literal["beats", "matches", "differs", "not measured"]
Role = Literal["headline", "figure", "calibration", "repeat"]

COUNTED: tuple[Role, ...] = ("headline", "figure")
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
    paired: bool = False
    """Whether it compares a controller with its reference in the same wind. No other figure can beat."""

    @classmethod
    def over_seeds(cls, values: ArrayLike, note: str = "", paired: bool = False) -> Self:
        """The mean, and Student's interval of it."""
        from scipy.special import stdtrit

        samples = np.atleast_1d(np.asarray(values, float))
        mean, count = float(samples.mean()), len(samples)
        if count < MIN_SEEDS_FOR_INTERVAL:
            return cls(mean, note=note, paired=paired)
        half = float(stdtrit(count - 1, 0.975) * samples.std(ddof=1) / math.sqrt(count))
        return cls(mean, mean - half, mean + half, note, paired=paired)

    @classmethod
    def change(cls, values: ArrayLike, references: ArrayLike) -> Self:
        """In per cent, paired seed by seed."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return cls.over_seeds(100 * (np.divide(values, references) - 1), paired=True)

    @classmethod
    def difference(cls, values: ArrayLike, references: ArrayLike) -> Self:
        """In the values' unit, paired seed by seed."""
        return cls.over_seeds(np.subtract(values, references), paired=True)

    def holds(self, value: float) -> bool:
        """Whether the interval does."""
        return self.low is not None and self.high is not None and self.low <= value <= self.high


def judge(
    ours: Estimate,
    published: float,
    better: Better,
    neutral: float = 0.0,
    tolerance: float | None = None,
    bound: bool = False,
) -> Verdict:
    """An effect is a figure less `neutral`. Being within a third of it implies having its sign.

    Ours beats only up to twice a published gain, or down to none of a published cost: further off, the two
    are not the same experiment. A `tolerance` or a `bound` states a claim that needs no effect.
    """
    if not math.isfinite(ours.value):
        return "differs"
    gap, effect = ours.value - published, abs(published - neutral)
    is_better = better == ("higher" if gap > 0 else "lower")
    if bound or tolerance is not None:
        return "matches" if abs(gap) <= (tolerance or 0) or (bound and is_better) else "differs"
    if effect and ours.holds(neutral):
        return "differs"
    if abs(gap) <= TOLERANCE * effect or ours.holds(published):
        return "matches"
    return "beats" if is_better and ours.paired and abs(gap) <= effect else "differs"
