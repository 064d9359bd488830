"""What power to promise the grid for the next interval (Ma, section 5.3).

The costs add powers to states of charge, so their units matter: MW and MWh on a 5 MW turbine. Here power is
in fifths of rated power and time in hours, which is the same there and scales to other turbines.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from openfast_ctrl.support.types import Array

RATED = 5.0


class Schedule(NamedTuple):
    power: float
    soc: float
    """At the end of the interval."""


@dataclass(frozen=True)
class Problem:
    """The weights of equation 5.8 and the limits of equation 5.9."""

    weights: tuple[float, float, float, float, float]
    """On energy, underproduction, ramps, the battery's rate and the last state of charge."""
    interval: float
    capacity: float
    max_battery_power: float
    max_ramp: float
    min_soc: float
    max_soc: float


def heuristic(problem: Problem, now: Schedule, powers: Array) -> Schedule:
    """Equation 5.25. `powers` are equally likely mean powers of the turbine in the next interval."""
    low, high = problem.min_soc, problem.max_soc
    power = 2 * powers.mean() * (now.soc - low) / (high - low)
    power = np.clip(power, max(now.power - problem.max_ramp, 0), min(now.power + problem.max_ramp, RATED))
    return Schedule(float(power), (low + high) / 2)


def optimal(
    problem: Problem, now: Schedule, powers: Array, last_soc: float, grid: tuple[int, int]
) -> Schedule:
    """The first move of the least-cost plan, by dynamic programming on a `grid` of powers by charges.

    `powers` has a row for each interval. Ten rows towards a half-full battery are equations 5.7 and 5.8;
    one row towards the desired state of charge is equation 5.11.
    """
    energy, shortage, ramping, charging, ending = problem.weights
    reach = np.clip(now.power + problem.max_ramp * np.array([-1, 0, 1]), 0, RATED)
    levels = np.union1d(np.linspace(0, RATED, grid[0]), reach)
    socs = np.union1d(np.linspace(problem.min_soc, problem.max_soc, grid[1]), [now.soc, last_soc])

    def stage_cost(likely: Array, from_socs: Array) -> Array:
        """By power, state of charge at the start and state of charge at the end."""
        battery = (socs - from_socs[:, None]) * problem.capacity / problem.interval
        total = levels[:, None, None] + battery
        corners = np.r_[np.sort(likely), max(total.max(), likely.max()) + 1]
        short = np.interp(total, corners, np.maximum(corners[:, None] - likely, 0).mean(axis=1))
        cost = shortage * short - energy * total + charging * np.abs(battery) / problem.capacity
        return np.where(np.abs(battery) <= problem.max_battery_power + 1e-9, cost, np.inf)

    def ramp_cost(from_levels: Array) -> Array:
        ramps = np.abs(levels - from_levels[:, None])
        return np.where(ramps <= problem.max_ramp + 1e-9, ramping * ramps, np.inf)

    to_go = np.broadcast_to(ending * np.abs(socs - last_soc), (len(levels), len(socs)))
    for likely in powers[:0:-1]:
        after_ramp = (stage_cost(likely, socs) + to_go[:, None, :]).min(axis=2)
        to_go = (ramp_cost(levels)[:, :, None] + after_ramp).min(axis=1)
    first = stage_cost(powers[0], np.array([now.soc]))[:, 0] + to_go + ramp_cost(np.array([now.power])).T
    level, soc = np.unravel_index(np.argmin(first), first.shape)
    return Schedule(float(levels[level]), float(socs[soc]))


def desired_soc(speeds: Array, powers: Array, min_soc: float, max_soc: float) -> tuple[Array, Array]:
    """Winds, and at each the charge that leaves room for the power's rises and falls in their proportion.

    This is equation 5.10, from a site's history of mean speeds and powers.
    """
    change = np.diff(powers)
    known = np.isfinite(change)
    bins = np.rint(speeds[:-1][known] / 0.5).astype(int)
    rises, falls = (np.bincount(bins, np.maximum(sign * change[known], 0)) for sign in (1, -1))
    if not len(seen := np.flatnonzero(rises + falls)):
        return np.zeros(1), np.array([(min_soc + max_soc) / 2])
    return 0.5 * seen, (rises * min_soc + falls * max_soc)[seen] / (rises + falls)[seen]
