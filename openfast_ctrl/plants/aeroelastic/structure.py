"""The equations of motion by Kane's method: `w.matrix` × acceleration = `w.force`.

Only the matrix's lower triangle is formed.
"""

from typing import Any

from openfast_ctrl.plants.aeroelastic.freedoms import (
    FIRST_BLADE_MODE,
    GENERATOR,
    N_BLADE_MODES,
    N_BLADES,
    N_DOF,
    N_PARTIALS,
    N_SUPPORT_MODES,
    TWIST,
)
from openfast_ctrl.plants.aeroelastic.layout import WEIGHTED_LENGTH
from openfast_ctrl.plants.aeroelastic.vectors import Vector, add, cross, dot, get, scaled
from openfast_ctrl.support.jit import HOT, INLINE, kernel


@kernel(**INLINE)
def _freedom(partial: int, blade: int) -> int:
    """The freedom behind a row of `partials`. The twist's equation is made from the generator's."""
    return partial if partial <= GENERATOR else partial + 1 + N_BLADE_MODES * blade


@kernel(**INLINE)
def _summed(w: Any, i: int, j: int) -> float:
    """Σ mass × the dot product of two of the lumps' vectors."""
    total = 0.0
    for k in range(WEIGHTED_LENGTH):
        total += w.weighted[i, k] * w.weighted[j, k]
    return total


@kernel(**INLINE)
def _add_blade(p: Any, w: Any, points: Any, lumps: Any, blade: int) -> None:
    for n in range(len(points)):
        lump, weight = lumps[blade, n], points[n].root_mass
        for k in range(3):
            for i in range(N_PARTIALS):
                w.weighted[i, 3 * n + k] = weight * lump.partials[i, k]
            w.weighted[N_PARTIALS, 3 * n + k] = weight * lump.bias_acceleration[k]
    for i in range(N_PARTIALS):
        w.force[_freedom(i, blade)] += _summed(w, i, N_PARTIALS)
        for j in range(i + 1):
            w.matrix[_freedom(i, blade), _freedom(j, blade)] += _summed(w, i, j)

    aero_force, aero_moment = get(w.aero_force[blade]), get(w.aero_moment[blade])
    about_top = add(aero_moment, cross(get(p.apex), aero_force))
    for i in range(N_SUPPORT_MODES):
        w.force[i] += dot(get(w.translation[i]), aero_force) + dot(get(w.rotation[i]), about_top)
    w.force[GENERATOR] += dot(get(p.shaft), aero_moment)
    for i in range(N_BLADE_MODES):
        w.force[FIRST_BLADE_MODE + N_BLADE_MODES * blade + i] += w.aero_modal[blade, i]


@kernel(**INLINE)
def gyroscopic_moment(p: Any, s: Any, w: Any) -> Vector:
    """On the nacelle, from turning the spinning hub and generator."""
    shaft = get(p.shaft)
    momentum = (
        p.hub_inertia * dot(get(w.spin), shaft) + p.generator_inertia * p.gear_ratio * s.velocity[GENERATOR]
    )
    return scaled(momentum, cross(shaft, get(w.tower_rate)))


@kernel(**INLINE)
def _add_rigid_bodies(p: Any, s: Any, w: Any) -> None:
    shaft = get(p.shaft)
    for i in range(N_SUPPORT_MODES):
        roll = dot(get(w.rotation[i]), shaft)
        w.force[i] += dot(get(w.rotation[i]), gyroscopic_moment(p, s, w))
        w.matrix[GENERATOR, i] += p.hub_inertia * roll
        for j in range(i + 1):
            w.matrix[i, j] += (p.hub_inertia + p.generator_inertia) * roll * dot(get(w.rotation[j]), shaft)
        for body in range(len(p.body_mass)):
            mass, position = p.body_mass[body], get(p.body_position[body])
            partial = add(get(w.translation[i]), cross(get(w.rotation[i]), position))
            w.force[i] += mass * dot(partial, get(w.gravity))
            for j in range(i + 1):
                other = add(get(w.translation[j]), cross(get(w.rotation[j]), position))
                w.matrix[i, j] += mass * dot(partial, other)
    w.matrix[GENERATOR, GENERATOR] += p.hub_inertia


@kernel(**INLINE)
def gearbox_factor(p: Any, torque: float) -> float:
    """The low-speed shaft's torque for a unit of `torque` on the high-speed one."""
    return p.gear_ratio * (1 / p.gearbox_efficiency if torque > 0 else p.gearbox_efficiency)


@kernel(**INLINE)
def _add_drivetrain(p: Any, s: Any, w: Any) -> None:
    """So far the generator's row has held the rotor, which the twist turns just as much."""
    w.force[TWIST] += w.force[GENERATOR]
    for i in range(GENERATOR + 1):
        w.matrix[TWIST, i] = w.matrix[GENERATOR, i]
    for i in range(TWIST, N_DOF):
        w.matrix[i, TWIST] = w.matrix[i, GENERATOR]
    w.matrix[GENERATOR, GENERATOR] += p.gear_ratio**2 * p.generator_inertia
    for i in range(N_SUPPORT_MODES):
        w.matrix[GENERATOR, i] += p.gear_ratio * p.generator_inertia * dot(get(w.rotation[i]), get(p.shaft))
    w.force[GENERATOR] -= s.torque * gearbox_factor(p, s.torque)


@kernel(**HOT)
def assemble(p: Any, s: Any, w: Any, points: Any, lumps: Any) -> None:
    for i in range(N_DOF):
        force = 0.0
        for j in range(N_DOF):
            w.matrix[i, j] = p.mass[i, j]
            force -= p.stiffness[i, j] * s.position[j] + p.damping[i, j] * s.velocity[j]
        w.force[i] = force
    for blade in range(N_BLADES):
        _add_blade(p, w, points, lumps, blade)
    _add_rigid_bodies(p, s, w)
    _add_drivetrain(p, s, w)
