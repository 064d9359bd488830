"""Bias, white noise and delay on each measurement."""

import math
import zlib
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, create_model

from openfast_ctrl.discon.records import position
from openfast_ctrl.discon.signals import MEASURED, MEASUREMENTS, wired
from openfast_ctrl.discon.stages import KernelStage
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.validation import Model
from openfast_ctrl.units import TO_SI
from openfast_ctrl.wind.lidar import Lidar

MAX_DELAY = 2.0
_HISTORY = 2048
_AZIMUTH = position(MEASURED, "azimuth")
_SENSED = {path: signal for path, signal in wired(MEASUREMENTS).items() if signal.sensor}
_GROUPS = list(dict.fromkeys(signal.sensor for signal in _SENSED.values()))
# These signals take their draws from one counter in turn, so that a stored study keeps its noise. Never add to
# them: any other signal's draws follow from its name.
_INTERLEAVED = (
    "generator_speed", "rotor_speed", "azimuth", "pitch[0]", "pitch[1]", "pitch[2]", "generator_torque",
    "electrical_power", "shaft_torque", "root_out_of_plane[0]", "root_out_of_plane[1]", "root_out_of_plane[2]",
    "root_in_plane[0]", "root_in_plane[1]", "root_in_plane[2]", "fore_aft_acceleration", "side_side_acceleration",
    "yaw_error", "hub_wind_speed",
)  # fmt: skip
_DRAWS_PER_SAMPLE = len(_INTERLEAVED)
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


_FIELDS: dict[str, Any] = dict.fromkeys(_GROUPS, (Sensor, Sensor()))
_SensorOfEachGroup: Any = create_model("_SensorOfEachGroup", __base__=Model, **_FIELDS)


def first_draw(path: str) -> int:
    """Where a signal's noise starts in the random sequence. It depends on no other signal."""
    return _INTERLEAVED.index(path) if path in _INTERLEAVED else (1 + zlib.crc32(path.encode()) % 2**20) << 32


class Sensors(_SensorOfEachGroup):
    """Describe the sensors of a run, as the settings `sensors.*` do. All are ideal unless set.

    Each group, such as `generator_speed`, `root_moment` or `acceleration`, has a `bias` and a `noise` in the
    unit of its output channel, and a `delay` (s).

    Example:
        >>> oc.Sensors(generator_speed={"delay": 0.1}).generator_speed.delay
        0.1
    """

    lidar: Lidar = Lidar()
    """For the controllers that ask for a realistic preview."""
    noise_step: NonNegativeFloat = 0.05
    """Holding the noise for a stated time keeps its spectrum the same on plants with different steps."""
    seed: Annotated[NonNegativeInt, Field(lt=2**32)] = 0

    @property
    def ideal(self) -> bool:
        return all(getattr(self, name) == Sensor() for name in _GROUPS)

    def stage(self) -> KernelStage:
        rows = [
            (
                position(MEASURED, path),
                first_draw(path),
                sensor.bias * unit,
                sensor.noise * unit,
                sensor.delay,
            )
            for path, signal in _SENSED.items()
            for sensor, unit in [(getattr(self, signal.sensor), TO_SI.get(signal.unit, 1.0))]
        ]
        parameters: dict[str, Any] = dict(
            zip(("position", "first_draw", "bias", "noise", "delay"), np.transpose(rows), strict=True)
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
            draw = 2 * (sample * _DRAWS_PER_SAMPLE + int(p.first_draw[i]))
            radius = math.sqrt(-2 * math.log(_uniform(p.seed, draw)))
            value += p.noise[i] * radius * math.cos(2 * math.pi * _uniform(p.seed, draw + 1))
        m.rest[slot] = value % (2 * math.pi) if p.position[i] == _AZIMUTH else value
