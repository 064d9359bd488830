"""The case's actuators and sensors as the linear systems that designs work with."""

import math
from typing import NamedTuple, Self

import numpy as np

from openfast_ctrl.runtime.context import DesignContext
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

    speed_delay: float = 0.0
    """s, as are the other sensors' delays."""
    acceleration_delay: float = 0.0
    moment_delay: float = 0.0

    @classmethod
    def of(cls, turbine: Turbine, context: DesignContext) -> Self:
        actuators, rate = context.actuators, turbine.operation.max_pitch_rate
        groups = "generator_speed", "acceleration", "root_moment"
        delays = (float(np.max(getattr(context.sensors, group).delay)) for group in groups)
        if not actuators.enabled:
            return cls(math.inf, actuators.pitch_damping, 0.0, rate, *delays)
        return cls(
            2 * math.pi * actuators.pitch_frequency or math.inf,
            actuators.pitch_damping,
            actuators.generator_time_constant,
            min(rate, (actuators.max_pitch_rate or math.inf) * DEGREE),
            *delays,
        )

    @property
    def pitch_delay(self) -> float:
        """Seconds by which the blades trail a ramp."""
        return 2 * self.pitch_damping / self.pitch_frequency

    def pitch_lag(self, frequency: float) -> float:
        """The phase (rad) that the drive loses at `frequency` (rad/s)."""
        ratio = frequency / self.pitch_frequency
        return math.atan2(2 * self.pitch_damping * ratio, 1 - ratio**2)
