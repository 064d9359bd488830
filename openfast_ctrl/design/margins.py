"""The margins of any controller, loop by loop."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from openfast_ctrl.design.probing import GOOD_FIT, Probed, model_near, probe
from openfast_ctrl.errors import InputError
from openfast_ctrl.linear.feedback import LOOPS, Feedback
from openfast_ctrl.linear.fitting import NOISY
from openfast_ctrl.linear.margins import Margins
from openfast_ctrl.linear.model import LinearModel
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.turbine.description import Turbine

COLUMNS = (
    *("speed", "loop", "gain_margin_db", "phase_margin_deg", "delay_margin_s", "stable"),
    *("sensitivity_peak", "lower_gain_margin_db", "crossover_hz", "fit_percent"),
)


@dataclass(frozen=True)
class ClosedLoop:
    """A measured controller round a model of the turbine."""

    model: LinearModel
    probed: Probed

    @cached_property
    def feedback(self) -> Feedback:
        for _, sensors in self.probed.laws:
            if missing := [name for name in sensors if name not in self.model.outputs]:
                raise InputError(
                    f"The controller reads {missing[0]}, which this deck's linear model does not give."
                )
        return Feedback(self.model, self.probed.laws)

    @cached_property
    def margins(self) -> dict[str, Margins]:
        """Of each loop that acts. With none, the torque loop stands for the turbine by itself."""
        found = {loop: self.feedback.margins(loop) for loop in self.feedback.loops or ["torque"]}
        if self.probed.settles or not self.feedback.stable:
            return found
        # It holds small departures, but the turbine never comes that near.
        return dict.fromkeys(found, Margins(-math.inf, math.inf, -180.0, 0.0, math.inf, math.nan, False))

    def doubts(self) -> Iterator[str]:
        """Each ends a sentence about the controller."""
        if not self.probed.settles and self.feedback.stable:
            yield "runs away or keeps swinging, though it holds small departures. It counts as unstable."
        rough = min(self.probed.quality.values(), default=1) < 1 - NOISY
        if self.probed.settles and rough and not self.feedback.stable:
            yield "held the turbine while it was measured, so its instability may be the rough fit's. Check it by a run."
        if self.probed.restless:
            yield (
                "keeps moving its demands in a steady wind, so its margins are rough and a loop may be missing. "
                "Turn off any dither or random numbers of its own."
            )
        if poor := [loop for loop in self.feedback.loops if self.fit(loop) < GOOD_FIT]:
            yield (
                f"is not quite linear: a linear model explains {self.fit(poor[0]):.0%} of its {poor[0]} demand, so its "
                "margins are rough. It may be at a limit, or between two regions."
            )

    def fit(self, loop: str) -> float:
        return min(self.probed.quality.get(name, 1.0) for name in LOOPS[loop])


def margin_table(speeds: Sequence[float], closed: Sequence[ClosedLoop]) -> pd.DataFrame:
    rows = [
        (
            *(speed, loop, found.gain_db, found.phase_deg, found.delay_s, found.stable),
            *(found.sensitivity_peak, found.lower_gain_db, found.crossover_hz, 100 * one.fit(loop)),
        )
        for speed, one in zip(speeds, closed, strict=True)
        for loop, found in one.margins.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def controller_margins(turbine: Turbine, choice: ControllerChoice, speeds: Sequence[float]) -> pd.DataFrame:
    """The rows of `margins.csv`, on the aeroelastic plant's linear model, at these wind speeds (m/s)."""
    if unsupported := turbine.modelling.unsupported:
        raise InputError(
            f"The aeroelastic plant gives no margins for {turbine.name}: it has {'; '.join(unsupported)}."
        )
    found = [probe(turbine, choice, speed) for speed in speeds]
    return margin_table(speeds, [ClosedLoop(model_near(turbine, one.point), one) for one in found])
