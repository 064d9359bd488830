"""Generator torque against speed: the five regions of NREL/TP-500-38060, section 7.2."""

from typing import Any

from openfast_ctrl.blocks.limits import RateLimit, limit_step, ramp
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.rotor_tables import best_power_point
from openfast_ctrl.units import DEGREE

TORQUE_STATE = {"torque_limit": RateLimit(1.0)}
# NREL/TP-500-38060, section 7.2.
_REGION2_START = 1.3  # of the cut-in speed
_REGION3_START = 0.99  # of rated speed
_SLIP = 0.1  # of Region 2½'s line
_EASED_PITCH = 8 * DEGREE  # over which constant torque gives way to constant power; our own tuning


def optimal_gain(turbine: Turbine) -> float:
    """K of τ = K ω² on the generator's side, which holds the best tip-speed ratio in steady wind."""
    (tip_speed_ratio, cp), drivetrain = best_power_point(turbine), turbine.drivetrain
    power = 0.5 * turbine.air_density * turbine.swept_area * cp * drivetrain.gearbox_efficiency
    return power * (turbine.radius / (tip_speed_ratio * drivetrain.gear_ratio)) ** 3


def torque_parameters(
    turbine: Turbine,
    gain: float,
    *,
    constant_power: bool = True,
    transitions: bool = True,
    steepness: float = 1.0,
    eased: bool = False,
) -> dict[str, float]:
    """Without `transitions` there are no regions 1, 1½ and 2½, and pitch brings the torque up to rated.

    `steepness` is the slope of Region 2½ over that of NREL's slip. Constant power undamps the rotor, which
    a slow pitch loop cannot make good near rated wind: `eased` holds the torque there instead.
    """
    operation = turbine.operation
    power = turbine.rated_generator_torque * turbine.rated_generator_speed
    cut_in = operation.min_rotor_speed * turbine.drivetrain.gear_ratio if transitions else 0.0
    region3_speed = _REGION3_START * turbine.rated_generator_speed
    synchronous = region3_speed * (1 - _SLIP / (1 + _SLIP) / steepness)
    return {
        "gain": gain,
        "cut_in_speed": cut_in,
        "region2_speed": _REGION2_START * cut_in,
        "synchronous_speed": synchronous,
        "region25_slope": power / region3_speed / (region3_speed - synchronous) if transitions else 0.0,
        "region3_pitch_start": operation.min_pitch,
        "region3_pitch_end": operation.min_pitch + DEGREE,
        "rated_shaft_power": power,
        "rated_speed": turbine.rated_generator_speed,
        "min_pitch": operation.min_pitch,
        "constant_power_pitch": operation.min_pitch + eased * _EASED_PITCH,
        "max_torque": operation.max_torque if constant_power else turbine.rated_generator_torque,
        "min_region3_torque": 0.0 if constant_power else turbine.rated_generator_torque,
    }


@kernel
def limit_torque(p: Any, s: Any, torque: float, m: Any) -> float:
    """The demand within `p.max_torque_rate`."""
    s.torque_limit.max_rate = p.max_torque_rate
    return limit_step(s.torque_limit, torque, m.dt)


@kernel
def rated_torque(p: Any, speed: float) -> float:
    """Region 3: constant power, or constant torque."""
    return min(max(p.rated_shaft_power / max(speed, 1e-3), p.min_region3_torque), p.max_torque)


@kernel
def torque_demand(p: Any, speed: float, pitch: float) -> float:
    """From the filtered generator speed and the last collective pitch demand."""
    if speed <= p.cut_in_speed:
        return 0.0
    if speed < p.region2_speed:
        torque = p.gain * p.region2_speed**2 * ramp(speed, p.cut_in_speed, p.region2_speed)
    else:
        torque = max(p.gain * speed * speed, p.region25_slope * (speed - p.synchronous_speed))
    rated = rated_torque(p, speed)
    if p.constant_power_pitch > p.min_pitch:
        easing = 1 - ramp(pitch, p.min_pitch, p.constant_power_pitch)
        rated += easing * (rated_torque(p, p.rated_speed) - rated)
    torque = min(torque, rated)
    return torque + (rated - torque) * ramp(pitch, p.region3_pitch_start, p.region3_pitch_end)
