"""What a predictive controller intends, and the file in which a run keeps it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE, KILO, RPM

FORMAT = 1
PLAN_FILE = "controller_plans.npz"
# A plan's series, and the channel that each predicts, with the size of its unit.
PLANNED = {
    "wind": ("WindEst", 1.0),
    "rotor_speed": ("RotSpeed", RPM),
    "power": ("GenPwr", KILO),
    "torque": ("GenTq", KILO),
    "pitch": ("BldPitch", DEGREE),
}

Series = dict[str, Array]
"""In SI units, each with a row a sample and one column, or for pitch three."""


def checked_plan(plan: Mapping[str, Any], owner: str) -> Series | None:
    """All at one length, of two rows or more, with the ends of shorter ones held. None if it is not finite."""
    if strange := plan.keys() - PLANNED.keys():
        raise unknown(f"series of {owner}'s plan", strange.pop(), PLANNED)
    if "pitch" not in plan or ("torque" in plan) == ("power" in plan):
        raise InputError(
            f"{owner}'s plan has {', '.join(plan) or 'nothing'}. It needs 'pitch', and one of 'torque' and "
            "'power': give variables those names, or return them from a method plan(self, solution)."
        )
    series = {name: np.array(values, float, ndmin=1) for name, values in plan.items()}
    rows = max(2, *map(len, series.values()))
    for name, values in series.items():
        if not values.size or values.shape[1:] not in ((), (1,), (3,) if name == "pitch" else ()):
            raise InputError(
                f"'{name}' in {owner}'s plan has the shape {values.shape}. It needs a row a sample."
            )
        series[name] = values.reshape(len(values), -1)[np.minimum(np.arange(rows), len(values) - 1)]
    return series if all(np.isfinite(values).all() for values in series.values()) else None


def shifted(plan: Series) -> Series:
    """As it stands one sample later, with its end held."""
    return {name: np.concatenate([values[1:], values[-1:]]) for name, values in plan.items()}


class Prediction(NamedTuple):
    """A plan in energy variables. Row k is k samples from now; `pitch` has one column or three."""

    wind: Array
    energy: Array
    power: Array
    """Of the generator. Like `energy`, a fraction of rated."""
    pitch: Array

    def in_si(self, turbine: Turbine) -> Series:
        speed = np.sqrt(np.maximum(self.energy, 0)) * turbine.operation.rated_rotor_speed
        power = self.power * turbine.operation.rated_power
        return {"wind": self.wind, "rotor_speed": speed, "power": power, "pitch": self.pitch}


class PredictionLog:
    """Plans under the names and units of the channels that they predict."""

    def __init__(self, sample_time: float) -> None:
        self.sample_time = sample_time
        self.times: list[float] = []
        self.plans: list[Series] = []

    def add(self, time: float, plan: Series) -> None:
        self.times.append(time)
        self.plans.append(plan)

    def write(self, folder: Path) -> None:
        if not self.plans:
            return
        channels: dict[str, Any] = {}
        for name, (channel, unit) in PLANNED.items():
            if all(name in plan for plan in self.plans):
                values = np.array([plan[name] / unit for plan in self.plans], np.float32)
                for column in range(values.shape[-1]):
                    channels[f"{channel}{column + 1}" if name == "pitch" else channel] = values[..., column]
        ahead = self.sample_time * np.arange(len(self.plans[0]["pitch"]))
        np.savez(folder / PLAN_FILE, format=FORMAT, time=self.times, ahead=ahead, **channels)


def read_plans(folder: Path) -> tuple[Array, Array, dict[str, Array]]:
    """When each plan was made, the seconds ahead of its points, and a row a plan for each channel."""
    file = folder / PLAN_FILE
    if not file.is_file():
        raise InputError(f"There is no {file}. Run a predictive controller with log_plans=true.")
    try:
        with np.load(file) as stored:
            channels = dict(stored)
        version, time, ahead = (channels.pop(name) for name in ("format", "time", "ahead"))
    except (BadZipFile, EOFError, KeyError, ValueError):
        raise InputError(f"{file} is damaged, or is not a log of plans. Run the case again.") from None
    if version != FORMAT:
        raise InputError(f"{file} has format {version}; this release reads format {FORMAT}. Upgrade it.")
    return time, ahead, channels
