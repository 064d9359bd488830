"""Small state-space systems in plain NumPy. Every run's design uses them, and python-control is slow to import."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb, factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from openfast_ctrl.support.types import Array

Complex = NDArray[np.complex128]
# Beyond this the eigenvectors are too near each other to expand a response in.
_WORST_CONDITION = 1e9


@dataclass(frozen=True, eq=False)
class System:
    """dx/dt = a x + b u, y = c x + d u. `first * second` is in series, with `second` acting first."""

    a: Array
    b: Array
    c: Array
    d: Array

    # So that a NumPy number times a system is a system.
    __array_ufunc__ = None

    @cached_property
    def _modal(self) -> tuple[Complex, Complex | None, Complex | None]:
        """The poles, and c and b in their coordinates where there are such."""
        poles, right = np.linalg.eig(self.a)
        scale = np.abs(right).max(axis=1, initial=1e-300)[:, None]
        try:
            left = np.linalg.inv(right / scale)
        except np.linalg.LinAlgError:
            return poles + 0j, None, None
        if not np.abs(left).max(initial=0) < _WORST_CONDITION:
            return poles + 0j, None, None
        return poles + 0j, self.c @ right, left @ (self.b / scale)

    @property
    def poles(self) -> Complex:
        return self._modal[0]

    def frequency_response(
        self, omega: ArrayLike, rows: Any = slice(None), columns: Any = slice(None)
    ) -> Complex:
        """Of shape (frequency, output, input), at `omega` (rad/s)."""
        s, (poles, c, b) = 1j * np.atleast_1d(omega), self._modal
        d = self.d[rows][:, columns]
        if c is None or b is None:
            pencil = s[:, None, None] * np.eye(len(poles)) - self.a
            return self.c[rows] @ np.linalg.solve(pencil, self.b[None, :, columns]) + d
        residues = np.einsum("in,nj->nij", c[rows], b[:, columns]).reshape(len(poles), d.size)
        return ((1 / (s[:, None] - poles)) @ residues).reshape(len(s), *d.shape) + d

    def at(self, omega: ArrayLike) -> Complex:
        """The response of a system with one input and one output."""
        return self.frequency_response(omega)[:, 0, 0]

    def __mul__(self, other: "System | float") -> "System":
        if not isinstance(other, System):
            return System(self.a, self.b, self.c * other, self.d * other)
        a = diagonal([other.a, self.a])
        a[len(other.a) :, : len(other.a)] = self.b @ other.c
        return System(
            a, np.vstack([other.b, self.b @ other.d]), np.hstack([self.d @ other.c, self.c]), self.d @ other.d
        )

    def __rmul__(self, gain: float) -> "System":
        return self * gain

    def __neg__(self) -> "System":
        return self * -1.0

    def __add__(self, other: "System") -> "System":
        b, c = np.vstack([self.b, other.b]), np.hstack([self.c, other.c])
        return System(diagonal([self.a, other.a]), b, c, self.d + other.d)


def diagonal(blocks: Sequence[Array]) -> Array:
    """Blocks of any shape, empty ones too, along the diagonal."""
    ends = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0)
    whole = np.zeros(ends[-1])
    for block, first, last in zip(blocks, ends, ends[1:], strict=False):
        whole[first[0] : last[0], first[1] : last[1]] = block
    return whole


def transfer(numerator: ArrayLike, denominator: ArrayLike = 1.0) -> System:
    """A ratio of polynomials in s, with the highest power first."""
    top, bottom = (np.trim_zeros(np.array(side, float, ndmin=1), "f") for side in (numerator, denominator))
    if len(top) > len(bottom) or not len(bottom):
        raise ValueError("A transfer function's numerator cannot be of higher order than its denominator.")
    top, bottom = np.r_[np.zeros(len(bottom) - len(top)), top] / bottom[0], bottom / bottom[0]
    order = len(bottom) - 1 if top.any() else 0
    a = np.eye(order, k=-1)
    a[:1] = -bottom[1 : order + 1]
    return System(a, np.eye(order, 1), (top - top[0] * bottom)[None, 1 : order + 1], top[None, :1])


def delay(seconds: float, order: int = 4) -> System:
    """Padé's approximation of a pure delay."""
    terms = [comb(order, k) * factorial(2 * order - k) * seconds**k for k in range(order, -1, -1)]
    return transfer(np.array(terms) * (-1.0) ** np.arange(order, -1, -1), terms)
