"""Values that follow another when we overwrite it, since the deck would contradict itself otherwise."""

import math
from collections.abc import Mapping

from openfast_ctrl.decks.deck import Deck, is_overridden
from openfast_ctrl.decks.values import is_number

NEVER = 9999.0
"""Seconds. A deck switches an event off by a time as late as this."""
# A module's own figure wins over the main file's, so a new one must reach both.
_RESTATED = {
    **dict.fromkeys(("AirDens", "KinVisc", "SpdSound", "Patm", "Pvap"), "AeroDyn"),
    **dict.fromkeys(("WtrDens", "WtrDpth", "MSL2SWL"), "SeaState"),
}
# ElastoDyn's initial angle -> the angle to which ServoDyn's spring pulls.
_NEUTRAL = {"NacYaw": "YawNeut", **{f"BlPitch{blade}": f"PitNeut{blade}" for blade in "123"}}
# ServoDyn's mode -> the time from which it acts.
_ONSET = {"YCMode": "TYCOn", "PCMode": "TPCOn"}
_MODULE_STEPS = {
    "ElastoDyn": "DT",
    "AeroDyn": "DTAero",
    "ServoDyn": "DT",
    "SubDyn": "SDdeltaT",
    "BeamDyn": "DTBeam",
}


def apply_overrides(deck: Deck, overrides: Mapping[str, str]) -> dict[str, tuple[str, list[str]]]:
    """`Deck.override`, after which the tied values follow, unless they were given too."""

    def given(module: str, key: str) -> bool:
        return is_overridden(module, key, overrides)

    def stated(module: str, key: str) -> bool:
        is_there = deck.has(module) and key in deck[module]
        return is_there and not given(module, key) and is_number(deck[module].text(key))

    step = deck["Fst"].number("DT") if given("Fst", "DT") else 0
    angles = {key: deck["ElastoDyn"].number(key, 0) for key in _NEUTRAL if given("ElastoDyn", key)}
    applied = deck.override(overrides)
    for key, module in _RESTATED.items():
        if given("Fst", key) and stated(module, key):
            deck[module].set_text(key, deck["Fst"].text(key))
    for key, old in angles.items():
        if stated("ServoDyn", _NEUTRAL[key]) and deck["ServoDyn"].number(_NEUTRAL[key]) == old:
            deck["ServoDyn"].set_text(_NEUTRAL[key], deck["ElastoDyn"].text(key))
    for mode, onset in _ONSET.items():
        if given("ServoDyn", mode) and stated("ServoDyn", onset) and deck["ServoDyn"].number(onset) >= NEVER:
            deck["ServoDyn"].set(**{onset: 0})
    if step:
        follow_time_step(deck, step, overrides)
    return applied


def follow_time_step(deck: Deck, old: float, overrides: Mapping[str, str]) -> None:
    """Make each step that a module states divide the main file's new one."""
    new = deck["Fst"].number("DT")
    for module in filter(_MODULE_STEPS.__contains__, deck.active_modules):
        key = _MODULE_STEPS[module]
        for file in deck.files(module) if new > 0 and not is_overridden(module, key, overrides) else ():
            if (own := file.number(key, 0)) > 0:
                file.set(**{key: new if own == old else new / max(1, math.ceil(new / own - 1e-9))})
