"""The gear for each steady wind, which trades power against tooth force (equation 3.11)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.support.types import Array
from openfast_ctrl.systems.gearbox.design import Gearbox
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady_loads import rotor_loads

# The text's gears hold full load above 90 % of rated. Well short of that, stall is not doing its job.
_LEAST_FULL_LOAD = 0.85
_SLIP_ITERATIONS = 6


class GearMap(NamedTuple):
    """An entry for each wind."""

    gear: NDArray[np.intp]
    """Counted from 0."""
    torque: Array
    """Of the generator. It is disconnected where it would motor."""
    power: Array
    """On the generator's shaft."""
    force: Array
    rotor_speed: Array
    pitched: NDArray[np.bool_]
    """Where the blades must shed power, because stall does not."""
    allowed: NDArray[np.bool_]
    """For each wind and gear, whether it is within its limits or is held to them by pitch."""


def gear_map(turbine: Turbine, gearbox: Gearbox, winds: Array, weight: float) -> GearMap:
    """`weight` is the text's α: 1 asks for most power, and 0 for least force."""
    limit = gearbox.continuous_torque
    torque = np.zeros((len(winds), len(limit)))
    for _ in range(_SLIP_ITERATIONS):
        speed = gearbox.rotor_speed(np.clip(torque, 0, limit))
        driving = rotor_loads(turbine, winds[:, None], speed, gearbox.pitch).torque
        torque = driving * turbine.drivetrain.gearbox_efficiency / gearbox.ratios
    overloaded = torque > limit
    torque = np.minimum(torque, limit)
    power, force = torque * speed * gearbox.ratios, torque * gearbox.force_per_torque

    by_stall = np.where(overloaded, -np.inf, power).max(axis=1)
    needs_pitch = overloaded.any(axis=1) & (by_stall < _LEAST_FULL_LOAD * power.max(axis=1))
    allowed = ~overloaded | needs_pitch[:, None]
    # Signed values rank the gears in a wind too light for any. Ties go to the slowest rotor.
    cost = weight * (1 - power / gearbox.rated_power) + (1 - weight) * force / gearbox.max_force
    gear = np.where(allowed, cost.round(9), np.inf).argmin(axis=1)
    chosen = np.arange(len(winds)), gear
    torque, power, force = (np.maximum(values[chosen], 0.0) for values in (torque, power, force))
    return GearMap(gear, torque, power, force, speed[chosen], overloaded[chosen], allowed)
