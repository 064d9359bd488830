"""Concave piecewise-linear fits, which turn a nonlinear upper bound into linear constraints."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import diags

from openfast_ctrl.support.types import Array

NEAREST_PIECES = 3


class Cuts(NamedTuple):
    """The function min(slope × x + intercept) over the last axis, whose pieces are in the order of x."""

    slope: Array
    intercept: Array

    def values(self, x: Array) -> Array:
        return self.slope * x[..., None] + self.intercept

    def at(self, x: Array) -> Array:
        return self.values(x).min(axis=-1)

    def near(self, x: Array, count: int = NEAREST_PIECES) -> "Cuts":
        """Only the piece that is active at each `x`, and its neighbours: the others never bind."""
        values = self.values(x)
        first = np.clip(values.argmin(axis=-1) - count // 2, 0, values.shape[-1] - count)
        kept = first[..., None] + np.arange(count)
        return Cuts(*(np.take_along_axis(np.broadcast_to(part, values.shape), kept, -1) for part in self))

    def through(self, x: Array, y: Array) -> "Cuts":
        """Moved up or down to pass through `(x, y)`."""
        return Cuts(self.slope, self.intercept + (y - self.at(x))[..., None])


def chords(x: Array, y: Array) -> Cuts:
    slope = np.diff(y) / np.diff(x)
    return Cuts(slope, y[:-1] - slope * x[:-1])


def bounded_concave_fit(x: Array, y: Array, pieces: int) -> Cuts:
    """A concave function of `pieces` lines that nowhere exceeds `y` (Dinkla, appendix A).

    `x` is evenly spaced. A linear program finds the concave curve of greatest area under the samples.
    Points are then dropped one by one, each time the one that costs least area (A-10).
    """
    count = len(x)
    area = np.r_[0.5, np.ones(count - 2), 0.5]
    curvature = diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count))
    below = np.column_stack([np.full(count, -np.inf), y])
    y = linprog(-area, curvature, np.zeros(count - 2), bounds=below).x
    while len(x) > pieces + 1:
        run, rise = x[1:] - x[:-1], y[1:] - y[:-1]
        kept = np.arange(len(x)) != 1 + np.abs(run[:-1] * rise[1:] - run[1:] * rise[:-1]).argmin()
        x, y = x[kept], y[kept]
    return chords(x, y)
