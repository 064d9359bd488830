"""The loads from the blades down to the yaw bearing, and what a controller measures."""

import math
from typing import Any

from openfast_ctrl.discon import swap
from openfast_ctrl.plants.aeroelastic.freedoms import GENERATOR, N_BLADE_MODES, N_BLADES, N_SUPPORT_MODES
from openfast_ctrl.plants.aeroelastic.kinematics import blade_modes, of_rotor, shaft_axes
from openfast_ctrl.plants.aeroelastic.layout import HUB, NACELLE
from openfast_ctrl.plants.aeroelastic.structure import gyroscopic_moment
from openfast_ctrl.plants.aeroelastic.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    get,
    put,
    scaled,
    subtract,
    to_local,
)
from openfast_ctrl.support.jit import HOT, INLINE, kernel


@kernel(**INLINE)
def felt_acceleration(s: Any, lump: Any, blade: int) -> Vector:
    """Gravity less the lump's acceleration: its weight and inertial force, per kilogram."""
    net = add_scaled(get(lump.bias_acceleration), -of_rotor(s.acceleration), get(lump.partials[GENERATOR]))
    for i in range(N_SUPPORT_MODES):
        net = add_scaled(net, -s.acceleration[i], get(lump.partials[i]))
    bending = blade_modes(s.acceleration, blade)
    for i in range(N_BLADE_MODES):
        net = add_scaled(net, -bending[i], get(lump.partials[GENERATOR + 1 + i]))
    return net


@kernel(**INLINE)
def body_force(p: Any, w: Any, body: int) -> Vector:
    """A rigid body's weight and inertial force."""
    turning = cross(get(w.top_angular_acceleration), get(p.body_position[body]))
    return scaled(p.body_mass[body], subtract(get(w.gravity), add(get(w.top_acceleration), turning)))


@kernel(**HOT)
def find_loads(p: Any, s: Any, w: Any, points: Any, lumps: Any) -> None:
    """Applied less inertial loads at the blade roots, the rotor's apex and the yaw bearing."""
    shaft, apex, a = get(p.shaft), get(p.apex), s.acceleration
    linear = angular = force = moment = ZERO
    for i in range(N_SUPPORT_MODES):
        linear = add_scaled(linear, a[i], get(w.translation[i]))
        angular = add_scaled(angular, a[i], get(w.rotation[i]))
    put(w.top_acceleration, linear)
    put(w.top_angular_acceleration, angular)
    for blade in range(N_BLADES):
        pull, about_apex = get(w.aero_force[blade]), get(w.aero_moment[blade])
        for n in range(len(points)):
            net = scaled(points[n].mass, felt_acceleration(s, lumps[blade, n], blade))
            pull = add(pull, net)
            about_apex = add(about_apex, cross(subtract(get(lumps[blade, n].position), apex), net))
        put(w.root_force[blade], pull)
        put(w.root_moment[blade], add_scaled(about_apex, -p.hub_radius, cross(get(w.coned[blade, 2]), pull)))
        force, moment = add(force, pull), add(moment, about_apex)

    hub = body_force(p, w, HUB)
    force, moment = add(force, hub), add(moment, cross(subtract(get(p.body_position[HUB]), apex), hub))
    moment = add_scaled(moment, -p.hub_inertia * (dot(angular, shaft) + of_rotor(a)), shaft)
    put(w.shaft_force, force)
    put(w.shaft_moment, moment)

    nacelle = body_force(p, w, NACELLE)
    moment = add(add(moment, cross(apex, force)), gyroscopic_moment(p, s, w))
    moment = add_scaled(
        moment, -p.generator_inertia * (dot(angular, shaft) + p.gear_ratio * a[GENERATOR]), shaft
    )
    put(w.yaw_force, add(force, nacelle))
    put(w.yaw_moment, add(moment, cross(get(p.body_position[NACELLE]), nacelle)))


@kernel(**INLINE)
def rotating_axes(p: Any, w: Any) -> tuple[Vector, Vector, Vector]:
    """Along the shaft, across blade 1 and along it."""
    shaft, trailing = get(p.shaft), get(w.coned[0, 1])
    return shaft, trailing, cross(shaft, trailing)


@kernel(**INLINE)
def electrical_power(p: Any, s: Any) -> float:
    efficiency = p.generator_efficiency if s.torque > 0 else 1 / p.generator_efficiency
    return s.torque * p.gear_ratio * s.velocity[GENERATOR] * efficiency


@kernel(**HOT)
def measure_loads(p: Any, s: Any, w: Any, records: Any) -> None:
    """The swap array's records that follow from the solved step."""
    fixed, moment = shaft_axes(p), get(w.shaft_moment)
    for blade in range(N_BLADES):
        root = get(w.root_moment[blade])
        records[swap.ROOT_IN_PLANE_MOMENTS + blade] = dot(get(w.coned[blade, 0]), root)
        records[swap.ROOT_OUT_OF_PLANE_MOMENTS + blade] = dot(get(w.coned[blade, 1]), root)
    records[swap.SHAFT_TORQUE], records[swap.HUB_FIXED_MY], records[swap.HUB_FIXED_MZ] = to_local(
        fixed, moment
    )
    _, records[swap.HUB_ROTATING_MY], records[swap.HUB_ROTATING_MZ] = to_local(rotating_axes(p, w), moment)
    put(records[swap.SHAFT_FORCES :], to_local(fixed, get(w.shaft_force)))
    _, records[swap.YAW_BEARING_MY], records[swap.YAW_BEARING_MZ] = get(w.yaw_moment)
    records[swap.FORE_AFT_ACCELERATION], records[swap.SIDE_SIDE_ACCELERATION], _ = get(w.top_acceleration)
    put(records[swap.NACELLE_ROLL_ACCELERATION :], to_local(fixed, get(w.top_angular_acceleration)))
    records[swap.SHAFT_POWER] = records[swap.SHAFT_TORQUE] * of_rotor(s.velocity)
    records[swap.PITCH_1], records[swap.PITCH_2], records[swap.PITCH_3] = get(s.pitch)
    records[swap.GENERATOR_TORQUE], records[swap.ELECTRICAL_POWER] = s.torque, electrical_power(p, s)


@kernel(**INLINE)
def measure_motion(p: Any, s: Any, w: Any, records: Any) -> None:
    """The records that follow from the state and the wind alone."""
    records[swap.GENERATOR_SPEED] = p.gear_ratio * s.velocity[GENERATOR]
    records[swap.ROTOR_SPEED], records[swap.AZIMUTH] = of_rotor(s.velocity), of_rotor(s.position) % math.tau
    u, v, _ = get(w.hub_wind)
    records[swap.HUB_WIND_SPEED], records[swap.YAW_ERROR] = math.sqrt(u * u + v * v), math.atan2(v, u)
