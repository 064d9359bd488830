"""A user's controllers, written against release 8fc6921. Never edit this file."""

from typing import Annotated, ClassVar

import openfast_ctrl as oc
from openfast_ctrl import Controller, Demand, NativeController, kernel


class Mine(Controller):
    kp: Annotated[float, "rad per rad/s"] = 0.01
    sample_time = 0.05
    channels: ClassVar = {"Integral": ("integral", "deg")}

    def start(self, turbine):
        self.tables = turbine.rated_generator_speed, turbine.rated_generator_torque

    def step(self, m):
        speed, torque = self.tables
        error = m.generator_speed - speed
        self.integral = m.pitch[0] if m.first else max(self.integral + 0.004 * error * m.dt, 0.0)
        return oc.Demand(self.integral + self.kp * error, torque * min(m.generator_speed / speed, 1) ** 2)


class Previewing(Mine):
    def feeds(self, turbine, wind, duration):
        return oc.lidar_feeds(turbine, wind, duration)

    def step(self, m):
        pitch, torque = super().step(m)
        return Demand(pitch + 0.001 * m.preview_speed[5], torque)


class Native(NativeController):
    gain: float = 0.01

    def parameters(self, turbine):
        return {
            "gain": self.gain,
            "speed": turbine.rated_generator_speed,
            "torque": turbine.rated_generator_torque,
        }

    @kernel
    def law(p, s, m, d):
        d.pitch[:] = m.start_pitch + p.gain * (m.generator_speed - p.speed)
        d.torque = p.torque
