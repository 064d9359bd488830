"""A native law whose gains are found on the linear model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.controllers.tuning.loops import Laws
from openfast_ctrl.controllers.tuning.search import SHARES, Choices, Design, Knob, design
from openfast_ctrl.discon.records import as_record, flat
from openfast_ctrl.linear.model import Point
from openfast_ctrl.runtime.base import NativeController
from openfast_ctrl.turbine.description import Turbine


class TunedController(NativeController):
    """A subclass says what may be turned down, what its parameters then are, and how those act."""

    def _knobs(self, turbine: Turbine) -> Sequence[Knob]:
        raise NotImplementedError

    def _parameters(self, turbine: Turbine, choices: Choices) -> dict[str, Any]:
        raise NotImplementedError

    def _laws(self, turbine: Turbine, p: dict[str, Any], point: Point) -> Laws:
        raise NotImplementedError

    def parameters(self, turbine: Turbine) -> dict[str, Any]:
        knobs = self._knobs(turbine)
        if all(len(knob.ladder) == 1 for knob in knobs):
            return self._parameters(turbine, {knob.name: knob.ladder[0] for knob in knobs})
        return self._parameters(turbine, self._design(turbine).choices)

    def check(self, turbine: Turbine) -> None:
        self._design(turbine).warn(turbine, self._knobs(turbine))

    def _stated(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _hardware(self, turbine: Turbine) -> Actuation:
        return Actuation.of(turbine, self.design_context)

    def _design(self, turbine: Turbine) -> Design:
        def laws_of(choices: Choices) -> Callable[[Point], Laws]:
            return partial(self._laws, turbine, self._parameters(turbine, choices))

        knobs = self._knobs(turbine)
        nominal = self._parameters(turbine, {knob.name: knob.ladder[0] for knob in knobs})
        ours = [
            cls.__module__
            for cls in type(self).__mro__
            if cls.__module__.startswith("openfast_ctrl.controllers")
        ]
        return design(
            turbine, self._hardware(turbine), knobs, laws_of, ours[0], flat(as_record(nominal)).tobytes()
        )


# A steep Region 2½ feeds the drivetrain's mode through the speed filter. These are shares of NREL's slope.
REGION25 = Knob("region25", SHARES[:10], pitched=False)


def gain_knob(
    name: str, stated: float | None, nominal: float, on: bool = True, pitched: bool | None = None
) -> Knob:
    """For a setting that is left to the design unless it is `stated`."""
    if not on:
        return Knob(name, [0.0])
    if stated is not None:
        return Knob(name, [stated], [name], pitched)
    return Knob(name, [nominal * share for share in SHARES], (), pitched)
