"""What a predictive controller intends, and the file in which a run keeps it."""

from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE, KILO

FORMAT = 1
PLAN_FILE = "controller_plans.npz"


class Prediction(NamedTuple):
    """Row k is k samples from now. Each array has one column; `pitch` may have one for each blade."""

    wind: Array
    energy: Array
    power: Array
    """Of the generator. Like `energy`, a fraction of rated."""
    pitch: Array

    def shifted(self) -> "Prediction":
        """As it stands one sample later, with its end held."""
        return Prediction(*(np.concatenate([part[1:], part[-1:]]) for part in self))


class PredictionLog:
    """Plans under the names and units of the channels that they predict."""

    def __init__(self, turbine: Turbine, sample_time: float) -> None:
        self.operation, self.sample_time = turbine.operation, sample_time
        self.times: list[float] = []
        self.plans: list[Prediction] = []

    def add(self, time: float, plan: Prediction) -> None:
        self.times.append(time)
        self.plans.append(plan)

    def write(self, folder: Path) -> None:
        wind, energy, power, pitch = (np.array(part, np.float32) for part in zip(*self.plans, strict=True))
        channels: dict[str, Any] = {
            "WindEst": wind[..., 0],
            "RotSpeed": np.sqrt(np.maximum(energy[..., 0], 0)) * self.operation.rated_rotor_speed_rpm,
            "GenPwr": power[..., 0] * self.operation.rated_power / KILO,
            **{f"BldPitch{blade + 1}": pitch[..., blade] / DEGREE for blade in range(pitch.shape[-1])},
        }
        ahead = self.sample_time * np.arange(wind.shape[1])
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
