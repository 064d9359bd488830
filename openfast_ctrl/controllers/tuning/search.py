"""Turns each loop down from its nominal gain until it has its margins at every wind speed."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.controllers.tuning.loops import Laws, with_hardware
from openfast_ctrl.errors import OpenfastCtrlWarning, RunError
from openfast_ctrl.linear.aeroelastic import has_model, linear_model
from openfast_ctrl.linear.feedback import Feedback
from openfast_ctrl.linear.model import LinearModel, Point
from openfast_ctrl.support.cache import cached
from openfast_ctrl.support.paths import code_fingerprint
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import rated_wind_speed

GAIN_MARGIN, PHASE_MARGIN = 6.0, 30.0  # dB and degrees
# A design asks for this factor more, for the winds between its points and the error of the model.
_RESERVE = 1.1
# Of rated wind, with the cut-out. The pitch loop is at its worst just above rated, so they are dense there.
_WINDS = 0.45, 0.7, 0.95, 1.005, 1.04, 1.1, 1.2, 1.4, 1.75
_TOLERANCE = 0.03  # of the margins: what a later loop may take from one that was short of them already
_NEAREST_TRIALS = 30
SHARES = (*np.round(0.87 ** np.arange(16), 3).tolist(), 0.05, 0.0)
"""Of a loop's nominal gain, in the order in which they are tried."""

Choices = Mapping[str, Any]
LawsOf = Callable[[Choices], Callable[[Point], Laws]]


class Knob(NamedTuple):
    name: str
    ladder: Sequence[Any]
    """The values to try, the best first."""
    stated: Sequence[str] = ()
    """The settings by which the user has overridden it."""
    pitched: bool | None = None
    """Whether it acts only above rated wind, or only below. None is both."""


class LoopMargins(NamedTuple):
    loop: str
    wind: float
    gain_db: float
    phase_deg: float

    @property
    def share(self) -> float:
        return min(self.gain_db / GAIN_MARGIN, self.phase_deg / PHASE_MARGIN)


Found = dict[tuple[float, str], LoopMargins]


class Design(NamedTuple):
    choices: dict[str, Any]
    margins: list[LoopMargins]
    """Empty where the turbine has no linear model."""

    @classmethod
    def from_json(cls, stored: Any) -> "Design":
        return cls(stored[0], [LoopMargins(*one) for one in stored[1]])

    def warn(
        self, turbine: Turbine, knobs: Sequence[Knob], least_share: float = 1.0, least_wind: float = 0.0
    ) -> None:
        """Of under `least_share` of the margins from `least_wind` up, and of what it could not give."""
        judged = [one for one in self.margins if one.wind >= least_wind]
        worst = min(judged, key=lambda one: one.share, default=None)
        for message in self._doubts(turbine, knobs, worst, least_share):
            warnings.warn(message, OpenfastCtrlWarning, stacklevel=3)

    def _doubts(
        self, turbine: Turbine, knobs: Sequence[Knob], worst: LoopMargins | None, least_share: float
    ) -> Iterator[str]:
        if worst is None:
            if not turbine.modelling.analytic_power:  # which runs on a rigid rotor
                yield f"{turbine.name} has no linear model, so the gains are for a rigid rotor, with unknown margins."
            return
        if worst.share < least_share:
            found = f"has only {worst.gain_db:.1f} dB and {worst.phase_deg:.0f}° in its {worst.loop} loop"
            stated = " or ".join(f"'{name}'" for knob in knobs for name in knob.stated)
            yield (
                f"On {turbine.name} at {worst.wind:.1f} m/s the controller {found if worst.share > 0 else 'is unstable'}, "
                f"where it should have margins of {GAIN_MARGIN:g} dB and {PHASE_MARGIN:g}°. "
                + (
                    f"Change {stated}, or leave it unset."
                    if stated
                    else "Look to the actuators and the sensors' delays."
                )
            )
        if off := [knob.name for knob in knobs if knob.ladder[0] and not self.choices[knob.name]]:
            yield f"On {turbine.name} with this hardware, any '{off[0]}' would spoil the margins, so it is 0."
        if lacking := "; ".join(turbine.modelling.unsupported):
            yield f"The controller's margins hold only for a model of {turbine.name} that leaves out: {lacking}."


