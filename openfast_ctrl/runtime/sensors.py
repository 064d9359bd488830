"""Bias, white noise and delay on each measurement."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from openfast_ctrl.discon.records import position
from openfast_ctrl.discon.signals import MEASURED
from openfast_ctrl.discon.stages import KernelStage
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.validation import Model
from openfast_ctrl.units import DEGREE, KILO, RPM
from openfast_ctrl.wind.lidar import Lidar

MAX_DELAY = 2.0
_HISTORY = 2048
_AZIMUTH = position(MEASURED, "azimuth")
_SIGNALS = {  # measurements, and the unit of their bias and noise
    "generator_speed": (("generator_speed",), RPM),
    "rotor_speed": (("rotor_speed",), RPM),
    "azimuth": (("azimuth",), DEGREE),
    "pitch": (("pitch[0]", "pitch[1]", "pitch[2]"), DEGREE),
    "generator_torque": (("generator_torque",), KILO),
    "electrical_power": (("electrical_power",), KILO),
    "shaft_torque": (("shaft_torque",), KILO),
    "root_moment": (tuple(f"root_{p}_plane[{b}]" for p in ("out_of", "in") for b in range(3)), KILO),
    "acceleration": (("fore_aft_acceleration", "side_side_acceleration"), 1.0),
    "yaw_error": (("yaw_error",), DEGREE),
    "hub_wind_speed": (("hub_wind_speed",), 1.0),
}
_FLAT = np.dtype(
    [("time", "f8"), ("dt", "f8"), ("first", "f8"), ("rest", "f8", (MEASURED.itemsize // 8 - 3,))]
)


class Sensor(Model):
    """Bias and noise are in the unit of the output channel: rpm, deg, kN-m, kW, m/s² or m/s."""

    bias: float = 0.0
    noise: NonNegativeFloat = 0.0
    """Standard deviation of Gaussian noise, drawn afresh every `noise_step` seconds."""
    delay: Annotated[float, Field(ge=0, le=MAX_DELAY)] = 0.0
    """Seconds."""


class Sensors(Model):
    """All ideal unless set."""

    generator_speed: Sensor = Sensor()
    rotor_speed: Sensor = Sensor()
    azimuth: Sensor = Sensor()
    pitch: Sensor = Sensor()
    generator_torque: Sensor = Sensor()
    electrical_power: Sensor = Sensor()
    shaft_torque: Sensor = Sensor()
    root_moment: Sensor = Sensor()
    acceleration: Sensor = Sensor()
    yaw_error: Sensor = Sensor()
    hub_wind_speed: Sensor = Sensor()
    lidar: Lidar = Lidar()
    """For the controllers that ask for a realistic preview."""
    noise_step: NonNegativeFloat = 0.05
    """Holding the noise for a stated time keeps its spectrum the same on plants with different steps."""
    seed: Annotated[NonNegativeInt, Field(lt=2**32)] = 0

    @property
    def ideal(self) -> bool:
        return all(getattr(self, name) == Sensor() for name in _SIGNALS)

    def stage(self) -> KernelStage:
        rows = [
            (position(MEASURED, signal), sensor.bias * unit, sensor.noise * unit, sensor.delay)
            for name, (signals, unit) in _SIGNALS.items()
            for sensor in [getattr(self, name)]
            for signal in signals
        ]
        parameters: dict[str, Any] = dict(
            zip(("position", "bias", "noise", "delay"), np.transpose(rows), strict=True)
        )
        return KernelStage(
            "sensors",
            parameters | {"noise_step": self.noise_step, "seed": self.seed},
            {"history": np.zeros((len(rows), _HISTORY)), "calls": 0},
            kernel=_sense,
            measured_layout=_FLAT,
        )


@kernel
def _uniform(seed: float, draw: int) -> float:
    """SplitMix64 (Steele, Lea and Flood 2014) of a counter, in (0, 1): no state, so no order to keep."""
    z = (np.uint64(seed) << np.uint64(32)) + np.uint64(draw + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((z ^ (z >> np.uint64(31))) >> np.uint64(11)) + 0.5) / 2.0**53


@kernel
def _sense(p: Any, s: Any, m: Any, d: Any) -> None:
    now = int(s.calls)
    s.calls += 1
    sample = int(m.time / max(p.noise_step, m.dt) + 1e-6)
    for i in range(len(p.position)):
        slot = int(p.position[i]) - 3
        s.history[i, now % _HISTORY] = m.rest[slot]
        lag = min(int(p.delay[i] / m.dt + 0.5), now, _HISTORY - 1)
        value = s.history[i, (now - lag) % _HISTORY] + p.bias[i]
        if p.noise[i]:  # Box-Muller
            draw = 2 * (sample * len(p.position) + i)
            radius = math.sqrt(-2 * math.log(_uniform(p.seed, draw)))
            value += p.noise[i] * radius * math.cos(2 * math.pi * _uniform(p.seed, draw + 1))
        m.rest[slot] = value % (2 * math.pi) if p.position[i] == _AZIMUTH else value
