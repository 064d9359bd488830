"""The most energy that a rigid rotor can capture, by dynamic programming (Ma, equations 3.3 to 3.9)."""

import math
from typing import NamedTuple

import numpy as np

from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.rotor_tables import rotor_tables
from openfast_ctrl.units import DEGREE

STEP = 0.5  # s
KINETIC_WORTH = 0.95  # of the energy left in the rotor at the end, against that delivered
"""γ: what the rotor's kinetic energy at the end counts for."""
RATIOS = np.arange(0.25, 20.01, 0.125)
_TORQUE_LEVELS = 64
_MAX_NODES = 8000


class Rotor(NamedTuple):
    """One mass, with torque and power on the low-speed side, and the best pitch at each of `RATIOS`."""

    radius: float
    inertia: float
    max_speed: float
    max_torque: float
    rated_power: float
    power: Array
    """Over the wind speed cubed."""
    pitch: Array

    def driving_torque(self, speed: Array, wind: float) -> Array:
        power = wind**3 * np.interp(speed * self.radius / wind, RATIOS, self.power)
        return np.maximum(power, 0) / np.maximum(speed, RATIOS[0] * wind / self.radius)

    def torque_limit(self, speed: Array) -> Array:
        return self.rated_power / np.maximum(speed, self.rated_power / self.max_torque)


def best_pitch_rotor(turbine: Turbine, ratio_factor: float = 1.0, power_factor: float = 1.0) -> Rotor:
    """The factors make a wrong model, by stretching the power curve along each of its axes."""
    operation, drivetrain = turbine.operation, turbine.drivetrain
    pitches = np.arange(operation.min_pitch, min(operation.max_pitch, 20 * DEGREE) + 1e-9, 0.5 * DEGREE)
    cp = rotor_tables(turbine).at("cp", RATIOS[:, None] / ratio_factor, pitches)
    to_rotor = drivetrain.gear_ratio / drivetrain.gearbox_efficiency
    return Rotor(
        turbine.radius,
        modal_properties(turbine).drivetrain_inertia,
        operation.rated_rotor_speed,
        operation.max_torque * to_rotor,
        turbine.rated_generator_torque * to_rotor * operation.rated_rotor_speed,
        0.5 * turbine.air_density * turbine.swept_area * power_factor * cp.max(axis=1),
        pitches[cp.argmax(axis=1)],
    )


def most_energy(rotor: Rotor, winds: Array, start_speed: float) -> float:
    """Equation 3.3 in joules at the low-speed shaft, for the wind of each `STEP` known beforehand."""
    # A pair of nodes fixes the torque, so their spacing sets how finely it is chosen.
    spacing = rotor.max_torque * STEP / rotor.inertia / _TORQUE_LEVELS
    speeds = np.linspace(0, rotor.max_speed, min(math.ceil(rotor.max_speed / spacing), _MAX_NODES) + 1)[1:]
    midpoints = np.linspace(speeds[0], speeds[-1], 2 * len(speeds) - 1)
    limit, torque_per_node = rotor.torque_limit(midpoints), rotor.inertia * speeds[0] / STEP
    value = KINETIC_WORTH * rotor.inertia * speeds**2 / 2
    for wind in np.maximum(winds[::-1], 0.1):
        value = _step_back(midpoints, rotor.driving_torque(midpoints, wind), limit, torque_per_node, value)
    start = min(start_speed, rotor.max_speed)
    return float(np.interp(start, speeds, value)) - KINETIC_WORTH * rotor.inertia * start**2 / 2


@kernel
def _step_back(midpoints: Array, driving: Array, limit: Array, torque_per_node: float, later: Array) -> Array:
    """From node i to node j the speed passes `midpoints[i + j]`. Pitch sheds what exceeds `limit` (3.9)."""
    value = np.empty_like(later)
    for i in range(len(value)):
        best = -math.inf
        for j in range(max(i - int(limit[2 * i] / torque_per_node), 0), len(value)):
            balance = driving[i + j] - torque_per_node * (j - i)
            if balance < 0:
                break
            best = max(best, min(balance, limit[i + j]) * midpoints[i + j] * STEP + later[j])
        value[i] = best
    return value
