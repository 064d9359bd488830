"""Three-vectors as tuples, which the compiler keeps in registers."""

from typing import Any

from openfast_ctrl.support.jit import INLINE, kernel

Vector = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)
DOWNWIND, LEFT, UP = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


@kernel(**INLINE)
def get(array: Any) -> Vector:
    return array[0], array[1], array[2]


@kernel(**INLINE)
def put(array: Any, a: Vector) -> None:
    array[0], array[1], array[2] = a


@kernel(**INLINE)
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel(**INLINE)
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel(**INLINE)
def scaled(k: float, a: Vector) -> Vector:
    return k * a[0], k * a[1], k * a[2]


@kernel(**INLINE)
def add_scaled(a: Vector, k: float, b: Vector) -> Vector:
    """a + k b"""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@kernel(**INLINE)
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel(**INLINE)
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel(**INLINE)
def axes_of(rows: Any) -> tuple[Vector, Vector, Vector]:
    return (
        (rows[0, 0], rows[0, 1], rows[0, 2]),
        (rows[1, 0], rows[1, 1], rows[1, 2]),
        (rows[2, 0], rows[2, 1], rows[2, 2]),
    )


@kernel(**INLINE)
def to_parent(axes: Any, a: Vector) -> Vector:
    """From components along `axes` to the frame that the axes are given in."""
    return add_scaled(add_scaled(scaled(a[0], axes[0]), a[1], axes[1]), a[2], axes[2])


@kernel(**INLINE)
def to_local(axes: Any, a: Vector) -> Vector:
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@kernel(**INLINE)
def turned(angle: Vector, a: Vector) -> Vector:
    """`a` after a small rotation, to second order."""
    swing = cross(angle, a)
    return add_scaled(add(a, swing), 0.5, cross(angle, swing))


@kernel(**INLINE)
def turned_axes(angle: Vector) -> tuple[Vector, Vector, Vector]:
    return turned(angle, DOWNWIND), turned(angle, LEFT), turned(angle, UP)
