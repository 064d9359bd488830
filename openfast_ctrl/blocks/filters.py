"""Filters that take their step at run time, so that one design suits every plant."""

import math
from typing import Any

from openfast_ctrl.support.jit import kernel

SECOND_ORDER_STATE = {"low": 0.0, "band": 0.0, "integrators": [0.0, 0.0]}


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def ramp(value: float, start: float, end: float) -> float:
    """0 up to `start`, 1 from `end` on, and linear in between."""
    return 1.0 if value >= end else 0.0 if value <= start else (value - start) / (end - start)


@kernel
def slew(previous: float, target: float, max_rate: float, dt: float) -> float:
    return previous + clip(target - previous, -max_rate * dt, max_rate * dt)


@kernel
def low_pass(previous: float, value: float, corner: float, dt: float) -> float:
    """The next output of a first-order lag; `corner` is in rad/s."""
    return value + (previous - value) * math.exp(-corner * dt)


@kernel
def second_order(s: Any, value: float, frequency: float, damping: float, m: Any) -> None:
    """A state-variable filter by the pre-warped trapezoidal rule, whose `frequency` (rad/s) may vary.

    `s.low` is the low-pass output and `s.band` the band-pass one, with unit gain at `frequency`;
    `value - s.band` is a notch. It starts at rest on the first value.
    """
    if m.first:
        s.integrators[0], s.integrators[1] = 0.0, value
    gain = math.tan(min(0.5 * frequency * m.dt, 1.5))
    rate = (s.integrators[0] + gain * (value - s.integrators[1])) / (1 + gain * (gain + 2 * damping))
    s.low = s.integrators[1] + gain * rate
    s.band = 2 * damping * rate
    s.integrators[0] = 2 * rate - s.integrators[0]
    s.integrators[1] = 2 * s.low - s.integrators[1]
