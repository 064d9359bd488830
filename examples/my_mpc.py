"""An MPC of the rotor's speed above rated wind, stated in cvxpy. Below rated the baseline runs.

openfast-ctrl run --turbine nrel5mw --controller my_mpc.py:SpeedMpc --wind 18 --turbulence B --duration 120 --out run
"""

import cvxpy as cp
import numpy as np

import openfast_ctrl as oc
from openfast_ctrl import blocks


class SpeedMpc(oc.CvxpyMpc):
    sample_time: float = 0.2
    horizon: float = 6.0
    rate_weight: float = 3.0
    """On the squared pitch rate (rad/s), against 1 on the squared speed error over rated speed."""

    def start(self, turbine):
        self.turbine, self.tables = turbine, oc.rotor_tables(turbine)
        self.wind, self.speed = blocks.WindEstimator(turbine, 0.4), blocks.LowPass(3.0)

    def applies(self, m):
        self.wind.step(m.generator_speed, m.generator_torque, m.pitch.mean(), m.dt)
        self.speed.step(m.generator_speed / self.turbine.rated_generator_speed, m.dt)
        return m.pitch.mean() > self.turbine.operation.min_pitch + np.radians(3)

    def problem(self, turbine):
        limits, dt = turbine.operation, self.sample_time
        speed, pitch = cp.Variable(self.steps + 1, name="speed"), cp.Variable(self.steps, name="pitch")
        first_speed, last_pitch = cp.Parameter(name="first_speed"), cp.Parameter(1, name="last_pitch")
        # The rotor's acceleration is linearised in pitch about the present state.
        drift, slope = cp.Parameter(name="drift"), cp.Parameter(name="slope")
        rate = cp.diff(cp.hstack([last_pitch, pitch])) / dt
        constraints = [
            speed[0] == first_speed,
            cp.diff(speed) == dt * (drift + slope * pitch),
            pitch >= limits.min_pitch,
            cp.abs(rate) <= limits.max_pitch_rate,
        ]
        cost = cp.sum_squares(speed - 1) + self.rate_weight * cp.sum_squares(rate)
        return cp.Problem(cp.Minimize(cost), constraints)

    def update(self, m):
        if m.first or abs(self.demand - m.pitch.mean()) > np.radians(2):  # the baseline has been in charge
            self.demand = m.pitch.mean()
        now, feathered = self.acceleration(self.demand + np.array([0, 0.01]))
        slope = (feathered - now) / 0.01
        drift = now - slope * self.demand
        return {"first_speed": self.speed.output, "last_pitch": self.demand, "drift": drift, "slope": slope}

    def plan(self, solution):
        self.demand = solution["pitch"][0]
        return {
            "pitch": solution["pitch"],
            "torque": self.turbine.rated_generator_torque,
            "rotor_speed": solution["speed"] * self.turbine.operation.rated_rotor_speed,
        }

    def acceleration(self, pitch):
        """Of the rotor at rated torque, in rated speeds a second."""
        turbine, wind, rated = self.turbine, self.wind.output, self.turbine.operation.rated_rotor_speed
        cq = self.tables.at("cq", self.speed.output * rated * turbine.radius / wind, pitch)
        torque = 0.5 * turbine.air_density * turbine.swept_area * turbine.radius * wind**2 * cq
        return (torque - self.wind.rated_torque) / (self.wind.inertia * rated)
