"""Proportional and integral control, with anti-windup."""

import math
from typing import Any

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.blocks.limits import clip, slew
from openfast_ctrl.support.jit import kernel


@kernel
def pi_step(b: Any, error: float, dt: float) -> float:
    if not b.started:
        b.started, b.output = True, clip(b.output, b.low, b.high)
        b.integral = (b.output - b.offset) / b.scale
    low, high = (b.low - b.offset) / b.scale, (b.high - b.offset) / b.scale
    rise = b.integral_gain * error * dt
    integral = clip(b.integral + rise, low, high)
    target = clip(b.offset + b.scale * (b.proportional_gain * error + integral), b.low, b.high)
    b.output = slew(b.output, target, b.max_rate, dt)
    if b.waits and (target - b.output) * rise > 0:
        integral = clip(b.integral, low, high)
    b.integral = integral
    return b.output


class PI(Block):
    """Control an error by its value and its integral, within limits at which the integral cannot wind up.

    The output is `offset + scale × (proportional_gain × error + ∫ integral_gain × error dt)`. The integral
    is held within the range, and it waits while the output is at its rate limit. Every field may be set
    between steps: the gains for a schedule with no bump, `scale` for NREL's schedule, `offset` for a
    feed-forward, and before the first step `output`, to start from there.

    Args:
        proportional_gain: Output for each unit of error.
        integral_gain: The same for each second.
        low: The least output.
        high: The greatest output.
        max_rate: Of the output, for each second.
        initial: The output to start from.

    Example:
        >>> loop = oc.blocks.PI(2.0, 1.0, low=0.0, high=4.0)
        >>> [loop.step(error, 1.0) for error in (1, 1, 1, 1, 1, 1, -1)]
        [3.0, 4.0, 4.0, 4.0, 4.0, 4.0, 1.0]
    """

    def __init__(
        self,
        proportional_gain: float,
        integral_gain: float,
        low: float = -math.inf,
        high: float = math.inf,
        max_rate: float = math.inf,
        *,
        initial: float = 0.0,
    ) -> None:
        super().__init__(
            proportional_gain=self._finite("proportional_gain", proportional_gain),
            integral_gain=self._finite("integral_gain", integral_gain),
            **self._range(low, high),
            max_rate=self._positive("max_rate", max_rate),
            scale=1.0,
            offset=0.0,
            waits=True,
            integral=0.0,
            output=self._finite("initial", initial),
            started=False,
        )

    def step(self, error: float, dt: float) -> float:
        """Take the next error, `dt` seconds after the last, and return the output."""
        return pi_step(self.record, self._signal(error), float(dt))
