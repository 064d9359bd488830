"""The case's actuators as the linear systems that designs work with."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from openfast_ctrl.runtime.actuators import Actuators
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE


class Actuation(NamedTuple):
    pitch_frequency: float
    """rad/s; infinite for blades that follow at once."""
    pitch_damping: float
    generator_time_constant: float
    """s"""
    max_pitch_rate: float
    """rad/s: the lesser of the drive's and the turbine's."""

    @classmethod
    def of(cls, turbine: Turbine, actuators: Actuators) -> Self:
        rate = turbine.operation.max_pitch_rate
        if not actuators.enabled:
            return cls(math.inf, actuators.pitch_damping, 0.0, rate)
        return cls(
            2 * math.pi * actuators.pitch_frequency or math.inf,
            actuators.pitch_damping,
            actuators.generator_time_constant,
            min(rate, (actuators.max_pitch_rate or math.inf) * DEGREE),
        )

    @property
    def pitch_delay(self) -> float:
        """Seconds by which the blades trail a ramp."""
        return 2 * self.pitch_damping / self.pitch_frequency

    def pitch_response(self, frequency: Any) -> Any:
        """From demand to pitch, at `frequency` (rad/s)."""
        ratio = frequency / self.pitch_frequency
        return 1 / (1 - ratio**2 + 2j * self.pitch_damping * ratio)

    def pitch_lag(self, frequency: float) -> float:
        """The phase (rad) that the drive loses at `frequency` (rad/s)."""
        return -float(np.angle(self.pitch_response(frequency)))

    def torque_response(self, frequency: Any) -> Any:
        return 1 / (1 + 1j * frequency * self.generator_time_constant)
