"""The constants that ServoDyn hands a Bladed-style library."""

from openfast_ctrl.errors import unknown
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.rotor_tables import best_power_point
from openfast_ctrl.units import RPM


def bladed_constants(turbine: Turbine) -> dict[str, float]:
    """Under ServoDyn's names and units: those that the turbine states, and the rest from its ratings."""
    operation, drivetrain, stated = turbine.operation, turbine.drivetrain, turbine.servo.constants
    constants = {
        "NacYaw_North": 0.0,
        "Ptch_SetPnt": operation.min_pitch_deg,
        "Ptch_Min": operation.min_pitch_deg,
        "Ptch_Max": operation.max_pitch_deg,
        "PtchRate_Min": -operation.max_pitch_rate_deg,
        "PtchRate_Max": operation.max_pitch_rate_deg,
        "Gain_OM": stated["Gain_OM"] if "Gain_OM" in stated else _optimal_mode_gain(turbine),
        "GenSpd_MinOM": operation.min_rotor_speed_rpm * drivetrain.gear_ratio,
        "GenSpd_MaxOM": turbine.rated_generator_speed / RPM,
        "GenSpd_Dem": turbine.rated_generator_speed / RPM,
        "GenTrq_Dem": turbine.rated_generator_torque,
        "GenPwr_Dem": operation.rated_power,
    }
    if strange := stated.keys() - constants.keys():
        raise unknown("key of servo.constants", strange.pop(), constants)
    return constants | stated


def _optimal_mode_gain(turbine: Turbine) -> float:
    """Generator torque over its speed squared, at the best tip-speed ratio."""
    (ratio, cp), drivetrain = best_power_point(turbine), turbine.drivetrain
    power = 0.5 * turbine.air_density * turbine.swept_area * cp * drivetrain.gearbox_efficiency
    return power * (turbine.radius / (ratio * drivetrain.gear_ratio)) ** 3
