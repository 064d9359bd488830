"""What a run did to the loads, and what that cost."""

from typing import NamedTuple

import numpy as np

from openfast_ctrl.fatigue.equivalent_load import damage_equivalent_load, worst_direction_load
from openfast_ctrl.fatigue.rainflow import racetrack, turning_points
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE, HOUR, KILO


class Metric(NamedTuple):
    title: str
    unit: str
    channel: str
    slope: float | None = None
    """Wöhler exponent, for a DEL."""


LOADS = {
    "tfam": Metric("Tower fore-aft DEL (TFAM)", "kN-m", "TwrBsMyt", 4),
    "tssm": Metric("Tower side-side DEL (TSSM)", "kN-m", "TwrBsMxt", 4),
    "blade_flap": Metric("Blade flap DEL", "kN-m", "RootMyb1", 10),
    "blade_edge": Metric("Blade edge DEL", "kN-m", "RootMxb1", 10),
    "shaft": Metric("Shaft torque DEL", "kN-m", "RotTorq", 4),
}
COSTS = {
    "energy": Metric("Energy", "kWh", "GenPwr"),
    "pitch_duty": Metric("Pitch duty (mean rate)", "% of the rate limit", "BldPitch1"),
    "torque_rate": Metric("Torque rate (RMS)", "kN-m/s", "GenTq"),
    "speed_spread": Metric("Rotor speed spread (standard deviation)", "rpm", "RotSpeed"),
    "peak_overspeed": Metric("Peak overspeed (highest rotor speed)", "% of rated", "RotSpeed"),
}
# Where a cut in those loads can move the damage to.
SIDE_EFFECTS = {
    "blade_root": Metric("Blade root DEL, worst direction and blade", "kN-m", "RootMyb1", 10),
    "main_shaft": Metric("Main shaft bending DEL, worst direction", "kN-m", "LSSTipMya", 4),
    "yaw_bearing": Metric("Yaw bearing tilt DEL", "kN-m", "YawBrMyp", 4),
    "pitch_bearing": Metric("Pitch bearing wear (load-weighted travel)", "deg (MN-m)^3/s", "BldPitch1"),
    "pitch_reversals": Metric("Pitch reversals", "1/min", "BldPitch1"),
    "power_spread": Metric("Power spread (standard deviation)", "kW", "GenPwr"),
}
METRICS = LOADS | COSTS | SIDE_EFFECTS
# Of a ball bearing's load-life relation (ISO 281), which NREL's guideline DG03 applies to pitch bearings.
_BEARING_EXPONENT = 3
# deg. Ours: well above the rounding of a packed output file, and below what a pitch drive can follow.
_LEAST_REVERSAL = 0.02
EXTREME_CHANNELS = {
    **dict.fromkeys(("TwrBsMyt", "TwrBsMxt", "RotTorq", "YawBrMyp", "YawBrMzp"), "kN-m"),
    **{f"RootM{axis}b{blade}": "kN-m" for axis in "yx" for blade in "123"},
    "OoPDefl1": "m",
    "RotSpeed": "rpm",
}


def measure(window: Timeseries, turbine: Turbine | None) -> dict[str, float]:
    """Every metric, less those whose channels the plant lacks, or whose ratings are unknown."""
    values = {
        name: damage_equivalent_load(window[metric.channel], metric.slope, window.duration)
        for name, metric in (LOADS | {"yaw_bearing": SIDE_EFFECTS["yaw_bearing"]}).items()
        if metric.channel in window and metric.slope
    }
    values |= _worst_directions(window) | _generator_costs(window) | _pitch_costs(window, turbine)
    if "RotSpeed" in window:
        values["speed_spread"] = window["RotSpeed"].std()
        if turbine:
            values["peak_overspeed"] = (
                100 * window["RotSpeed"].max() / turbine.operation.rated_rotor_speed_rpm
            )
    return {name: float(values[name]) for name in METRICS if name in values}


def _root_moments(window: Timeseries) -> dict[str, tuple[Array, Array]]:
    """Each blade's edgewise and flapwise root moment, by its number."""
    pairs = {blade: (f"RootMxb{blade}", f"RootMyb{blade}") for blade in "123"}
    return {blade: (window[x], window[y]) for blade, (x, y) in pairs.items() if x in window and y in window}


def _worst_directions(window: Timeseries) -> dict[str, float]:
    shaft = "LSSTipMya" in window and "LSSTipMza" in window
    sections = {
        "blade_root": list(_root_moments(window).values()),
        "main_shaft": [(window["LSSTipMya"], window["LSSTipMza"])] if shaft else [],
    }
    return {
        name: max(worst_direction_load(x, y, METRICS[name].slope or 1, window.duration) for x, y in moments)
        for name, moments in sections.items()
        if moments
    }


def _generator_costs(window: Timeseries) -> dict[str, float]:
    costs: dict[str, float] = {}
    steps = np.diff(window.time)
    if "GenPwr" in window:
        power = window["GenPwr"]
        costs |= {"energy": np.dot(power[1:] + power[:-1], steps) / 2 / HOUR, "power_spread": power.std()}
    if "GenTq" in window:
        costs["torque_rate"] = np.sqrt(np.mean((np.diff(window["GenTq"]) / steps) ** 2))
    return costs


def _pitch_costs(window: Timeseries, turbine: Turbine | None) -> dict[str, float]:
    pitches = {blade: window[f"BldPitch{blade}"] for blade in "123" if f"BldPitch{blade}" in window}
    if not pitches:
        return {}
    travel = {blade: np.abs(np.diff(pitch)) for blade, pitch in pitches.items()}
    turns = [max(len(racetrack(turning_points(pitch), _LEAST_REVERSAL)) - 2, 0) for pitch in pitches.values()]
    costs = {"pitch_reversals": 60 * sum(turns) / len(turns) / window.duration}
    if turbine:
        mean_rate = sum(moves.sum() for moves in travel.values()) / len(travel) * DEGREE / window.duration
        costs["pitch_duty"] = 100 * mean_rate / turbine.operation.max_pitch_rate
    # Rolling-contact damage grows as Σ travel × load³, and the root's bending moment is nearly all of the load.
    wear = [
        np.dot(travel[blade], (load[1:] + load[:-1]) / 2)
        for blade, moments in _root_moments(window).items()
        if blade in travel
        for load in [(np.hypot(*moments) / KILO) ** _BEARING_EXPONENT]
    ]
    return costs | ({"pitch_bearing": max(wear) / window.duration} if wear else {})


def extremes(window: Timeseries) -> dict[str, dict[str, float]]:
    """The value of largest magnitude in each design channel, and its time."""
    found = {}
    for name in filter(window.__contains__, EXTREME_CHANNELS):
        row = int(np.argmax(np.abs(window[name])))
        found[name] = {"value": float(window[name][row]), "time": float(window.time[row])}
    return found
