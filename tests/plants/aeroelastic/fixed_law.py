"""A controller whose gains are typed in, so that stored OpenFAST figures outlive any change to our designs."""

import numpy as np

import openfast_ctrl as oc

# Proportional and integral pitch gains on the rotor's speed (s, and 1), at fine pitch.
PITCH_GAINS = {"nrel5mw": (1.8, 0.78), "windpact1p5mw": (1.1, 0.5)}
DOUBLING_PITCH = 0.11  # rad, at which those gains have halved
OFFSETS = 2 * np.pi / 3 * np.arange(3)


class FixedLaw(oc.Controller):
    sample_time = 0.025
    ipc: bool = False
    dampers: bool = False

    def start(self, turbine):
        self.rated_speed, self.rated_torque = (
            turbine.operation.rated_rotor_speed,
            turbine.rated_generator_torque,
        )
        self.gear_ratio, self.gains = turbine.drivetrain.gear_ratio, PITCH_GAINS[turbine.name]
        self.cyclic, self.sway = 0j, np.zeros(2)

    def step(self, m):
        speed = m.generator_speed / self.gear_ratio
        if m.first:
            self.speed, self.integral = speed, m.start_pitch
        self.speed += 1.6 * m.dt * (speed - self.speed)
        error = (self.speed - self.rated_speed) / (1 + self.integral / DOUBLING_PITCH)
        self.integral = max(self.integral + self.gains[1] * error * m.dt, 0.0)
        pitch = np.full(3, max(self.integral + self.gains[0] * error, 0.0))
        torque = self.rated_torque * (1.0 if pitch[0] > 0.02 else min(self.speed / self.rated_speed, 1) ** 2)
        if self.ipc:
            turn = np.exp(1j * (m.azimuth + OFFSETS))
            self.cyclic += m.dt * (6e-9 * (m.root_out_of_plane @ turn) - 0.05 * self.cyclic)
            pitch += (self.cyclic * turn.conj()).real
        if self.dampers:
            self.sway += m.dt * (
                np.array([m.fore_aft_acceleration, m.side_side_acceleration]) - 0.3 * self.sway
            )
            pitch += 0.04 * self.sway[0]
            torque += self.rated_torque * 0.3 * self.sway[1]
        return oc.Demand(pitch, torque)
