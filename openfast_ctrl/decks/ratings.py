"""Settles a turbine's ratings, and keeps the source of each."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from openfast_ctrl.decks.deck import RATINGS, Deck
from openfast_ctrl.decks.stated_ratings import Rating, stated_ratings
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.files import read_turbine_file, turbine_names
from openfast_ctrl.units import RPM

ESTIMATE = "estimate"
_SCALED = ", scaled with the rated values"
_GIVEN = "--deck-set"
# Round figures of today's land turbines, for a deck that states none.
_TIP_SPEED = 80.0  # m/s
_POWER_DENSITY = 350.0  # W/m²
_USUAL = {
    "cut_in_wind": 3,
    "cut_out_wind": 25,
    "min_pitch_deg": 0,
    "max_pitch_deg": 90,
    "max_pitch_rate_deg": 8,
}
# As shares of rated speed or torque, near the NREL 5 MW's.
_USUAL_SHARES = {"min_rotor_speed_rpm": 0.45, "max_torque": 1.1, "max_torque_rate": 0.35}
# Field of `Operation` -> how it is shown: name, unit, and the size of that unit.
_SHOWN = {
    "rated_power": ("Rated power", "kW", 1e3),
    "rated_rotor_speed_rpm": ("Rated rotor speed", "rpm", 1),
    "min_rotor_speed_rpm": ("Minimum rotor speed", "rpm", 1),
    "min_pitch_deg": ("Fine pitch", "deg", 1),
    "max_pitch_deg": ("Maximum pitch", "deg", 1),
    "max_pitch_rate_deg": ("Pitch rate limit", "deg/s", 1),
    "max_torque": ("Maximum generator torque", "kN-m", 1e3),
    "max_torque_rate": ("Torque rate limit", "kN-m/s", 1e3),
    "cut_in_wind": ("Cut-in wind", "m/s", 1),
    "cut_out_wind": ("Cut-out wind", "m/s", 1),
}


def shown_ratings(turbine: Turbine) -> list[dict[str, Any]]:
    """Each rating's `key`, `name`, `value`, `unit` and `source`."""
    return [
        {
            "key": key,
            "name": name,
            "value": getattr(turbine.operation, key) / size,
            "unit": unit,
            "source": turbine.rating_sources.get(key, f"the turbine file of {turbine.name}"),
        }
        for key, (name, unit, size) in _SHOWN.items()
    ]


def find_ratings(deck: Deck, figures: Mapping[str, Any], given: Mapping[str, str]) -> dict[str, Any]:
    """`operation` and `rating_sources`: the user's, over the deck's, over a built-in twin's, over an estimate."""
    drivetrain, radius = figures["drivetrain"], figures["rotor"]["tip_radius"]
    ratio, efficiency = drivetrain["gear_ratio"], drivetrain["generator_efficiency"]
    radius = radius or 1.0  # a bare tower has no rotor
    if not all(0 < figure < 1e6 for figure in (ratio, efficiency, radius)):
        raise InputError(f"In {deck['Fst'].path}'s modules, TipRad, GBRatio and GenEff must be positive.")
    # A limit of zero is one that the deck's controller does not use.
    stated = [r for r in stated_ratings(deck, ratio, efficiency) if r.value > 0 or r.name.startswith("min_")]
    if twin := _twin(figures):
        basis = twin.drivetrain.model_dump()  # its limits go with its own efficiency
        operation, source = twin.operation.model_dump(), f"the built-in {twin.name}, which has this rotor"
    else:
        power = float(f"{_POWER_DENSITY * math.pi * radius**2:.2g}")
        speed = float(f"{_TIP_SPEED / radius / RPM:.3g}")
        scales = _scales({"rated_power": power, "rated_rotor_speed_rpm": speed}, drivetrain)
        operation = {"rated_power": power, "rated_rotor_speed_rpm": speed, **_USUAL}
        operation |= {name: share * scales[name] for name, share in _USUAL_SHARES.items()}
        source, basis = ESTIMATE, drivetrain
    found = {"operation": operation, "rating_sources": dict.fromkeys(operation, source), "drivetrain": basis}
    found = _overlaid(found, drivetrain, reversed(stated))
    found = with_given_ratings(found, drivetrain, given)
    main = ("rated_power", "rated_rotor_speed_rpm")
    if guessed := [
        f"{RATINGS}.{k}={found['operation'][k]:g}" for k in main if found["rating_sources"][k] == ESTIMATE
    ]:
        message = f"The deck does not state them, so {' and '.join(guessed)} are estimated from its rotor."
        warnings.warn(f"{message} Correct them with --deck-set.", OpenfastCtrlWarning, stacklevel=2)
    return found


def with_given_ratings(
    before: Mapping[str, Any], drivetrain: Mapping[str, float], given: Mapping[str, str]
) -> dict[str, Any]:
    """The ratings of the figures `before`, with the user's, and for a drivetrain that may have changed."""
    try:
        ratings = [Rating(name.lower(), float(value), _GIVEN) for name, value in given.items()]
    except ValueError as error:
        raise InputError(f"--deck-set {RATINGS} takes numbers: {error}.") from None
    return _overlaid(before, drivetrain, ratings)


def _overlaid(
    before: Mapping[str, Any], drivetrain: Mapping[str, float], ratings: Iterable[Rating]
) -> dict[str, Any]:
    """The later of two ratings wins. Limits that are not among them follow rated torque."""
    operation, sources = dict(before["operation"]), dict(before["rating_sources"])
    new = {rating.name: rating for rating in ratings}
    for name, value, source in new.values():
        # A unit's conversion there and back is no change.
        operation[name] = operation[name] if math.isclose(value, operation.get(name, math.nan)) else value
        sources[name] = source
    old, scales = _scales(before["operation"], before["drivetrain"]), _scales(operation, drivetrain)
    for name in sorted(_USUAL_SHARES.keys() - new.keys()):
        # The lowest speed is the structure's as much as the generator's, so it stays while it can.
        stays = (
            name == "min_rotor_speed_rpm" and sources.get(name) != ESTIMATE and operation[name] < scales[name]
        )
        if not stays and old[name] > 0 and not math.isclose(scales[name], old[name]):
            operation[name] *= scales[name] / old[name]
            if (source := sources.get(name, "the turbine file")) != ESTIMATE:
                sources[name] = source.removesuffix(_SCALED) + _SCALED
    return {"operation": operation, "rating_sources": sources, "drivetrain": drivetrain}


def _scales(operation: Mapping[str, float], drivetrain: Mapping[str, float]) -> dict[str, float]:
    """The rated speed or torque that each limit goes with."""
    speed = operation["rated_rotor_speed_rpm"]
    shaft = speed * RPM * drivetrain["gear_ratio"] * drivetrain["generator_efficiency"]
    torque = operation["rated_power"] / shaft if shaft > 0 else 0.0
    return {"min_rotor_speed_rpm": speed, "max_torque": torque, "max_torque_rate": torque}


def _twin(figures: Mapping[str, Any]) -> Turbine | None:
    """The built-in turbine with the same rotor and gearbox."""
    chords = [row[4] for row in figures.get("blade", {}).get("aerodynamics", ())]
    for turbine in map(read_turbine_file, turbine_names()):
        own = [row[4] for row in turbine.blade.aerodynamics]
        same_rotor = len(own) == len(chords) and math.dist(own, chords) < 0.01
        same_size = turbine.rotor.tip_radius == figures["rotor"]["tip_radius"]
        if same_rotor and same_size and turbine.drivetrain.gear_ratio == figures["drivetrain"]["gear_ratio"]:
            return turbine
    return None
