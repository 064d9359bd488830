"""Tables on even grids, for kernels. Beyond its edges a table holds its last value."""

from typing import Any

from openfast_ctrl.blocks.filters import clip
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.types import Array


def table_parameters(values: Array, *axes: Array) -> dict[str, Any]:
    """For `curve` with one evenly spaced axis, or for `surface` with two."""
    return {"values": values, "start": [a[0] for a in axes], "step": [a[1] - a[0] for a in axes]}


@kernel
def _cell(p: Any, axis: int, value: float) -> tuple[int, float]:
    last = p.values.shape[axis] - 1
    place = clip((value - p.start[axis]) / p.step[axis], 0.0, last)
    index = min(int(place), last - 1) if place >= 0 else 0  # a NaN must not become an index
    return index, place - index


@kernel
def curve(p: Any, x: float) -> float:
    i, share = _cell(p, 0, x)
    return p.values[i] + share * (p.values[i + 1] - p.values[i])


@kernel
def surface(p: Any, x: float, y: float) -> float:
    i, down = _cell(p, 0, x)
    j, along = _cell(p, 1, y)
    lower = p.values[i, j] + along * (p.values[i, j + 1] - p.values[i, j])
    upper = p.values[i + 1, j] + along * (p.values[i + 1, j + 1] - p.values[i + 1, j])
    return lower + down * (upper - lower)
