"""Balanced reduction. python-control's needs Slycot, which has no wheels."""

import numpy as np
from scipy.linalg import matrix_balance, schur, solve_continuous_lyapunov, solve_sylvester

from openfast_ctrl.errors import InputError
from openfast_ctrl.linear.feedback import NEUTRAL_GROWTH
from openfast_ctrl.linear.systems import System
from openfast_ctrl.support.types import Array


def reduced(system: System, order: int) -> System:
    """With at most `order` states, the same steady gains, and every pole that does not decay."""
    if order >= len(system.a):
        return system
    decaying, lasting = _split(system)
    if order < max(len(lasting.a), 1):
        raise InputError(
            f"The order is {order}, but this model needs {max(len(lasting.a), 1)} or more states."
        )
    # Inputs and outputs have unlike units, so each is scaled to a like size of response.
    sizes = np.abs(decaying.frequency_response(np.geomspace(0.03, 30, 40))).mean(axis=0)
    rows, columns = np.ones(len(sizes)), np.ones(sizes.shape[1])
    for _ in range(5):
        columns = _inverse((rows[:, None] * sizes).max(axis=0))
        rows = _inverse((sizes * columns).max(axis=1))
    a, b, c = decaying.a, decaying.b, decaying.c
    reached, seen = _gramian_root(a, b * columns), _gramian_root(a.T, c.T * rows)
    left, values, right = np.linalg.svd(seen.T @ reached)
    order = min(order - len(lasting.a), int(np.count_nonzero(values > 1e-10 * values[0])))
    scale = values[:order] ** -0.5
    into, back = (seen @ left[:, :order] * scale).T, reached @ right[:order].T * scale
    # Truncating the system in 1/s, which has the same Gramians, keeps the response at s = 0.
    inverse = np.linalg.inv(a)
    small = np.linalg.inv(into @ inverse @ back)
    small_b, small_c = small @ into @ inverse @ b, c @ inverse @ back @ small
    d = system.d - c @ inverse @ b + c @ inverse @ back @ small_b
    return System(small, small_b, small_c, d) + lasting


def _inverse(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _gramian_root(a: Array, b: Array) -> Array:
    values, vectors = np.linalg.eigh(solve_continuous_lyapunov(a, -b @ b.T))
    return vectors * np.sqrt(np.maximum(values, 0))


def _split(system: System) -> tuple[System, System]:
    """The part that decays and the part that does not, which add up to the system less its direct gain."""
    a, (scale, _) = matrix_balance(system.a, permute=False, separate=True)
    a, basis, count = schur(a, sort=lambda real, imaginary: real < -NEUTRAL_GROWTH)
    b, c = basis.T @ (system.b / scale[:, None]), system.c * scale @ basis
    first, second = slice(count), slice(count, None)
    link = np.zeros((count, len(a) - count))
    if link.size:
        link = solve_sylvester(a[first, first], -a[second, second], -a[first, second])
    return (
        System(a[first, first], b[first] - link @ b[second], c[:, first], 0 * system.d),
        System(a[second, second], b[second], c[:, first] @ link + c[:, second], 0 * system.d),
    )