def design(
    turbine: Turbine,
    hardware: Actuation,
    knobs: Sequence[Knob],
    laws_of: LawsOf,
    module: str,
    identity: Any,
    needed: float = _RESERVE,
) -> Design:
    """Sets the knobs one by one, with the later ones at 0. `laws_of` depends on only `module` and `identity`.

    `needed` is the share of the usual margins to ask for.
    """
    if not has_model(turbine):
        return Design({knob.name: knob.ladder[0] for knob in knobs}, [])
    recipe = turbine.fingerprint, hardware, knobs, identity, needed, _code(module)
    key = hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]

    def write(file: Path) -> None:
        file.write_text(json.dumps(_search(turbine, hardware, knobs, laws_of, needed)))

    return Design.from_json(json.loads(cached("designs", f"{key}.json", write).read_text()))


@cache
def _code(module: str) -> str:
    return code_fingerprint(module)


@lru_cache(maxsize=8)
def design_models(turbine: Turbine) -> list[LinearModel]:
    operation, models = turbine.operation, []
    winds = rated_wind_speed(turbine) * np.array(_WINDS)
    for wind in (
        *winds[(winds > operation.cut_in_wind) & (winds < operation.cut_out_wind)],
        operation.cut_out_wind,
    ):
        try:
            models.append(linear_model(turbine, round(wind, 2)))
        except RunError:  # there is no steady point in this wind, and so nothing to be stable about
            continue
    return models


def _search(
    turbine: Turbine, hardware: Actuation, knobs: Sequence[Knob], laws_of: LawsOf, needed: float
) -> Design:
    choices: dict[str, Any] = dict.fromkeys((knob.name for knob in knobs), 0.0)
    found: Found = {}
    for knob in knobs:
        models = [
            model
            for model in design_models(turbine)
            if knob.pitched in (None, model.point.pitch > turbine.operation.min_pitch)
        ]
        if list(knob.ladder) == [0]:
            continue
        trial = partial(_trial, models, hardware, needed, found)
        best: tuple[float, Any, Found] = math.inf, None, {}
        # First the best value that is short of nothing, and failing that the one that comes nearest.
        for nearest in (False, True):
            for value in knob.ladder[:: 1 + nearest * len(knob.ladder) // _NEAREST_TRIALS]:
                allowed = best[0] - _TOLERANCE if nearest else 0.0
                shortfall, margins = trial(laws_of(choices | {knob.name: value}), allowed)
                if shortfall <= allowed:
                    best = shortfall, value, margins
                    if not nearest:
                        break
            if best[0] < math.inf:
                break
        choices[knob.name], found = best[1], found | best[2]
    return Design(choices, sorted(found.values(), key=lambda one: one.wind))


def _trial(
    models: list[LinearModel],
    hardware: Actuation,
    needed: float,
    before: Found,
    laws_at: Callable[[Point], Laws],
    allowed: float,
) -> tuple[float, Found]:
    """By what shares the margins fall short, in all. It gives up once that is more than `allowed`."""
    shortfall, margins = 0.0, {}
    for model in list(models):
        for one in _margins(model, with_hardware(laws_at(model.point), hardware, model.point.rotor_speed)):
            had = before[one.wind, one.loop].share if (one.wind, one.loop) in before else needed
            margins[one.wind, one.loop] = one
            shortfall += max((needed if had >= needed else had - _TOLERANCE) - one.share, 0.0)
        if shortfall > allowed:
            models.insert(0, models.pop(models.index(model)))  # the next trial is likely to fail here too
            break
    return shortfall, margins


def _margins(model: LinearModel, laws: Laws) -> list[LoopMargins]:
    if not laws:
        return []
    closed, wind = Feedback(model, laws), model.point.wind_speed
    if (
        not closed.stable
    ):  # the growth rate (1/s) stands in for the margins, so that less of it counts as better
        growth = float(closed.poles.real.max())
        return [
            LoopMargins(loop, wind, -growth * GAIN_MARGIN, -growth * PHASE_MARGIN) for loop in closed.loops
        ]
    margins = {loop: closed.margins(loop) for loop in closed.loops}
    return [LoopMargins(loop, wind, one.gain_db, one.phase_deg) for loop, one in margins.items()]
