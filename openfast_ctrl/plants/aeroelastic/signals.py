"""Loads at the places where OpenFAST reports them, for the controller and for the output."""

import math
from typing import Any

from openfast_ctrl.discon import swap
from openfast_ctrl.plants.aeroelastic.layout import GENERATOR, TOWER_MODES, TWIST
from openfast_ctrl.plants.aeroelastic.structure import gyroscopic_moment, modal
from openfast_ctrl.plants.aeroelastic.vectors import (
    ZERO,
    add,
    axes_of,
    cross,
    dot,
    get,
    into,
    out_of,
    plus,
    put,
    scaled,
)
from openfast_ctrl.support.jit import HOT, kernel
from openfast_ctrl.units import GRAVITY
from openfast_ctrl.wind.sampling import velocity_at

# Records that follow from accelerations. Like OpenFAST 5, the plant extrapolates them over the step.
EXTRAPOLATED = (
    *(first + i for first in (swap.ROOT_OUT_OF_PLANE_MOMENTS, swap.ROOT_IN_PLANE_MOMENTS) for i in range(3)),
    *(swap.FORE_AFT_ACCELERATION, swap.SIDE_SIDE_ACCELERATION, swap.SHAFT_TORQUE),
    *range(swap.SHAFT_FORCES, swap.SHAFT_FORCES + 3),
    *range(swap.HUB_ROTATING_MY, swap.YAW_BEARING_MZ + 1),
    *range(swap.NACELLE_ROLL_ACCELERATION, swap.NACELLE_YAW_ACCELERATION + 1),
)


@kernel(**HOT)
def _blade_loads(p: Any, s: Any, points: Any, blade: int, row: Any) -> Any:
    """Applied less inertial loads. Returns the force, and the moment about the apex."""
    force, moment, apex = get(s.aero_force[blade]), get(s.aero_moment[blade]), get(p.apex)
    a = s.acceleration
    accelerations = (a[0], a[1], a[2], a[3], a[GENERATOR] + a[TWIST], *modal(a, blade))
    for n in range(points.shape[1]):
        point = points[blade, n]
        net = get(point.unforced)
        for i in range(8):
            net = plus(net, -accelerations[i], get(point.partials[i]))
        force = plus(force, point.mass, net)
        moment = plus(moment, point.mass, cross(plus(get(point.position), -1.0, apex), net))
    at_root = plus(moment, -p.hub_radius, cross(get(s.coned[blade, 2]), force))
    row.RootMxc[blade], row.RootMyc[blade], _ = into(axes_of(s.coned[blade]), at_root)
    row.RootMxb[blade], row.RootMyb[blade], _ = into(axes_of(s.pitched[blade]), at_root)
    return force, moment


@kernel(**HOT)
def find_loads(p: Any, s: Any, points: Any, row: Any, records: Any) -> None:
    """Sum the loads from the blades down to the ground, into the output `row` and the swap `records`."""
    shaft, apex, a = get(p.shaft), get(p.apex), s.acceleration
    linear = angular = force = moment = ZERO
    for i in range(TOWER_MODES):
        linear, angular = plus(linear, a[i], get(s.translation[i])), plus(angular, a[i], get(s.rotation[i]))
    for blade in range(3):
        blade_force, blade_moment = _blade_loads(p, s, points, blade, row)
        force, moment = add(force, blade_force), add(moment, blade_moment)
        records[swap.ROOT_OUT_OF_PLANE_MOMENTS + blade] = row.RootMyc[blade]
        records[swap.ROOT_IN_PLANE_MOMENTS + blade] = row.RootMxc[blade]
    moment = plus(moment, -p.hub_inertia * (dot(angular, shaft) + a[GENERATOR] + a[TWIST]), shaft)
    shaft_axes = shaft, (0.0, 1.0, 0.0), (-shaft[2], 0.0, shaft[0])
    row.RotTorq, records[swap.HUB_FIXED_MY], records[swap.HUB_FIXED_MZ] = into(shaft_axes, moment)
    records[swap.HUB_ROTATING_MY] = dot(moment, get(s.coned[0, 1]))
    records[swap.HUB_ROTATING_MZ] = dot(moment, cross(shaft, get(s.coned[0, 1])))

    moment = add(add(moment, cross(apex, force)), gyroscopic_moment(p, s))
    moment = plus(moment, -p.generator_inertia * (dot(angular, shaft) + p.gear_ratio * a[GENERATOR]), shaft)
    for body in range(3):
        position = get(p.body_position[body])
        net = scaled(p.body_mass[body], plus(get(s.gravity), -1.0, add(linear, cross(angular, position))))
        force, moment = add(force, net), add(moment, cross(position, net))
        if body == 0:
            row.RotThrust = dot(force, shaft)
            put(records[swap.SHAFT_FORCES :], into(shaft_axes, force))
    row.YawBrMyp, row.YawBrMzp, row.YawBrTAxp, row.YawBrTAyp = moment[1], moment[2], linear[0], linear[1]
    records[swap.YAW_BEARING_MY], records[swap.YAW_BEARING_MZ] = moment[1], moment[2]
    records[swap.FORE_AFT_ACCELERATION], records[swap.SIDE_SIDE_ACCELERATION] = linear[0], linear[1]
    records[swap.SHAFT_TORQUE] = row.RotTorq
    put(records[swap.NACELLE_ROLL_ACCELERATION :], into(shaft_axes, angular))

    axes, lever = axes_of(s.top_axes), plus(get(s.top), -p.base_height, (0.0, 0.0, 1.0))
    row.TwrBsMxt, row.TwrBsMyt, _ = add(out_of(axes, moment), cross(lever, out_of(axes, force)))
    for i in range(TOWER_MODES):
        own = GRAVITY * p.tower_first_moment[i] * s.position[i] - p.tower_second_moment[i] * a[i]
        if i < 2:
            row.TwrBsMyt += own
        else:
            row.TwrBsMxt -= own


