"""PI pitch gains that minimise an H2 norm of speed error and pitch rate (Ma, equations 4.9 to 4.15)."""

from functools import lru_cache
from itertools import product
from typing import Annotated, Any, NamedTuple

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
from openfast_ctrl.controllers.tuning import loops
from openfast_ctrl.controllers.tuning.base import REGION25, TunedController
from openfast_ctrl.controllers.tuning.search import Choices, Knob
from openfast_ctrl.controllers.tuning.speed_loop import EASED_MERIT
from openfast_ctrl.linear.model import Point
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
_USUAL_TOLERANCE = 0.12  # of rated speed; our own choice
_TOLERANCES = np.round(_USUAL_TOLERANCE * 1.12 ** np.arange(19), 3).tolist()  # up to 0.92
_REGAINED_PITCH = 20 * DEGREE
_FILTER_FACTORS = 4.0, 2.0, 1.0


class H2Tuning(NamedTuple):
    tolerance: float
    filter_factor: float
    regained: float
    """How far the tolerance returns to the usual one in strong wind, where the margins are wider."""
    eased: bool
    """Whether the torque is held near rated wind, in place of the power."""

    def cost(self) -> float:
        """The gains go nearly as 1 / √tolerance. A slower filter must win more than a step of it."""
        mean = self.tolerance * (_USUAL_TOLERANCE / self.tolerance) ** (self.regained / 2)
        return mean / EASED_MERIT ** (2 * self.eased) / self.filter_factor**0.25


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


@lru_cache(maxsize=8)
def _sensitivity(turbine: Turbine) -> Array:
    """S, the torque shed per radian, along the steady operating points of Region 3."""
    operation, rated = turbine.operation, rated_wind_speed(turbine)
    winds = np.linspace(rated + 0.2, max(operation.cut_out_wind, rated + 2) + 5, 12)
    steady = np.array([operating_point(turbine, wind).pitch for wind in winds])
    less, more = (
        rotor_loads(turbine, winds, operation.rated_rotor_speed, steady + n).torque for n in (-DEGREE, DEGREE)
    )
    shed = np.maximum.accumulate((less - more) / (2 * DEGREE))
    held = operation.min_pitch + np.maximum(_SCHEDULE, _FIRST_SCHEDULED_PITCH)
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


class H2Pitch(TunedController):
    """Ma's H2 gain-scheduled PI pitch, with the baseline's torque law."""

    speed_tolerance: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """The speed error, over rated speed, that costs as much as pitching at the rate limit.

    By default 0.12, or more where the margins need it.
    """
    filter_factor: PositiveFloat | None = None
    """The corner of the pitch loop's speed filter, over the baseline's. By default 4, or less where a
    blade's mode would take the margins."""

    law = h2_law

    def tuning(self, turbine: Turbine) -> H2Tuning:
        return H2Tuning(*self._design(turbine).choices["speed_loop"])

    def _knobs(self, turbine: Turbine) -> list[Knob]:
        tolerances = [self.speed_tolerance] if self.speed_tolerance else _TOLERANCES
        factors = [self.filter_factor] if self.filter_factor else _FILTER_FACTORS
        regained = [0.0] if self.speed_tolerance else [0.0, 0.5, 1.0]
        tunings = map(H2Tuning._make, product(tolerances, factors, regained, (False, True)))
        ladder = sorted(tunings, key=H2Tuning.cost)
        return [REGION25, Knob("speed_loop", ladder, self._stated("speed_tolerance", "filter_factor"), True)]

    def _laws(self, turbine: Turbine, p: dict[str, Any], point: Point) -> loops.Laws:
        floor, loop = turbine.operation.min_pitch, p["pitch"]
        gains = (loop[name].step(point.pitch) for name in ("proportional_gain", "integral_gain"))
        slope = loops.torque_slope(p["torque"], point, turbine.drivetrain.gear_ratio, floor)
        return {
            loops.PITCH: loops.pi(*gains) * loops.lag(loop["speed_corner"]) * float(point.pitch > floor),
            loops.TORQUE: loops.lag(p["speed_corner"]) * slope,
        }

    def _parameters(self, turbine: Turbine, choices: Choices) -> dict[str, Any]:
        operation = turbine.operation
        pitches = operation.min_pitch + _SCHEDULE
        tolerance, filter_factor, regained, eased = choices["speed_loop"] or (
            _USUAL_TOLERANCE,
            1.0,
            0.0,
            False,
        )
        proportional, integral = _schedule(turbine, tolerance, regained) / turbine.drivetrain.gear_ratio
        return {
            "speed_corner": speed_filter_corner(turbine),
            "speed_setpoint": turbine.rated_generator_speed,
            "max_torque_rate": operation.max_torque_rate,
            "torque": torque_parameters(
                turbine, optimal_gain(turbine), steepness=choices["region25"], eased=eased
            ),
            "pitch": {
                "speed_corner": filter_factor * speed_filter_corner(turbine),
                "proportional_gain": Table(pitches, proportional),
                "integral_gain": Table(pitches, integral),
                **{name: getattr(operation, name) for name in ("min_pitch", "max_pitch", "max_pitch_rate")},
            },
        }

    def state(self, turbine: Turbine) -> dict[str, Any]:
        return {**SPEED_STATE, **TORQUE_STATE, "pitch_input": SPEED_STATE, "pitch": PITCH_STATE}


@lru_cache(maxsize=64)
def _schedule(turbine: Turbine, tolerance: float, regained: float) -> Array:
    """Both gains on the rotor's speed, at each pitch of the schedule."""
    operation, drivetrain = turbine.operation, turbine.drivetrain
    speed, inertia = operation.rated_rotor_speed, modal_properties(turbine).drivetrain_inertia
    power = operation.rated_power / drivetrain.generator_efficiency / drivetrain.gearbox_efficiency
    tolerances = tolerance * (_USUAL_TOLERANCE / tolerance) ** (
        regained * np.minimum(_SCHEDULE / _REGAINED_PITCH, 1)
    )
    pairs = zip(_sensitivity(turbine) / inertia, operation.max_pitch_rate / (tolerances * speed), strict=True)
    return np.transpose(
        [h2_gains(authority, power / speed**2 / inertia, weight) for authority, weight in pairs]
    )
