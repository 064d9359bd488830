"""Gain-scheduled PI collective pitch: NREL/TP-500-38060, section 7.3."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.blocks.filters import clip, slew
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.steady import frozen_wake_sensitivity, operating_point, rated_wind_speed

PITCH_STATE = {"integral": 0.0, "demand": 0.0}


class Authority(NamedTuple):
    """How much a load falls for each radian of pitch: `at_min_pitch + slope × (pitch − min_pitch)`."""

    at_min_pitch: float
    slope: float


@lru_cache(maxsize=32)
def pitch_authority(turbine: Turbine, load: str) -> Authority:
    """Of the rotor's `torque`, `thrust` or `root_moment`: a line through Region 3, with the wake frozen."""
    rated = rated_wind_speed(turbine)
    winds = np.linspace(rated + 0.1, max(turbine.operation.cut_out_wind, rated + 2), 6)
    pitch = [operating_point(turbine, wind).pitch - turbine.operation.min_pitch for wind in winds]
    fall = np.array([-getattr(frozen_wake_sensitivity(turbine, wind), load) for wind in winds])
    if fall.mean() <= 0:
        raise InputError(f"Pitching to feather does not shed {turbine.name}'s {load}: check its blade.")
    slope, at_min_pitch = np.polyfit(pitch, fall, 1)
    return Authority(max(at_min_pitch, 0.1 * fall.mean()), max(slope, 0.0))


def speed_loop_frequency(turbine: Turbine) -> float:
    """NREL's 0.6 rad/s, or less on a soft tower, which a fast pitch loop would undamp."""
    return min(0.6, 0.3 * modal_properties(turbine).fore_aft.frequency)


def speed_filter_corner(turbine: Turbine) -> float:
    """A quarter of the blade's edgewise frequency (section 7.1), in rad/s."""
    return 0.25 * modal_properties(turbine).blade_edge_frequency


def pitch_parameters(
    turbine: Turbine, frequency: float | None = None, damping: float = 0.7
) -> dict[str, float]:
    """Gains that give the rigid rotor this natural `frequency` (rad/s) and `damping` ratio."""
    frequency = frequency or speed_loop_frequency(turbine)
    authority = pitch_authority(turbine, "torque")
    inertia = modal_properties(turbine).drivetrain_inertia
    scale = inertia / (turbine.drivetrain.gear_ratio * authority.at_min_pitch)
    return {
        "proportional_gain": 2 * damping * frequency * scale,
        "integral_gain": frequency**2 * scale,
        "schedule_slope": authority.slope / authority.at_min_pitch,
        "speed_setpoint": turbine.rated_generator_speed,
        "min_pitch": turbine.operation.min_pitch,
        "max_pitch": turbine.operation.max_pitch,
        "max_pitch_rate": turbine.operation.max_pitch_rate,
    }


@kernel
def collective(m: Any) -> float:
    return (m.pitch[0] + m.pitch[1] + m.pitch[2]) / 3


@kernel
def set_collective(d: Any, pitch: float) -> None:
    for blade in range(3):
        d.pitch[blade] = pitch


@kernel
def pitch_demand(p: Any, s: Any, speed_error: float, floor: float, m: Any) -> float:
    """One step on the generator's speed error, with `floor` as the least pitch. Starts without a bump."""
    if m.first:
        s.demand = clip(collective(m), floor, p.max_pitch)
    factor = 1 / (1 + p.schedule_slope * max(s.demand - p.min_pitch, 0.0))
    if m.first:
        s.integral = (s.demand - p.min_pitch) / factor
    low, high = (floor - p.min_pitch) / factor, (p.max_pitch - p.min_pitch) / factor
    integral = clip(s.integral + p.integral_gain * speed_error * m.dt, low, high)
    target = p.min_pitch + factor * clip(p.proportional_gain * speed_error + integral, low, high)
    s.demand = slew(s.demand, target, p.max_pitch_rate, m.dt)
    if (target - s.demand) * speed_error > 1e-9:  # at the rate limit, the integral waits
        integral = clip(s.integral, low, high)
    s.integral = integral
    return s.demand
