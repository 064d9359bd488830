"""Any linear system as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.types import Array

_TIME_TOLERANCE = 0.01  # of a step: the swap array gives the time in single precision


@kernel
def _invert(b: Any, dt: float) -> None:
    """(I − A dt/2)⁻¹ by Gauss-Jordan elimination, since a native law has no LAPACK."""
    work, inverse, order = b.work, b.inverse, len(b.state)
    for i in range(order):
        for j in range(order):
            inverse[i, j] = i == j
            work[i, j] = inverse[i, j] - 0.5 * dt * b.A[i, j]
    for column in range(order):
        pivot = column
        for i in range(column, order):
            if abs(work[i, column]) > abs(work[pivot, column]):
                pivot = i
        scale = 1 / work[pivot, column]
        for j in range(order):
            work[pivot, j], work[column, j] = work[column, j], scale * work[pivot, j]
            inverse[pivot, j], inverse[column, j] = inverse[column, j], scale * inverse[pivot, j]
        for i in range(order):
            factor = 0.0 if i == column else work[i, column]
            for j in range(order):
                work[i, j] -= factor * work[column, j]
                inverse[i, j] -= factor * inverse[column, j]
    b.inverted_for = dt


@kernel
def _add_product(total: Any, keep: float, matrix: Any, vector: Any, scale: float) -> None:
    """total = keep × total + scale × matrix @ vector"""
    for i in range(len(total)):
        product = 0.0
        for j in range(len(vector)):
            product += matrix[i, j] * vector[j]
        total[i] = keep * total[i] + scale * product


@kernel
def _advance(b: Any, dt: float) -> None:
    """From `b.input` to `b.outputs`."""
    if not b.started:
        _add_product(b.state, 1.0, b.rest, b.input, 1.0)
        if b.at_rest:
            _add_product(b.driven, 0.0, b.B, b.input, 1.0)
    if b.sample_time:
        if abs(b.sample_time / dt - np.rint(b.sample_time / dt)) > _TIME_TOLERANCE or dt > 2 * b.sample_time:
            raise ValueError("A discrete LinearSystem needs a step that divides its own: set sample_time.")
        b.elapsed += dt
        if b.started and b.elapsed < b.sample_time - 0.5 * dt:
            return
        b.elapsed = 0.0
        _add_product(b.change, 0.0, b.A, b.state, 1.0)
        _add_product(b.change, 1.0, b.B, b.input, 1.0)
    else:  # the trapezoidal rule: (I − A dt/2) Δx = (A x + B (u + u_before) / 2) dt
        if dt != b.inverted_for:
            _invert(b, dt)
        for i in range(len(b.state)):
            b.change[i] = b.driven[i]
        _add_product(b.driven, 0.0, b.B, b.input, 1.0)
        _add_product(b.change, 0.5, b.B, b.input, 0.5)
        _add_product(b.change, 1.0, b.A, b.state, 1.0)
        _add_product(b.state, 1.0, b.inverse, b.change, dt)
    _add_product(b.outputs, 0.0, b.C, b.state, 1.0)
    _add_product(b.outputs, 1.0, b.D, b.input, 1.0)
    if b.sample_time:
        for i in range(len(b.state)):
            b.state[i] = b.change[i]
    b.started, b.output = True, b.outputs[0]


@kernel
def scalar_step(b: Any, value: float, dt: float) -> float:
    b.input[0] = value
    _advance(b, dt)
    return b.output


@kernel
def vector_step(b: Any, values: Any, dt: float) -> Any:
    if len(values) != len(b.input):
        raise ValueError("A LinearSystem was given the wrong number of inputs.")
    for i in range(len(b.input)):
        b.input[i] = values[i]
    _advance(b, dt)
    return b.outputs


class LinearSystem(Block):
    """Run any linear system of `control` or `scipy.signal`, such as a controller that you designed there.

    A continuous system follows the trapezoidal (Tustin) rule at whatever step it is given. A discrete one
    steps at its own sample time and holds its output in between.

    Args:
        system: A transfer function or a state-space system, `(numerator, denominator)`, or `(A, B, C, D)`.
        at_rest: Start in the steady state of the first input, as a filter does, and not from zero.

    Example:
        >>> import control
        >>> lead = oc.blocks.LinearSystem(control.tf([2, 3], [1, 1]), at_rest=True)
        >>> lead.step(1.0, 0.01)
        3.0
    """

    def __init__(self, system: Any, *, at_rest: bool = False) -> None:
        (a, b, c, d), sample_time = _matrices(system)
        if not a.size:  # a record cannot hold an empty array
            a, b, c = -np.eye(1) * (not sample_time), np.zeros((1, d.shape[1])), np.zeros((len(d), 1))
        rest = np.zeros_like(b)
        if at_rest:
            rates = a - np.eye(len(a)) * bool(sample_time)
            if np.abs(np.linalg.eigvals(rates)).min() < 1e-10:
                raise InputError(
                    "LinearSystem: a system with an integrator has no state of rest. Drop 'at_rest'."
                )
            rest = -np.linalg.solve(rates, b)
        super().__init__(
            **dict(zip("ABCD", (a, b, c, d), strict=True)),
            sample_time=sample_time,
            at_rest=at_rest,
            rest=rest,
            **dict.fromkeys(("work", "inverse"), np.zeros_like(a)),
            **dict.fromkeys(("state", "change", "driven"), np.zeros(len(a))),
            input=np.zeros(d.shape[1]),
            outputs=np.zeros(len(d)),
            **dict.fromkeys(("inverted_for", "elapsed", "output", "started"), 0.0),
        )

    def step(self, value: ArrayLike, dt: float) -> Any:
        """Take the next input, `dt` seconds after the last, and return the output.

        With one input and one output both are numbers. Otherwise give a tuple or an array, and get an array.
        """
        if self.D.shape == (1, 1):
            return scalar_step(self.record, np.asarray(value, float).item(), float(dt))
        return vector_step(self.record, np.array(value, float).ravel(), float(dt)).copy()


def _matrices(system: Any) -> tuple[list[Array], float]:
    """A, B, C and D, and the sample time, which is 0 for a continuous system."""
    from scipy import signal

    try:
        if isinstance(system, tuple | list):
            system = signal.lti(*system)
        sample_time = system.dt
        if isinstance(system, signal.lti | signal.dlti):
            system = system.to_ss()
        parts = (system.A, system.B, system.C, system.D) if hasattr(system, "A") else _realised(system)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            "LinearSystem takes a proper system of control or scipy.signal, (numerator, denominator) or "
            f"(A, B, C, D). This {type(system).__name__} is none: {error}"
        ) from None
    if sample_time is True:
        raise InputError("LinearSystem: this discrete system has no sample time. Give it one, as dt=0.05.")
    matrices = [np.array(part, float, ndmin=2) for part in parts]
    if not all(np.isfinite(matrix).all() for matrix in matrices):
        raise InputError("LinearSystem: the system has a coefficient that is not finite.")
    return matrices, float(sample_time or 0.0)


def _realised(system: Any) -> tuple[Array, ...]:
    """Entry by entry, since `control` needs Slycot for a transfer matrix."""
    import control
    from scipy.linalg import block_diag

    rows, columns = np.indices((system.noutputs, system.ninputs)).reshape(2, -1)
    entries = [control.ss(system[int(i), int(j)]) for i, j in zip(rows, columns, strict=True)]
    a, b, c, d = (block_diag(*(getattr(entry, name) for entry in entries)) for name in "ABCD")
    gather, spread = np.eye(system.noutputs)[:, rows], np.eye(system.ninputs)[columns]
    return a, b @ spread, gather @ c, gather @ d @ spread
