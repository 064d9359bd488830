"""Limits on a signal's range and rate."""

import math
from typing import Any

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.support.jit import kernel


@kernel
def clip(value: float, low: float, high: float) -> float:
    """Hold a value within a range.

    Args:
        value: In any unit.
        low: The least result.
        high: The greatest result.

    Returns:
        The nearest value in the range.

    Example:
        >>> oc.blocks.clip(1.3, 0.0, 1.0)
        1.0
    """
    return min(max(value, low), high)


@kernel
def ramp(value: float, start: float, end: float) -> float:
    """Fade from 0 to 1 as a value crosses a range, to blend one law into another.

    Args:
        value: In any unit.
        start: Up to here the result is 0.
        end: From here on it is 1.

    Returns:
        A share from 0 to 1.

    Example:
        >>> oc.blocks.ramp(11.0, 10.0, 14.0)
        0.25
    """
    return 1.0 if value >= end else 0.0 if value <= start else (value - start) / (end - start)


@kernel
def slew(previous: float, target: float, max_rate: float, dt: float) -> float:
    if abs(target - previous) > max_rate * dt:
        return previous + math.copysign(max_rate * dt, target - previous)
    return target


@kernel
def limit_step(b: Any, value: float, dt: float) -> float:
    target = clip(value, b.low, b.high)
    b.output = slew(b.output, target, b.max_rate, dt) if b.started else target
    b.started = True
    return b.output


class RateLimit(Block):
    """Limit how fast a signal changes, and its range too if one is given.

    Args:
        max_rate: In the signal's unit for each second, either way.
        low: The least output.
        high: The greatest output.
        initial: The output to start from. By default it is the first input.

    Example:
        >>> limit = oc.blocks.RateLimit(2.0, high=5.0, initial=0.0)
        >>> [limit.step(9.0, 1.0) for _ in range(3)]
        [2.0, 4.0, 5.0]
    """

    def __init__(
        self, max_rate: float, low: float = -math.inf, high: float = math.inf, *, initial: float | None = None
    ) -> None:
        super().__init__(
            max_rate=self._positive("max_rate", max_rate),
            **self._range(low, high),
            output=0.0 if initial is None else self._finite("initial", initial),
            started=initial is not None,
        )

    def step(self, value: float, dt: float) -> float:
        """Follow `value` for `dt` seconds, and return the output."""
        return limit_step(self.record, self._signal(value), float(dt))
