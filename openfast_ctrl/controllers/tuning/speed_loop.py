"""The ways in which a gain-scheduled PI pitch loop may give way, in the order of what they cost."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from openfast_ctrl.controllers.tuning.search import SHARES
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import operating_point

_INTEGRAL_SHARES = 1.0, 0.7, 0.5, 0.3
EASED_MERIT = 0.6  # giving up constant power near rated wind is as bad as keeping only this share of the gain


class Detuning(NamedTuple):
    """Shares of the nominal gains."""

    proportional: float
    integral: float
    regained: float
    """How much of the loss is made good at cut-out, where the tower and the blades are better damped."""
    eased: bool = False
    """Whether the torque is held near rated wind, in place of the power."""


NOMINAL = Detuning(1.0, 1.0, 0.0)


@cache
def detunings(free_damping: bool) -> list[Detuning]:
    """A slower loop of the same damping has the square of the share on its integral gain. Less damps it more."""
    found = [
        Detuning(share, round(share**2 * integral, 5), regained, eased)
        for share in SHARES[:-1]
        for integral in (_INTEGRAL_SHARES if free_damping else (1.0,))
        for regained in ((1.0, 0.5, 0.0) if share < 1 else (0.0,))
        for eased in (False, True)
    ]
    return sorted(found, key=_merit, reverse=True)


def _merit(one: Detuning) -> float:
    return one.proportional ** (1 - one.regained / 2) * one.integral**0.5 * EASED_MERIT**one.eased


def detuned(turbine: Turbine, p: Mapping[str, Any], detuning: Detuning) -> dict[str, Any]:
    operation, slope = turbine.operation, p["schedule_slope"]
    span = (
        operating_point(turbine, operation.cut_out_wind).pitch - operation.min_pitch
        if detuning.regained
        else 0.0
    )
    if span > 0:  # the loop's gain goes as 1 / (1 + 2 slope × pitch)
        slope = max(((1 + 2 * slope * span) * detuning.proportional**detuning.regained - 1) / (2 * span), 0.0)
    return {
        **p,
        "proportional_gain": detuning.proportional * p["proportional_gain"],
        "integral_gain": detuning.integral * p["integral_gain"],
        "schedule_slope": slope,
    }
