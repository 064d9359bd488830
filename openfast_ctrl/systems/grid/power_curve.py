"""The electrical power that a turbine can make in a steady wind."""

from functools import lru_cache

import numpy as np

from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.rotor_tables import best_power_point
from openfast_ctrl.turbine.steady_loads import rotor_loads


@lru_cache(maxsize=8)
def power_curve(turbine: Turbine) -> tuple[Array, Array]:
    """Evenly spaced winds, and the power at each. It has no cut-out, since no law here shuts down."""
    operation, drivetrain = turbine.operation, turbine.drivetrain
    winds = np.arange(0.25, 30.1, 0.25)
    best = best_power_point(turbine)[0] * winds / turbine.radius
    speeds = np.clip(best, operation.min_rotor_speed, operation.rated_rotor_speed)
    power = rotor_loads(turbine, winds, speeds, operation.min_pitch).torque * speeds
    power *= drivetrain.gearbox_efficiency * drivetrain.generator_efficiency
    return winds, np.clip(np.maximum.accumulate(power), 0.0, operation.rated_power)
