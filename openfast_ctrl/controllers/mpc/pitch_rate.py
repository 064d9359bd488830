"""The pitch-rate limit of a plan in which pitch is not a variable (Dinkla 2021, section 3-8)."""

import heapq

import numpy as np

from openfast_ctrl.controllers.mpc.concave import NEAREST_PIECES, Cuts
from openfast_ctrl.controllers.mpc.energy_model import EnergyModel
from openfast_ctrl.controllers.mpc.surfaces import look_up
from openfast_ctrl.support.types import Array
from openfast_ctrl.units import DEGREE

# The fits give only slopes, since `power_cuts` makes them exact at the last plan; so few will do.
_FIT_SPACING = DEGREE


class PowerBand:
    """The rotor powers that a step of at most `reach` from a given pitch can give."""

    def __init__(self, model: EnergyModel, reach: float) -> None:
        self.model, self.reach = model, reach
        surfaces, ratios = model.surfaces, model.fitted_ratios
        pitches = np.arange(surfaces.min_pitch, surfaces.max_pitch + _FIT_SPACING, _FIT_SPACING)
        uppers, lowers = [], []
        for least, most in zip(*self._cp_range(ratios, pitches[:, None]), strict=True):
            uppers.append(model.fit(most))
            lowers.append(model.fit(np.minimum(least, uppers[-1].at(ratios**2))))
        self._fits: tuple[Array, Array] = np.array(lowers), np.array(uppers)

    def cuts(self, energy: Array, wind: Array, pitch_before: Array) -> tuple[Cuts, Cuts]:
        """Lower and upper cuts. A concave lower bound is not convex, so only its active piece is kept."""
        model = self.model
        nearest = np.rint((pitch_before - model.surfaces.min_pitch) / _FIT_SPACING).astype(np.intp)
        bounds = self._cp_range(model.ratio(energy, wind), pitch_before)
        lower, upper = (
            model.power_cuts(Cuts(fits[nearest, 0], fits[nearest, 1]), energy, wind, power, count)
            for fits, power, count in zip(
                self._fits, model.wind_power(wind) * bounds, (1, NEAREST_PIECES), strict=True
            )
        )
        return lower, upper

    def _cp_range(self, ratio: Array, pitch: Array) -> Array:
        """Least and most over the window, on the feathering side of the peak where it reaches that."""
        surfaces = self.model.surfaces
        low = np.maximum(pitch - self.reach, surfaces.min_pitch)
        high = np.minimum(pitch + self.reach, surfaces.max_pitch)
        best = np.clip(surfaces.best_pitch(ratio), low, high)
        at_best, at_high = look_up(surfaces.cp, ratio, best), look_up(surfaces.cp, ratio, high)
        return np.stack([np.minimum(at_best, at_high), at_best])


def within_rate(pitch: Array, reach: float) -> Array:
    """The LP corrector: the series from `pitch[0]`, in steps of at most `reach`, nearest to `pitch` in L1.

    Dynamic programming solves this LP exactly. The cost still to come is convex and piecewise linear, and
    two heaps hold its corners to the left and right of its minimum.
    """
    if np.abs(np.diff(pitch)).max() <= reach:
        return pitch
    left: list[float] = []
    right: list[float] = []
    best = []
    for step, wanted in enumerate(pitch[:0:-1].tolist()):
        spread = step * reach  # each step moves all earlier corners outwards
        heapq.heappush(right, -heapq.heappushpop(left, -wanted - spread) - 2 * spread)
        heapq.heappush(left, -heapq.heappushpop(right, wanted - spread) - 2 * spread)
        best.append(min(max(wanted, -left[0] - spread), right[0] + spread))
    corrected = [float(pitch[0])]
    for target in reversed(best):
        corrected.append(min(max(target, corrected[-1] - reach), corrected[-1] + reach))
    return np.array(corrected)
