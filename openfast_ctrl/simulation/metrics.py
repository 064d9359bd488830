"""What a run did to the loads, and what that cost."""

from typing import NamedTuple

import numpy as np

from openfast_ctrl.fatigue.equivalent_load import damage_equivalent_load
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE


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
METRICS = LOADS | COSTS
EXTREME_CHANNELS = {
    **dict.fromkeys(("TwrBsMyt", "TwrBsMxt", "RotTorq", "YawBrMyp", "YawBrMzp"), "kN-m"),
    **{f"RootM{axis}b{blade}": "kN-m" for axis in "yx" for blade in "123"},
    "OoPDefl1": "m",
    "RotSpeed": "rpm",
}


def measure(window: Timeseries, turbine: Turbine) -> dict[str, float]:
    """Every metric, less the DELs of channels that the plant does not have."""
    time, operation = window.time, turbine.operation
    values = {
        name: damage_equivalent_load(window[load.channel], load.slope, window.duration)
        for name, load in LOADS.items()
        if load.channel in window and load.slope
    }
    power = window["GenPwr"]
    pitches = [window[name] for name in ("BldPitch1", "BldPitch2", "BldPitch3") if name in window]
    travel = np.abs(np.diff(pitches)).sum(axis=1).mean() * DEGREE
    values |= {
        "energy": np.dot(power[1:] + power[:-1], np.diff(time)) / 2 / 3600,
        "pitch_duty": 100 * travel / window.duration / operation.max_pitch_rate,
        "torque_rate": np.sqrt(np.mean((np.diff(window["GenTq"]) / np.diff(time)) ** 2)),
        "speed_spread": float(window["RotSpeed"].std()),
        "peak_overspeed": 100 * window["RotSpeed"].max() / operation.rated_rotor_speed_rpm,
    }
    return {name: float(value) for name, value in values.items()}


def extremes(window: Timeseries) -> dict[str, dict[str, float]]:
    """The value of largest magnitude in each design channel, and its time."""
    found = {}
    for name in filter(window.__contains__, EXTREME_CHANNELS):
        row = int(np.argmax(np.abs(window[name])))
        found[name] = {"value": float(window[name][row]), "time": float(window.time[row])}
    return found
