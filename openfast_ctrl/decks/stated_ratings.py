"""The ratings that a deck states: in its controller's input file, or in ServoDyn."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.input_file import InputFile
from openfast_ctrl.decks.values import is_number
from openfast_ctrl.support.text import find_file, fortran_float, is_text, read_text
from openfast_ctrl.units import DEGREE, RPM

# What decks write in a field that they do not use.
_PLACEHOLDERS = (999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999999.0, 999999.9, 9999999.0)
_SLOWEST_TIP = 5.0  # m/s, below even a tidal rotor's


class Rating(NamedTuple):
    name: str
    """A field of `Operation`."""
    value: float
    source: str


def stated_ratings(deck: Deck, gear_ratio: float, efficiency: float) -> list[Rating]:
    """The most trusted come first."""
    if not deck.has("ServoDyn"):
        return []
    servo = deck["ServoDyn"]
    ratings: list[Rating] = []
    path = find_file(servo.text("DLL_InFile"), servo.path.parent) if "DLL_InFile" in servo else None
    if path and is_text(path):
        ratings += [*_of_rosco(path, gear_ratio), *_of_dtu(path, gear_ratio)]
    laws = [
        *_of_simple_law(servo, gear_ratio, efficiency),
        *_of_induction_generator(deck, gear_ratio, efficiency),
    ]
    # Decks for linearization get a constant torque from the simple law by a rated speed of next to nothing.
    speeds = [rating.value * RPM for rating in laws if rating.name == "rated_rotor_speed_rpm"]
    if speeds and speeds[0] * deck["ElastoDyn"].number("TipRad") < _SLOWEST_TIP:
        laws = []
    records = list(_of_bladed_records(servo, gear_ratio, efficiency))
    # What is in use goes before what was merely left in the file.
    return laws + ratings + records if servo.number("VSContrl", 5) in (0, 1) else ratings + records + laws


def _of_rosco(path: Path, ratio: float) -> Iterator[Rating]:
    file = InputFile(path, title_lines=0, key_follows="!")
    # PC_FinePit is only a floor under the schedule of least pitch, where there is one.
    if file.number("PS_Mode", 0) and "PS_BldPitchMin" in file and "PC_FinePit" in file:
        lowest = min(file.numbers("PS_BldPitchMin"))
        if lowest > file.number("PC_FinePit"):
            yield Rating("min_pitch_deg", lowest / DEGREE, f"the lowest of PS_BldPitchMin in {path.name}")
    factors = {
        "rated_power": ("VS_RtPwr", 1.0),
        "rated_rotor_speed_rpm": ("PC_RefSpd", 1 / RPM / ratio),
        "min_rotor_speed_rpm": ("VS_MinOMSpd", 1 / RPM / ratio),
        "min_pitch_deg": ("PC_FinePit", 1 / DEGREE),
        "max_pitch_deg": ("PC_MaxPit", 1 / DEGREE),
        "max_pitch_rate_deg": ("PC_MaxRat", 1 / DEGREE),
        "max_torque": ("VS_MaxTq", 1.0),
        "max_torque_rate": ("VS_MaxRat", 1.0),
    }
    for name, (key, factor) in factors.items():
        if key in file:
            yield Rating(name, file.number(key) * factor, f"{key} in {path.name}")
    # ROSCO's tuner lays this schedule from cut-in to cut-out.
    if "WE_FOPoles_v" in file and 0 < min(winds := file.numbers("WE_FOPoles_v")) < max(winds):
        yield Rating("cut_in_wind", min(winds), f"the first of WE_FOPoles_v in {path.name}")
        yield Rating("cut_out_wind", max(winds), f"the last of WE_FOPoles_v in {path.name}")


def _of_dtu(path: Path, ratio: float) -> Iterator[Rating]:
    """The DTU controller's constants, whose speeds and torque are the low-speed shaft's."""
    lines = re.findall(r"(?m)^\s*constant\s+(\d+)\s+([^\s;]+)", read_text(path))
    given = {int(number): fortran_float(word) for number, word in lines if is_number(word)}
    factors = {
        1: ("rated_power", 1e3),
        2: ("min_rotor_speed_rpm", 1 / RPM),
        3: ("rated_rotor_speed_rpm", 1 / RPM),
        4: ("max_torque", 1 / ratio),
        5: ("min_pitch_deg", 1.0),
        6: ("max_pitch_deg", 1.0),
        7: ("max_pitch_rate_deg", 1.0),
    }
    for number, (name, factor) in factors.items() if factors.keys() <= given.keys() else ():
        if number != 5 or abs(given[5]) <= 90:  # a larger one names a table
            yield Rating(name, given[number] * factor, f"constant {number} in {path.name}")


def _figure(servo: InputFile, key: str) -> float:
    """Zero for a placeholder."""
    return 0.0 if (value := servo.number(key, 0)) in _PLACEHOLDERS or value < 1e-3 else value


def _at_rated(
    keys: tuple[str, str], speed: float, torque: float, ratio: float, efficiency: float
) -> list[Rating]:
    if min(speed, torque) <= 1:
        return []
    return [
        Rating("rated_power", speed * RPM * torque * efficiency, f"{' and '.join(keys)} in ServoDyn"),
        Rating("rated_rotor_speed_rpm", speed / ratio, f"{keys[0]} in ServoDyn"),
    ]


def _of_simple_law(servo: InputFile, ratio: float, efficiency: float) -> list[Rating]:
    keys = "VS_RtGnSp", "VS_RtTq"
    return _at_rated(keys, _figure(servo, keys[0]), _figure(servo, keys[1]), ratio, efficiency)


def _of_induction_generator(deck: Deck, ratio: float, efficiency: float) -> list[Rating]:
    servo = deck["ServoDyn"]
    if servo.number("VSContrl", 5) != 0:
        return []
    if (
        servo.number("GenModel", 0) == 2
        and (poles := _figure(servo, "TEC_NPol"))
        and _figure(servo, "TEC_Freq")
    ):
        speed = 120 * servo.number("TEC_Freq") / poles
        return [Rating("rated_rotor_speed_rpm", speed / ratio, "TEC_Freq and TEC_NPol in ServoDyn")]
    speed = _figure(servo, "SIG_SySp") * (1 + _figure(servo, "SIG_SlPc") / 100)
    return _at_rated(("SIG_SySp", "SIG_RtTq"), speed, _figure(servo, "SIG_RtTq"), ratio, efficiency)


def _of_bladed_records(servo: InputFile, ratio: float, efficiency: float) -> Iterator[Rating]:
    for name, key, factor in (
        ("rated_power", "GenPwr_Dem", 1.0),
        ("rated_rotor_speed_rpm", "GenSpd_Dem", 1 / ratio),
        ("min_rotor_speed_rpm", "GenSpd_MinOM", 1 / ratio),
        ("max_pitch_rate_deg", "PtchRate_Max", 1.0),
    ):
        if value := _figure(servo, key):
            yield Rating(name, value * factor, f"{key} in ServoDyn")
    keys = "GenSpd_Dem", "GenTrq_Dem"
    yield from _at_rated(keys, _figure(servo, keys[0]), _figure(servo, keys[1]), ratio, efficiency)
    if _figure(servo, "Ptch_Max") > servo.number("Ptch_Min", 0):
        yield Rating("min_pitch_deg", servo.number("Ptch_Min"), "Ptch_Min in ServoDyn")
        yield Rating("max_pitch_deg", servo.number("Ptch_Max"), "Ptch_Max in ServoDyn")
