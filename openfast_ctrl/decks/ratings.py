"""A deck states no rated power or speed. This finds them, or estimates them and says so."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.input_file import InputFile
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.support.text import find_file, is_text
from openfast_ctrl.turbine.files import read_turbine_file, turbine_names
from openfast_ctrl.units import DEGREE, RPM

_PLACEHOLDER = 9999.9
_TIP_SPEED = 80.0
_POWER_DENSITY = 350.0  # W/m²


def find_ratings(deck: Deck, figures: Mapping[str, Any], stated: Mapping[str, str]) -> dict[str, Any]:
    """What the user `stated`, over a built-in twin's, ROSCO's input file or ServoDyn, over an estimate."""
    drivetrain, radius = figures["drivetrain"], figures["rotor"]["tip_radius"]
    ratio, efficiency = drivetrain["gear_ratio"], drivetrain["generator_efficiency"]
    if min(ratio, efficiency, radius) <= 0:
        raise InputError(f"In {deck['Fst'].path}'s modules, TipRad, GBRatio and GenEff must be positive.")
    known = _of_twin(figures) or _of_rosco(deck, ratio) or _of_servodyn(deck["ServoDyn"], ratio, efficiency)
    try:
        known |= {key: float(value) for key, value in stated.items()}
    except ValueError as error:
        raise InputError(f"--deck-set Operation takes numbers: {error}.") from None
    estimates = {
        "rated_power": float(f"{_POWER_DENSITY * math.pi * radius**2:.2g}"),
        "rated_rotor_speed_rpm": round(_TIP_SPEED / radius / RPM, 1),
    }
    if guessed := [f"Operation.{key}={value:g}" for key, value in estimates.items() if key not in known]:
        message = f"The deck states no ratings, so {' and '.join(guessed)} are estimated from its rotor."
        warnings.warn(f"{message} Correct them with --deck-set.", OpenfastCtrlWarning, stacklevel=2)
    known = estimates | known
    torque = known["rated_power"] / efficiency / (max(known["rated_rotor_speed_rpm"], 1e-6) * RPM * ratio)
    usual = {
        "min_rotor_speed_rpm": 0.45 * known["rated_rotor_speed_rpm"],
        "cut_in_wind": 3,
        "cut_out_wind": 25,
    }
    usual |= {
        "min_pitch_deg": 0,
        "max_pitch_rate_deg": 8,
        "max_torque": 1.1 * torque,
        "max_torque_rate": 0.35 * torque,
    }
    return usual | known


def _of_twin(figures: Mapping[str, Any]) -> dict[str, float]:
    """The ratings of a built-in turbine with the same rotor and gearbox."""
    chords = [row[4] for row in figures["blade"]["aerodynamics"]]
    for turbine in map(read_turbine_file, turbine_names()):
        own = [row[4] for row in turbine.blade.aerodynamics]
        same_rotor = len(own) == len(chords) and math.dist(own, chords) < 0.01
        same_size = turbine.rotor.tip_radius == figures["rotor"]["tip_radius"]
        if same_rotor and same_size and turbine.drivetrain.gear_ratio == figures["drivetrain"]["gear_ratio"]:
            return turbine.operation.model_dump()
    return {}


def _of_rosco(deck: Deck, ratio: float) -> dict[str, float]:
    servo = deck["ServoDyn"]
    path = find_file(servo.text("DLL_InFile"), servo.path.parent)
    if path is None or not is_text(path):
        return {}
    file = InputFile(path, title_lines=0, key_follows="!")
    factors = {
        "rated_power": ("VS_RtPwr", 1.0),
        "rated_rotor_speed_rpm": ("PC_RefSpd", 1 / RPM / ratio),
        "min_rotor_speed_rpm": ("VS_MinOMSpd", 1 / RPM / ratio),
        "min_pitch_deg": ("PC_FinePit", 1 / DEGREE),
        "max_pitch_rate_deg": ("PC_MaxRat", 1 / DEGREE),
        "max_torque": ("VS_MaxTq", 1.0),
        "max_torque_rate": ("VS_MaxRat", 1.0),
    }
    return {name: file.number(key) * factor for name, (key, factor) in factors.items() if key in file}


def _of_servodyn(servo: InputFile, ratio: float, efficiency: float) -> dict[str, float]:
    for keys in (("GenSpd_Dem", "GenTrq_Dem"), ("VS_RtGnSp", "VS_RtTq")):
        speed, torque = (servo.number(key, 0) for key in keys)
        if min(speed, torque) > 1 and _PLACEHOLDER not in (speed, torque):
            return {"rated_power": speed * RPM * torque * efficiency, "rated_rotor_speed_rpm": speed / ratio}
    return {}
