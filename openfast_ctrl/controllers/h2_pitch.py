"""PI pitch gains that minimise an H2 norm of speed error and pitch rate (Ma, equations 4.9 to 4.15)."""

import warnings
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from openfast_ctrl.blocks.lookup import Table, curve
from openfast_ctrl.blocks.multiblade import set_collective
from openfast_ctrl.blocks.pi import pi_step
from openfast_ctrl.blocks.pitch import (
    PITCH_STATE,
    SPEED_STATE,
    filter_speed,
    limit_pitch_loop,
    speed_filter_corner,
)
from openfast_ctrl.blocks.torque import (
    TORQUE_STATE,
    limit_torque,
    optimal_gain,
    torque_demand,
    torque_parameters,
)
from openfast_ctrl.errors import OpenfastCtrlWarning
from openfast_ctrl.runtime.base import NativeController
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.steady import operating_point, rated_wind_speed
from openfast_ctrl.turbine.steady_loads import rotor_loads
from openfast_ctrl.units import DEGREE

# The sensitivity vanishes at fine pitch, where the gains would have no bound: it is held below this.
_FIRST_SCHEDULED_PITCH = 4 * DEGREE
_SCHEDULE = np.arange(0, 41, 1.0) * DEGREE
_USUAL_TOLERANCE = 0.12
# The design knows no tower. A loop whose crossover nears the fore-aft frequency takes that mode's damping.
_HIGHEST_CROSSOVER = 0.65


def h2_gains(authority: float, instability: float, weight: float) -> tuple[float, float]:
    """Proportional and integral gain on the rotor's speed.

    `authority` is S/J, the rotor's deceleration per radian of pitch; `instability` is a = P/(ω²J), which
    constant power brings; and `weight` is √W, the pitch rate that costs as much as a unit of speed error.
    """
    a = instability
    quartic = np.polymul([9, -2 * a, a**2], [1, 2 * a, a**2])
    roots = np.roots(np.polysub(quartic, [(2 * weight * authority) ** 2]))
    # With too little weight no root exceeds a, and the integral gain would turn negative.
    k1 = max([1.5 * a, *roots.real[np.abs(roots.imag) < 1e-9]])
    return (k1 + a) / authority, (k1**2 - a**2) / 2 / authority


def _sensitivity(turbine: Turbine, pitches: Array) -> Array:
    """S, the torque shed per radian, along the steady operating points of Region 3."""
    operation, rated = turbine.operation, rated_wind_speed(turbine)
    winds = np.linspace(rated + 0.2, max(operation.cut_out_wind, rated + 2) + 5, 12)
    steady = np.array([operating_point(turbine, wind).pitch for wind in winds])
    less, more = (
        rotor_loads(turbine, winds, operation.rated_rotor_speed, steady + n).torque for n in (-DEGREE, DEGREE)
    )
    shed = np.maximum.accumulate((less - more) / (2 * DEGREE))
    held = np.maximum(pitches, operation.min_pitch + _FIRST_SCHEDULED_PITCH)
    return np.maximum(np.interp(held, steady, shed), 0.1 * shed[-1])


@kernel
def scheduled_pitch(p: Any, s: Any, speed_error: float, m: Any) -> float:
    """One step on the generator's speed error. The gain goes inside the integral, so that it has no bump."""
    limit_pitch_loop(p, s, p.min_pitch, m)
    s.proportional_gain, s.integral_gain = (
        curve(p.proportional_gain, s.output),
        curve(p.integral_gain, s.output),
    )
    return pi_step(s, speed_error, m.dt)


@kernel
def h2_law(p: Any, s: Any, m: Any, d: Any) -> None:
    filter_speed(p, s, m)
    filter_speed(p.pitch, s.pitch_input, m)
    pitch = scheduled_pitch(p.pitch, s.pitch, s.pitch_input.speed - p.speed_setpoint, m)
    set_collective(d, pitch)
    torque = torque_demand(p.torque, s.speed, pitch)
    d.torque = limit_torque(p, s, torque, m)


class H2Pitch(NativeController):
    """Ma's H2 gain-scheduled PI pitch, with the baseline's torque law."""

    speed_tolerance: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """The speed error, over rated speed, that costs as much as pitching at the rate limit.

    By default 0.12, or more on a tower so soft that the loop would shake it.
    """
    filter_factor: PositiveFloat = 4.0
    """The corner of the pitch loop's speed filter, over the baseline's."""

    law = h2_law

    def parameters(self, turbine: Turbine) -> dict[str, Any]:
        operation = turbine.operation
        pitches = operation.min_pitch + _SCHEDULE
        proportional, integral = self._gains(turbine, pitches) / turbine.drivetrain.gear_ratio
        return {
            "speed_corner": speed_filter_corner(turbine),
            "speed_setpoint": turbine.rated_generator_speed,
            "max_torque_rate": operation.max_torque_rate,
            "torque": torque_parameters(turbine, optimal_gain(turbine)),
            "pitch": {
                "speed_corner": self.filter_factor * speed_filter_corner(turbine),
                "proportional_gain": Table(pitches, proportional),
                "integral_gain": Table(pitches, integral),
                **{name: getattr(operation, name) for name in ("min_pitch", "max_pitch", "max_pitch_rate")},
            },
        }

    def state(self, turbine: Turbine) -> dict[str, Any]:
        return {**SPEED_STATE, **TORQUE_STATE, "pitch_input": SPEED_STATE, "pitch": PITCH_STATE}

    def _gains(self, turbine: Turbine, pitches: Array) -> Array:
        operation, drivetrain, modes = turbine.operation, turbine.drivetrain, modal_properties(turbine)
        speed = operation.rated_rotor_speed
        power = operation.rated_power / drivetrain.generator_efficiency / drivetrain.gearbox_efficiency
        instability = power / speed**2 / modes.drivetrain_inertia
        authority = _sensitivity(turbine, pitches) / modes.drivetrain_inertia

        def gains(tolerance: float) -> Array:
            weight = operation.max_pitch_rate / (tolerance * speed)
            return np.transpose([h2_gains(each, instability, weight) for each in authority])

        # The crossover is highest in the strongest wind, and goes nearly as 1 / √tolerance.
        crossover = gains(_USUAL_TOLERANCE)[0, -1] * authority[-1]
        least = _USUAL_TOLERANCE * (crossover / (_HIGHEST_CROSSOVER * modes.fore_aft.frequency)) ** 2
        if self.speed_tolerance is not None and self.speed_tolerance < round(least, 3):
            warnings.warn(
                f"With a 'speed_tolerance' below {least:.3f}, h2-pitch can shake the tower of {turbine.name} "
                "in strong wind.",
                OpenfastCtrlWarning,
                stacklevel=2,
            )
        return gains(self.speed_tolerance or max(_USUAL_TOLERANCE, least))
