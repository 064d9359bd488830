"""Balanced reduction. python-control's needs Slycot, which has no wheels."""

import numpy as np
from scipy.linalg import matrix_balance, schur, solve_continuous_lyapunov, solve_sylvester

from openfast_ctrl.errors import InputError
from openfast_ctrl.linear.feedback import NEUTRAL_GROWTH
from openfast_ctrl.linear.margins import frequency_grid
from openfast_ctrl.linear.systems import System, transfer
from openfast_ctrl.support.types import Array

_BAND = 0.01, 2 * np.pi  # rad/s, where pitch and torque loops act
_CORNERS = (None, 20.0, 6.0, 2.0, 0.6)  # rad/s, of the low-pass weights that are tried
_FAINT = 0.02  # of a response's peak: in a notch deeper than that, the error is taken against this


def reduced(system: System, order: int) -> System:
    """With at most `order` states, the same steady gains, and every pole that does not decay.

    Plain balancing spends states on tall resonances far above the control band. So it is also done with the inputs
    weighted by low-pass filters, and the result that is closest within the band is taken.
    """
    if order >= len(system.a):
        return system
    decaying, lasting = _split(system)
    if order < max(len(lasting.a), 1):
        raise InputError(
            f"The order is {order}, but this model needs {max(len(lasting.a), 1)} or more states."
        )
    rows, columns = _scales(np.abs(decaying.frequency_response(np.geomspace(0.03, 30, 40))).mean(axis=0))
    a, b, c = decaying.a, decaying.b * columns, decaying.c
    seen, whole = _root(_gramian(a.T, c.T * rows)), System(a, decaying.b, c, system.d)
    found = [
        _truncated(whole, _root(_gramian(a, b, corner)), seen, order - len(lasting.a)) for corner in _CORNERS
    ]
    # Weighting makes a stable result likely, where plain balancing makes it sure.
    sound = [one + lasting for one in found if one is found[0] or (one.poles.real < 0).all()]
    return min(sound, key=lambda one: worst_error(system, one)[0])


def worst_error(whole: System, small: System) -> tuple[float, float, int, int]:
    """The largest relative error in the control band, with its frequency (rad/s), output and input."""
    omega = frequency_grid(np.r_[whole.poles, small.poles], 200)
    omega = omega[(omega >= _BAND[0]) & (omega <= _BAND[1])]
    response = whole.frequency_response(omega)
    peaks = np.abs(response).max(axis=0)
    rows, columns = _scales(peaks)
    # A path that is all but absent, as by symmetry, is judged against the others of its input and output.
    floor = _FAINT * np.maximum(peaks, _FAINT * _inverse(np.outer(rows, columns)))
    errors = np.abs(small.frequency_response(omega) - response) * _inverse(
        np.maximum(np.abs(response), floor)
    )
    line, row, column = np.unravel_index(errors.argmax(), errors.shape)
    return float(errors.max()), float(omega[line]), int(row), int(column)


def _scales(sizes: Array) -> tuple[Array, Array]:
    """Outputs and inputs have unlike units. These factors give each a like size of response."""
    rows, columns = np.ones(len(sizes)), np.ones(sizes.shape[1])
    for _ in range(5):
        columns = _inverse((rows[:, None] * sizes).max(axis=0))
        rows = _inverse((sizes * columns).max(axis=1))
    return rows, columns


def _truncated(system: System, reached: Array, seen: Array, order: int) -> System:
    """From the roots of the two Gramians."""
    a, b, c = system.a, system.b, system.c
    left, values, right = np.linalg.svd(seen.T @ reached)
    order = min(order, int(np.count_nonzero(values > 1e-10 * values[0])))
    scale = values[:order] ** -0.5
    into, back = (seen @ left[:, :order] * scale).T, reached @ right[:order].T * scale
    # Truncating the system in 1/s, which has the same Gramians, keeps the response at s = 0.
    inverse = np.linalg.inv(a)
    small = np.linalg.inv(into @ inverse @ back)
    small_b, small_c = small @ into @ inverse @ b, c @ inverse @ back @ small
    d = system.d - c @ inverse @ b + c @ inverse @ back @ small_b
    return System(small, small_b, small_c, d)


def _inverse(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _gramian(a: Array, b: Array, corner: float | None = None) -> Array:
    """Of the states that `b` reaches, through a second-order low-pass filter on each input if it has a corner."""
    size = len(a)
    if corner:
        one, each = transfer(corner**2, [1, 1.4 * corner, corner**2]), np.eye(b.shape[1])
        weight = System(*(np.kron(each, part) for part in (one.a, one.b, one.c, one.d)))
        series = System(a, b, np.zeros((0, size)), np.zeros((0, len(each)))) * weight
        a, b = series.a, series.b
    return solve_continuous_lyapunov(a, -b @ b.T)[-size:, -size:]


def _root(gramian: Array) -> Array:
    values, vectors = np.linalg.eigh(gramian)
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
