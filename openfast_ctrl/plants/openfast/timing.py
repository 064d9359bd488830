"""Fits a deck's time steps to the output step and to the controller's sample time."""

import math
from collections.abc import Iterable, Iterator

from openfast_ctrl.decks.deck import Deck, is_overridden
from openfast_ctrl.decks.ties import follow_time_step
from openfast_ctrl.discon.timing import divides, fitted_step
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.interface import Scenario

# No run is made this many times slower merely to line two intervals up.
_MAX_REFINEMENT = 10
_MAX_STEPS = 200_000_000  # days of CPU time, even with ElastoDyn alone


def fit_steps(deck: Deck, scenario: Scenario) -> Iterator[str]:
    """Shorten `DT` and `DLL_DT` where they must be, and say so. A step that the user set is refused instead."""
    main, overrides = deck["Fst"], scenario.deck_overrides
    if not (step := main.number("DT")) > 0:
        raise InputError(f"Fst.DT is {step:g}; it must be positive.")
    intervals = {
        "The output step": scenario.output_step,
        "The controller's sample time": scenario.control_step,
    }
    if "ServoDyn" in deck.active_modules and (call := deck["ServoDyn"].number("DLL_DT", 0)) > 0:
        if not divides(call, scenario.control_step):
            if is_overridden("ServoDyn", "DLL_DT", overrides):
                raise _no_multiple(
                    "The controller's sample time", scenario.control_step, "ServoDyn.DLL_DT", call
                )
            stated, call = call, _fitted(call, intervals.values())
            deck["ServoDyn"].set(DLL_DT=call)
            yield f"ServoDyn.DLL_DT, {stated:g} s, does not divide the controller's sample time, so it is {call:g} s here."
        intervals["ServoDyn.DLL_DT"] = call
    if unfit := [name for name, interval in intervals.items() if not divides(step, interval)]:
        fitted = _fitted(step, intervals.values())
        shortest = min(step, *filter(None, intervals.values()))
        if is_overridden("Fst", "DT", overrides) or fitted * _MAX_REFINEMENT < shortest:
            raise _no_multiple(unfit[0], intervals[unfit[0]], "Fst.DT", step)
        main.set(DT=fitted)
        follow_time_step(deck, step, {})
        if scenario.deck:
            yield (
                f"{unfit[0]}, {intervals[unfit[0]]:g} s, is no multiple of the deck's DT, {step:g} s, "
                f"so its copy steps at {fitted:g} s."
            )
    if (steps := scenario.duration / main.number("DT")) > _MAX_STEPS:
        raise InputError(
            f"A duration of {scenario.duration:g} s is {steps:.3g} of OpenFAST's steps, and a run may take "
            f"{_MAX_STEPS:,}. Shorten it, or lengthen Fst.DT or the output step."
        )


def _fitted(longest: float, intervals: Iterable[float]) -> float:
    """As a short decimal where it is one, less the noise of the division."""
    step = fitted_step(longest, *intervals)
    return round(step, 9) if math.isclose(round(step, 9), step, rel_tol=1e-14) else step


def _no_multiple(what: str, interval: float, key: str, step: float) -> InputError:
    return InputError(
        f"{what}, {interval:.10g} s, is not a whole multiple of {key}, {step:.10g} s. "
        f"The nearest that is would be {max(1, round(interval / step)) * step:.10g} s."
    )
