"""The structure's integrator: Newmark's average-acceleration rule, with one correction a step."""

from typing import Any

from openfast_ctrl.plants.aeroelastic.freedoms import GENERATOR, N_DOF
from openfast_ctrl.plants.aeroelastic.structure import gearbox_factor
from openfast_ctrl.support.jit import HOT, INLINE, kernel


@kernel(**INLINE)
def predict(s: Any, dt: float) -> None:
    for i in range(N_DOF):
        s.position[i] += dt * (s.velocity[i] + 0.5 * dt * s.acceleration[i])
        s.velocity[i] += dt * s.acceleration[i]


@kernel(**INLINE)
def _factor(matrix: Any) -> None:
    """L D Lᵀ on the lower triangle, in place. The diagonal holds 1/D, and the upper triangle L D."""
    for i in range(N_DOF):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[k, i] * matrix[j, k]
            matrix[j, i] = value
            matrix[i, j] = value * matrix[j, j] if j < i else 1 / value


@kernel(**INLINE)
def _substitute(matrix: Any, vector: Any) -> None:
    for i in range(N_DOF):
        value = vector[i]
        for k in range(i):
            value -= matrix[i, k] * vector[k]
        vector[i] = value
    for i in range(N_DOF - 1, -1, -1):
        value = vector[i] * matrix[i, i]
        for k in range(i + 1, N_DOF):
            value -= matrix[k, i] * vector[k]
        vector[i] = value


@kernel(**INLINE)
def _brake(p: Any, s: Any, w: Any, dt: float) -> None:
    """Dry friction: the torque that would hold the generator still, or as much of it as the brake has."""
    for i in range(N_DOF):
        w.brake_response[i] = gearbox_factor(p, s.brake) if i == GENERATOR else 0.0
    _substitute(w.matrix, w.brake_response)
    coasting = s.velocity[GENERATOR] + dt * (0.5 * s.acceleration[GENERATOR] + w.force[GENERATOR])
    holding = coasting / (dt * w.brake_response[GENERATOR] + 1e-300)
    w.brake_torque = min(max(holding, -s.brake), s.brake)
    for i in range(N_DOF):
        w.force[i] -= w.brake_torque * w.brake_response[i]


@kernel(**HOT)
def correct(p: Any, s: Any, w: Any, dt: float) -> None:
    """Balance the assembled forces at the predicted state, with stiffness and damping taken implicitly.

    A `dt` of 0 only solves for the acceleration.
    """
    for i in range(N_DOF):
        for j in range(i):
            w.force[i] -= w.matrix[i, j] * s.acceleration[j]
            w.force[j] -= w.matrix[i, j] * s.acceleration[i]
        w.force[i] -= w.matrix[i, i] * s.acceleration[i]
    for i in range(N_DOF):
        for j in range(i + 1):
            implicit = 0.25 * dt * (p.damping[i, j] + p.damping[j, i] + dt * p.stiffness[i, j])
            w.matrix[i, j] = (w.matrix[i, j] + implicit) * p.free[i] * p.free[j]
        w.matrix[i, i] += 1 - p.free[i]
        w.force[i] *= p.free[i]
    _factor(w.matrix)
    _substitute(w.matrix, w.force)  # from here on it holds the change in acceleration
    w.brake_torque = 0.0
    if s.brake:
        _brake(p, s, w, dt)
    for i in range(N_DOF):
        s.acceleration[i] += w.force[i]
        s.velocity[i] += 0.5 * dt * w.force[i]
        s.position[i] += 0.25 * dt * dt * w.force[i]
