"""Damage-equivalent loads."""

import math

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.errors import InputError
from openfast_ctrl.fatigue.rainflow import count_cycles, largest_directional_range

# Materials lie between 3 and about 30. Far outside these bounds the powers overflow.
LEAST_SLOPE, GREATEST_SLOPE = 0.1, 100.0


def damage_equivalent_load(
    values: ArrayLike,
    slope: float,
    duration: float,
    *,
    frequency: float = 1.0,
    half_cycle_weight: float = 0.5,
) -> float:
    """Find the constant range that does the same damage as `values` in `frequency × duration` cycles.

    Args:
        values: the load at successive times.
        slope: the Wöhler exponent m.
        duration: of the series, in seconds.
        frequency: of the equivalent cycles, in Hz.
        half_cycle_weight: what an unclosed cycle counts for.

    Returns:
        The damage-equivalent load (DEL): a range, in the unit of `values`.

    Example:
        >>> oc.damage_equivalent_load([0, 4, 0, 4, 0], slope=4, duration=2)
        4.0
    """
    for name, value in (("slope", slope), ("duration", duration), ("frequency", frequency)):
        if not 0 < value < math.inf:
            raise InputError(f"The {name} is {value}; it must be a positive number.")
    if slope < LEAST_SLOPE:
        raise InputError(
            f"The slope is {slope:g}; it is the Wöhler exponent m, such as 4 for steel or 10 for blades."
        )
    if np.size(values) < 2:
        raise InputError("A load series needs two samples or more.")
    cycles = count_cycles(values, half_cycle_weight=half_cycle_weight)
    return equivalent_range(cycles.ranges, cycles.counts, slope, frequency * duration)


def worst_direction_load(
    x: ArrayLike, y: ArrayLike, slope: float, duration: float, directions: int = 12
) -> float:
    """The largest 1 Hz DEL of x cos α + y sin α, over `directions` angles in half a turn."""
    x, y = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
    if x.shape != y.shape or x.ndim != 1 or len(x) < 2:
        raise InputError("The two components of a load need the same number of samples, two or more.")
    worst = largest_directional_range(x, y, float(slope), int(directions))
    if math.isnan(worst):
        raise InputError("A sample of the load is not finite, so it cannot be counted.")
    return worst / duration ** (1 / slope)


def equivalent_range(ranges: ArrayLike, counts: ArrayLike, slope: float, cycles: float) -> float:
    """(Σ n Sᵐ / N)^(1/m). It also combines DELs, with the cycles that each stands for as its count."""
    largest = float(np.max(ranges, initial=0.0))
    if largest == 0 or cycles == 0:
        return 0.0
    # Scaled, so that a steep slope cannot overflow.
    return largest * float(np.sum(np.divide(ranges, largest) ** slope * np.asarray(counts)) / cycles) ** (
        1 / slope
    )
