"""The H2 pitch gains, scheduled on pitch and on the commanded power (Ma, equations 6.12 to 6.14)."""

from functools import lru_cache
from typing import Any

import numpy as np

from openfast_ctrl.blocks.lookup import Table, surface
from openfast_ctrl.blocks.pi import pi_step
from openfast_ctrl.blocks.pitch import limit_pitch_loop
from openfast_ctrl.controllers.h2_pitch import h2_gains
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.rotor_tables import rotor_tables
from openfast_ctrl.units import DEGREE

# The sensitivity vanishes at fine pitch, where the gains would have no bound: it is held below this.
_FIRST_SCHEDULED_PITCH = 4 * DEGREE


def _shed_torque(turbine: Turbine, pitch: float, torques: Array) -> Array:
    """−∂T/∂β at rated speed, in the wind in which this pitch gives each of the rotor's `torques`."""
    tables, speed = rotor_tables(turbine), turbine.operation.rated_rotor_speed
    winds = speed * turbine.radius / tables.tip_speed_ratio[:0:-1]
    scale = 0.5 * turbine.air_density * turbine.swept_area * turbine.radius * winds**2
    less, level, more = (
        scale * tables.at("cq", tables.tip_speed_ratio[:0:-1], pitch + nudge)
        for nudge in (-DEGREE, 0, DEGREE)
    )
    return np.interp(torques, np.maximum.accumulate(level), (less - more) / (2 * DEGREE))


@lru_cache(maxsize=8)
def power_scheduled_parameters(turbine: Turbine, speed_tolerance: float) -> dict[str, Any]:
    """Gains on the generator's speed, by pitch and by the power at the generator's shaft."""
    operation, drivetrain = turbine.operation, turbine.drivetrain
    inertia, speed = modal_properties(turbine).drivetrain_inertia, operation.rated_rotor_speed
    pitches = operation.min_pitch + _FIRST_SCHEDULED_PITCH + np.arange(0, 31, 2.0) * DEGREE
    powers = np.linspace(0, operation.rated_power / drivetrain.generator_efficiency, 6)
    torques = powers / drivetrain.gearbox_efficiency / speed
    shed = np.array([_shed_torque(turbine, pitch, torques) for pitch in pitches])
    shed = np.maximum(shed, 0.05 * shed.max())
    weight = operation.max_pitch_rate / (speed_tolerance * speed)
    gains = np.vectorize(h2_gains)(shed / inertia, torques / speed / inertia, weight)
    return {
        "proportional_gain": Table(pitches, powers, gains[0] / drivetrain.gear_ratio),
        "integral_gain": Table(pitches, powers, gains[1] / drivetrain.gear_ratio),
        **{name: getattr(operation, name) for name in ("min_pitch", "max_pitch", "max_pitch_rate")},
    }


@kernel
def power_scheduled_pitch(p: Any, s: Any, speed_error: float, power: float, m: Any) -> float:
    limit_pitch_loop(p, s, p.min_pitch, m)
    s.proportional_gain = surface(p.proportional_gain, s.output, power)
    s.integral_gain = surface(p.integral_gain, s.output, power)
    return pi_step(s, speed_error, m.dt)
