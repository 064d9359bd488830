"""Equations of motion by Kane's method, stepped by Newmark's average-acceleration rule."""

import math
from typing import Any

from openfast_ctrl.plants.aeroelastic.layout import FIRST_BLADE_MODE, FREEDOMS, GENERATOR, TOWER_MODES, TWIST
from openfast_ctrl.plants.aeroelastic.vectors import (
    ZERO,
    Vector,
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
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.units import GRAVITY


@kernel(**HOT)
def predict(p: Any, s: Any) -> None:
    for i in range(FREEDOMS):
        s.position[i] += p.dt * (s.velocity[i] + 0.5 * p.dt * s.acceleration[i])
        s.velocity[i] += p.dt * s.acceleration[i]


@kernel(**HOT)
def place_tower_top(p: Any, s: Any) -> None:
    q = s.position
    nod = p.tower_slope[0] * q[0] + p.tower_slope[1] * q[1]
    roll = -p.tower_slope[2] * q[2] - p.tower_slope[3] * q[3]
    axes = (
        (1 - 0.5 * nod**2, 0.5 * nod * roll, -nod),
        (0.5 * nod * roll, 1 - 0.5 * roll**2, roll),
        (nod, -roll, 1 - 0.5 * (nod**2 + roll**2)),
    )
    drop, velocity, rate = 0.0, ZERO, ZERO
    for i in range(TOWER_MODES):
        sinking = 0.0
        for j in range(TOWER_MODES):
            sinking += p.tower_shortening[i, j] * q[j]
        drop += 0.5 * sinking * q[i]
        translation = into(axes, (1.0, 0.0, -sinking) if i < 2 else (0.0, 1.0, -sinking))
        rotation = (0.0, p.tower_slope[i], 0.0) if i < 2 else (-p.tower_slope[i], 0.0, 0.0)
        put(s.translation[i], translation)
        put(s.rotation[i], rotation)
        velocity, rate = plus(velocity, s.velocity[i], translation), plus(rate, s.velocity[i], rotation)
    for i in range(3):
        put(s.top_axes[i], axes[i])
    put(s.top, (q[0] + q[1], q[2] + q[3], p.tower_height - drop))
    put(s.gravity, into(axes, (0.0, 0.0, -GRAVITY)))
    put(s.top_velocity, velocity)
    put(s.tower_rate, rate)
    put(s.spin, plus(rate, s.velocity[GENERATOR] + s.velocity[TWIST], get(p.shaft)))


@kernel(**HOT)
def place_blades(p: Any, s: Any) -> None:
    """Axes x downwind, y towards the trailing edge and z along the blade, before and after pitch."""
    shaft = get(p.shaft)
    up = (-shaft[2], 0.0, shaft[0])
    cone_cosine, cone_sine = math.cos(p.precone), math.sin(p.precone)
    for blade in range(3):
        azimuth = s.position[GENERATOR] + s.position[TWIST] + blade * 2 * math.pi / 3
        radial = plus(scaled(math.cos(azimuth), up), -math.sin(azimuth), (0.0, 1.0, 0.0))
        x = plus(scaled(cone_cosine, shaft), -cone_sine, radial)
        y = cross(radial, shaft)
        z = plus(scaled(cone_cosine, radial), cone_sine, shaft)
        cosine, sine = math.cos(s.pitch[blade]), math.sin(s.pitch[blade])
        pitched = plus(scaled(cosine, x), -sine, y), plus(scaled(sine, x), cosine, y), z
        for i, axis in enumerate((x, y, z)):
            put(s.coned[blade, i], axis)
            put(s.pitched[blade, i], pitched[i])


@kernel(**INLINE)
def modal(values: Any, blade: int) -> Vector:
    first = FIRST_BLADE_MODE + 3 * blade
    return values[first], values[first + 1], values[first + 2]


@kernel(**INLINE)
def bending(point: Any, q: Vector) -> tuple[Any, Vector]:
    """In blade axes: a point's motion for a unit of each mode, and how far `q` has moved it."""
    sinking = into(axes_of(point.shortening), q)
    modes = (
        (point.shape[0, 0], point.shape[0, 1], -sinking[0]),
        (point.shape[1, 0], point.shape[1, 1], -sinking[1]),
        (point.shape[2, 0], point.shape[2, 1], -sinking[2]),
    )
    x, y, z = out_of(modes, q)
    return modes, (x, y, 0.5 * z)


@kernel(**INLINE)
def _freedom(column: int, blade: int) -> int:
    """The freedom behind a column of `partials`. The twist's equation is made from the generator's."""
    return column if column <= GENERATOR else column + 1 + 3 * blade


@kernel(**HOT)
def _add_blade(p: Any, s: Any, points: Any, blade: int) -> None:
    axes, shaft, apex = axes_of(s.pitched[blade]), get(p.shaft), get(p.apex)
    spin, rate = get(s.spin), get(s.tower_rate)
    q, q_rate = modal(s.position, blade), modal(s.velocity, blade)
    precession = cross(rate, spin)
    for n in range(points.shape[1]):
        point = points[blade, n]
        modes, moved = bending(point, q)
        arm = out_of(axes, add(moved, (0.0, 0.0, p.hub_radius + point.span)))
        position = add(apex, arm)
        sliding = out_of(axes, out_of(modes, q_rate))
        # Centripetal, Coriolis and gyroscopic acceleration: all that is there when no freedom accelerates.
        acceleration = add(cross(spin, plus(cross(spin, arm), 2.0, sliding)), cross(precession, arm))
        acceleration = plus(acceleration, -dot(q_rate, into(axes_of(point.shortening), q_rate)), axes[2])
        put(point.position, position)
        put(point.unforced, plus(get(s.gravity), -1.0, acceleration))
        for i in range(TOWER_MODES):
            put(point.partials[i], add(get(s.translation[i]), cross(get(s.rotation[i]), position)))
        put(point.partials[GENERATOR], cross(shaft, arm))
        for i in range(3):
            put(point.partials[5 + i], out_of(axes, modes[i]))
    for i in range(8):
        force = 0.0
        for n in range(points.shape[1]):
            point = points[blade, n]
            force += point.mass * dot(get(point.partials[i]), get(point.unforced))
        s.force[_freedom(i, blade)] += force
        for j in range(i + 1):
            mass = 0.0
            for n in range(points.shape[1]):
                point = points[blade, n]
                mass += point.mass * dot(get(point.partials[i]), get(point.partials[j]))
            s.matrix[_freedom(i, blade), _freedom(j, blade)] += mass

    aero_force, aero_moment = get(s.aero_force[blade]), get(s.aero_moment[blade])
    about_top = add(aero_moment, cross(apex, aero_force))
    for i in range(TOWER_MODES):
        s.force[i] += dot(get(s.translation[i]), aero_force) + dot(get(s.rotation[i]), about_top)
    s.force[GENERATOR] += dot(shaft, aero_moment)
    for i in range(3):
        s.force[FIRST_BLADE_MODE + 3 * blade + i] += s.aero_modal[blade, i]


@kernel(**INLINE)
def gyroscopic_moment(p: Any, s: Any) -> Vector:
    """On the nacelle, from turning the spinning hub and generator."""
    shaft = get(p.shaft)
    momentum = (
        p.hub_inertia * dot(get(s.spin), shaft) + p.generator_inertia * p.gear_ratio * s.velocity[GENERATOR]
    )
    return scaled(momentum, cross(shaft, get(s.tower_rate)))


@kernel(**HOT)
def _add_rigid_bodies(p: Any, s: Any) -> None:
    shaft, ratio = get(p.shaft), p.gear_ratio
    for i in range(TOWER_MODES):
        roll = dot(get(s.rotation[i]), shaft)
        s.force[i] += dot(get(s.rotation[i]), gyroscopic_moment(p, s))
        s.matrix[GENERATOR, i] += p.hub_inertia * roll
        for j in range(i + 1):
            s.matrix[i, j] += (p.hub_inertia + p.generator_inertia) * roll * dot(get(s.rotation[j]), shaft)
        for body in range(3):
            mass, position = p.body_mass[body], get(p.body_position[body])
            partial = add(get(s.translation[i]), cross(get(s.rotation[i]), position))
            s.force[i] += mass * dot(partial, get(s.gravity))
            for j in range(i + 1):
                s.matrix[i, j] += mass * dot(
                    partial, add(get(s.translation[j]), cross(get(s.rotation[j]), position))
                )
    s.matrix[GENERATOR, GENERATOR] += p.hub_inertia

    # So far the generator's row has held the rotor, which the twist turns just as much.
    s.force[TWIST] += s.force[GENERATOR]
    for i in range(GENERATOR + 1):
        s.matrix[TWIST, i] = s.matrix[GENERATOR, i]
    for i in range(TWIST, FREEDOMS):
        s.matrix[i, TWIST] = s.matrix[i, GENERATOR]
    s.matrix[GENERATOR, GENERATOR] += ratio**2 * p.generator_inertia
    for i in range(TOWER_MODES):
        s.matrix[GENERATOR, i] += ratio * p.generator_inertia * dot(get(s.rotation[i]), shaft)
    s.force[GENERATOR] -= (
        ratio * s.torque * (1 / p.gearbox_efficiency if s.torque > 0 else p.gearbox_efficiency)
    )


@kernel(**HOT)
def _solve(matrix: Any, vector: Any) -> None:
    """L D Lᵀ on the lower triangle, in place. The upper triangle holds L D."""
    for i in range(FREEDOMS):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[k, i] * matrix[j, k]
            matrix[j, i] = value
            matrix[i, j] = value * matrix[j, j] if j < i else 1 / value
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
    for i in range(FREEDOMS - 1, -1, -1):
        vector[i] *= matrix[i, i]
        for k in range(i + 1, FREEDOMS):
            vector[i] -= matrix[k, i] * vector[k]


@kernel(**HOT)
def correct(p: Any, s: Any, points: Any, dt: float) -> None:
    """Balance the forces at the predicted state, with stiffness and damping taken implicitly.

    A `dt` of 0 finds the first acceleration.
    """
    for i in range(FREEDOMS):
        force = 0.0
        for j in range(FREEDOMS):
            s.matrix[i, j] = p.mass[i, j]
            force -= p.stiffness[i, j] * s.position[j] + p.damping[i, j] * s.velocity[j]
        s.force[i] = force
    for blade in range(3):
        _add_blade(p, s, points, blade)
    _add_rigid_bodies(p, s)
    for i in range(FREEDOMS):
        for j in range(i):
            s.force[i] -= s.matrix[i, j] * s.acceleration[j]
            s.force[j] -= s.matrix[i, j] * s.acceleration[i]
        s.force[i] -= s.matrix[i, i] * s.acceleration[i]
    for i in range(FREEDOMS):
        for j in range(i + 1):
            implicit = 0.25 * dt * (p.damping[i, j] + p.damping[j, i] + dt * p.stiffness[i, j])
            s.matrix[i, j] = (s.matrix[i, j] + implicit) * p.free[i] * p.free[j]
        s.matrix[i, i] += 1 - p.free[i]
        s.force[i] *= p.free[i]
    _solve(s.matrix, s.force)
    for i in range(FREEDOMS):
        s.acceleration[i] += s.force[i]
        s.velocity[i] += 0.5 * dt * s.force[i]
        s.position[i] += 0.25 * dt * dt * s.force[i]