@kernel(**HOT)
def measure_motion(p: Any, s: Any, wind: Any, time: float, array: Any) -> None:
    rotor_speed = s.velocity[GENERATOR] + s.velocity[TWIST]
    array[swap.TIME] = time
    array[swap.GENERATOR_SPEED], array[swap.ROTOR_SPEED] = p.gear_ratio * s.velocity[GENERATOR], rotor_speed
    array[swap.AZIMUTH] = (s.position[GENERATOR] + s.position[TWIST]) % (2 * math.pi)
    array[swap.PITCH_1], array[swap.PITCH_2], array[swap.PITCH_3] = get(s.pitch)
    array[swap.PREVIOUS_PITCH_DEMAND] = s.pitch[0]
    array[swap.GENERATOR_TORQUE], array[swap.ELECTRICAL_POWER] = s.torque, s.electrical_power
    array[swap.SHAFT_POWER] = array[swap.SHAFT_TORQUE] * rotor_speed
    x, y, z = add(get(s.top), out_of(axes_of(s.top_axes), get(p.apex)))
    u, v, _ = velocity_at(wind, time, x, y, z)
    array[swap.HUB_WIND_SPEED], array[swap.YAW_ERROR] = math.sqrt(u * u + v * v), math.atan2(v, u)


@kernel(**HOT)
def record_motion(p: Any, s: Any, wind: Any, time: float, row: Any) -> None:
    """The output channels that `find_loads` has not filled."""
    q, shaft = s.position, get(p.shaft)
    row.Wind1VelX, row.Wind1VelY, row.Wind1VelZ = velocity_at(wind, time, 0.0, 0.0, p.hub_height)
    row.Azimuth = (q[GENERATOR] + q[TWIST]) % (2 * math.pi)
    row.GenSpeed, row.RotSpeed = (
        p.gear_ratio * s.velocity[GENERATOR],
        s.velocity[GENERATOR] + s.velocity[TWIST],
    )
    put(row.BldPitch, get(s.pitch))
    row.TTDspFA, row.TTDspSS = q[0] + q[1], q[2] + q[3]
    row.GenTq, row.GenPwr = s.torque, s.electrical_power
    bent = modal(q, 0)
    tip = dot(bent, get(p.tip_shape[:, 0])), dot(bent, get(p.tip_shape[:, 1])), 0.0
    row.OoPDefl1, row.IPDefl1, _ = into(axes_of(s.coned[0]), out_of(axes_of(s.pitched[0]), tip))
    row.RtAeroFxh = row.RtAeroMxh = 0.0
    for blade in range(3):
        row.RtAeroFxh += dot(get(s.aero_force[blade]), shaft)
        row.RtAeroMxh += dot(get(s.aero_moment[blade]), shaft)
    row.RtVAvgxh = s.disc_speed
    if abs(s.disc_speed) > 1e-6:
        row.RtTSR = row.RotSpeed * s.outer_radius / s.disc_speed
        available = 0.5 * p.air_density * math.pi * s.outer_radius**2 * s.disc_speed**3
        row.RtAeroCp = row.RtAeroMxh * row.RotSpeed / available
