"""The gearbox and its induction generator, as a torque on a plant whose own gear ratio is fixed.

Speeds and torques here are on the plant's high-speed shaft. `ratio` turns them into the generator's.
"""

from typing import Any

import numpy as np

from openfast_ctrl.support.jit import kernel
from openfast_ctrl.systems.gearbox.damage import damage_rate
from openfast_ctrl.systems.gearbox.design import Gearbox
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties


def emulation_parameters(turbine: Turbine, gearbox: Gearbox, shift_torque: float) -> dict[str, Any]:
    """`shift_torque` is the share of rated torque that changes the rotor's speed in a shift."""
    plant_ratio = turbine.drivetrain.gear_ratio
    ratios = gearbox.ratios / plant_ratio
    inertia = modal_properties(turbine).drivetrain_inertia / plant_ratio**2
    return {
        "ratio": ratios,
        "synchronous_speed": gearbox.synchronous_speed,
        "torque_slope": gearbox.torque_slope,
        "continuous_torque": gearbox.continuous_torque,
        "peak_torque": np.minimum(
            (1 + shift_torque) * gearbox.continuous_torque, gearbox.max_force / gearbox.force_per_torque
        ),
        "plant_max_torque": turbine.operation.max_torque,
        "shift_acceleration": shift_torque * gearbox.rated_torque * ratios[-1] / inertia,
        "force_per_torque": gearbox.force_per_torque,
        "allowable_force": gearbox.allowable_force,
    }


def emulation_state(gearbox: Gearbox) -> dict[str, Any]:
    names = "gear", "no_load_speed", "ratio", "peak_torque", "torque", "force", "shifting"
    return dict.fromkeys(names, 0.0) | {"damage": np.zeros(len(gearbox.ratios))}


@kernel
def speed_at(p: Any, s: Any, torque: float) -> float:
    """The speed at which the gearbox brakes the plant with this torque."""
    return s.no_load_speed + torque / (p.torque_slope * s.ratio**2)


@kernel
def gearbox_torque(p: Any, s: Any, gear: int, m: Any) -> float:
    """One step in `gear`, or on the way to it.

    A shift moves the no-load speed along a ramp, which waits while the torque is at either limit.
    """
    target = p.synchronous_speed / p.ratio[gear]
    if m.first:  # a rotor that starts at another gear's speed starts in a shift
        slip = p.continuous_torque[gear] / (p.torque_slope * p.ratio[gear])
        near = min(max(target, m.generator_speed - slip), m.generator_speed)
        s.no_load_speed = min(max(near, p.synchronous_speed / p.ratio[0]), p.synchronous_speed / p.ratio[-1])
    step = p.shift_acceleration * m.dt
    if target < s.no_load_speed and s.torque < s.peak_torque:
        s.no_load_speed = max(s.no_load_speed - step, target)
    elif target > s.no_load_speed and s.torque > 0:
        s.no_load_speed = min(s.no_load_speed + step, target)
    s.gear, s.shifting = gear + 1, s.no_load_speed != target
    s.ratio = p.synchronous_speed / s.no_load_speed
    s.peak_torque = min(s.ratio * p.peak_torque[gear], p.plant_max_torque)
    slip_torque = p.torque_slope * s.ratio**2 * (m.generator_speed - s.no_load_speed)
    s.torque = min(max(slip_torque, 0.0), s.peak_torque)

    carried = s.torque if m.first else max(m.generator_torque, 0.0)
    s.force = carried / s.ratio * p.force_per_torque[gear]
    s.damage[gear] += damage_rate(s.force, p.allowable_force[gear], abs(s.ratio * m.generator_speed)) * m.dt
    return s.torque
