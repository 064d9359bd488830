"""Look-up tables of one or two inputs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.blocks.limits import clip
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.jit import kernel


@kernel
def _cell(axis: Any, value: float) -> tuple[int, float]:
    last = len(axis) - 1
    value = clip(value, axis[0], axis[last])
    place = last * (value - axis[0]) / (axis[last] - axis[0])  # exact on an even axis
    index = min(int(place), last - 1) if place >= 0 else 0  # a NaN must not become an index
    while index > 0 and value < axis[index]:
        index -= 1
    while index < last - 1 and value > axis[index + 1]:
        index += 1
    return index, (value - axis[index]) / (axis[index + 1] - axis[index])


@kernel
def curve(b: Any, x: float) -> float:
    i, share = _cell(b.x, x)
    return b.table[i] + share * (b.table[i + 1] - b.table[i])


@kernel
def surface(b: Any, x: float, y: float) -> float:
    i, down = _cell(b.x, x)
    j, along = _cell(b.y, y)
    lower = b.table[i, j] + along * (b.table[i, j + 1] - b.table[i, j])
    upper = b.table[i + 1, j] + along * (b.table[i + 1, j + 1] - b.table[i + 1, j])
    return lower + down * (upper - lower)


class Table(Block):
    """Interpolate linearly in a table of one or two inputs. Beyond its edges it holds its last value.

    It has no state, so a native law may keep it among its parameters.

    Args:
        *axes_and_values: `x, values`, or `x, y, values` with a row for each x. Each axis must rise.

    Example:
        >>> gain = oc.blocks.Table([0.0, 0.1, 0.4], [4.0, 2.0, 1.0])
        >>> gain.step(0.05), gain.step(2.0)
        (3.0, 1.0)
    """

    def __init__(self, *axes_and_values: ArrayLike) -> None:
        if len(axes_and_values) not in (2, 3):
            raise InputError("A Table takes (x, values) or (x, y, values).")
        *axes, values = (np.asarray(part, float) for part in axes_and_values)
        named = dict(zip("xy", axes, strict=False))
        for name, axis in named.items():
            if axis.ndim != 1 or len(axis) < 2 or not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
                raise InputError(f"Table: '{name}' must be a list of two or more numbers that rise.")
        if values.shape != (shape := tuple(map(len, axes))):
            raise InputError(f"Table: the values have the shape {values.shape}, and the axes need {shape}.")
        if np.isnan(values).any():
            raise InputError("Table: the values hold a NaN.")
        super().__init__(table=values, **named)

    def step(self, *inputs: float) -> float:
        """Return the value at `x`, or at `x, y`."""
        if len(inputs) != (count := self.table.ndim):
            raise TypeError(
                f"This table takes {count} input(s) and no time step; it was given {len(inputs)}."
            )
        return (curve if count == 1 else surface)(self.record, *map(float, inputs))
