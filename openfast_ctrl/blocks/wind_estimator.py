"""The rotor-effective wind, from the generator's speed and torque and the blades' pitch.

An observer of the rigid drivetrain (Ma, chapter 4) whose second state is the wind. Its gain is divided by
the torque's sensitivity to wind, so that it is equally quick at every operating point.
"""

from typing import Any

from openfast_ctrl.blocks.filters import clip
from openfast_ctrl.blocks.lookup import surface, table_parameters
from openfast_ctrl.blocks.pitch import collective
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.rotor_tables import best_power_point, rotor_tables

ESTIMATOR_STATE = {"rotor_speed": 0.0, "wind": 0.0}
MIN_WIND = 1.0
_MAX_WIND = 50.0
_DAMPING = 0.8
_WIND_STEP = 0.25


def estimator_parameters(turbine: Turbine, frequency: float = 1.0) -> dict[str, Any]:
    """`frequency` is the observer's natural frequency in rad/s."""
    tables, drivetrain = rotor_tables(turbine), turbine.drivetrain
    ratio, cp = best_power_point(turbine)
    scale = 0.5 * turbine.air_density * turbine.swept_area * turbine.radius
    return {
        "frequency": frequency,
        "radius": turbine.radius,
        "inertia": modal_properties(turbine).drivetrain_inertia,
        "gear_ratio": drivetrain.gear_ratio,
        "torque_ratio": drivetrain.gear_ratio / drivetrain.gearbox_efficiency,
        # A stalled rotor's torque hardly rises with the wind; a third of the best point's slope is the floor.
        "min_sensitivity": scale * cp / ratio,
        "torque": table_parameters(scale * tables.cq, tables.tip_speed_ratio, tables.pitch),
    }


@kernel
def aerodynamic_torque(p: Any, rotor_speed: float, wind: float, pitch: float) -> float:
    return wind * wind * surface(p.torque, rotor_speed * p.radius / wind, pitch)


@kernel
def estimate_wind(p: Any, s: Any, m: Any) -> float:
    """One step. The hub's anemometer gives the first value and nothing after it."""
    speed, pitch = m.generator_speed / p.gear_ratio, collective(m)
    if m.first:
        s.rotor_speed = speed
        s.wind = m.hub_wind_speed if m.hub_wind_speed > MIN_WIND else MIN_WIND
        return s.wind
    torque = aerodynamic_torque(p, speed, s.wind, pitch)
    sensitivity = (aerodynamic_torque(p, speed, s.wind + _WIND_STEP, pitch) - torque) / _WIND_STEP
    sensitivity = max(sensitivity, p.min_sensitivity * s.wind)
    s.rotor_speed += (torque - p.torque_ratio * m.generator_torque) / p.inertia * m.dt
    # Implicit in the error, so that no step is too long.
    turn = p.frequency * m.dt
    error = (speed - s.rotor_speed) / (1 + turn * (2 * _DAMPING + turn))
    s.rotor_speed = speed - error
    s.wind = clip(s.wind + p.frequency * turn * p.inertia * error / sensitivity, MIN_WIND, _MAX_WIND)
    return s.wind
