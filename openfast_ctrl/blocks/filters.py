"""Filters that take their step at run time, so that one design suits every plant."""

import math
from typing import Any

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.support.jit import kernel

# Half of the angle that a filter's frequency turns in a step, at most: just short of the Nyquist frequency's.
_MAX_HALF_ANGLE = 1.5


@kernel
def low_pass(previous: float, value: float, corner: float, dt: float) -> float:
    """The next output of a first-order lag; `corner` is in rad/s."""
    return value + (previous - value) * math.exp(-corner * dt)


@kernel
def filter_step(b: Any, value: float, dt: float) -> float:
    """A state-variable filter by the pre-warped trapezoidal rule, so its frequency may change as it runs."""
    if not b.started:
        b.started, b.low_pass, b.integrators[0], b.integrators[1] = True, value, 0.0, value
    if not (b.damping or b.mix[0]):  # NREL's recursion: TP-500-38060, equation 7-1
        b.output = b.low_pass = low_pass(b.low_pass, value, b.frequency, dt)
        return b.output
    gain = math.tan(min(0.5 * b.frequency * dt, _MAX_HALF_ANGLE))
    if b.damping:
        rate = (b.integrators[0] + gain * (value - b.integrators[1])) / (1 + gain * (gain + 2 * b.damping))
        b.band_pass, b.integrators[0] = 2 * b.damping * rate, 2 * rate - b.integrators[0]
    else:
        rate = (value - b.integrators[1]) / (1 + gain)
    b.low_pass = b.integrators[1] + gain * rate
    b.integrators[1] = 2 * b.low_pass - b.integrators[1]
    b.output = b.mix[0] * value + b.mix[1] * b.band_pass + b.mix[2] * b.low_pass
    return b.output


class _Filter(Block):
    def _set_up(
        self, frequency: float, damping: float | None, initial: float | None, mix: tuple[float, float, float]
    ) -> None:
        """`mix` is the output's shares of the input, of the band-pass and of the low-pass."""
        rest = 0.0 if initial is None else self._finite("initial", initial)
        super().__init__(
            frequency=self._positive("frequency", frequency, " (rad/s)"),
            damping=0.0 if damping is None else self._positive("damping", damping),
            mix=mix,
            integrators=[0.0, rest],
            low_pass=rest,
            band_pass=0.0,
            output=(mix[0] + mix[2]) * rest,
            started=initial is not None,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        # A filter that follows the rotor's speed is the same whichever way the rotor turns.
        super().__setattr__(name, abs(value) if name == "frequency" else value)

    def step(self, value: float, dt: float) -> float:
        """Take the next input, `dt` seconds after the last, and return the output."""
        return filter_step(self.record, self._signal(value), float(dt))


class LowPass(_Filter):
    """Smooth a signal: ω / (s + ω), or with a `damping` ω² / (s² + 2ζω s + ω²).

    Args:
        frequency: The corner ω (rad/s).
        damping: ζ, which makes the filter one of second order.
        initial: The input on which the filter has been resting. By default it is the first.

    Example:
        >>> speed = oc.blocks.LowPass(1.0, initial=0.0)
        >>> round(speed.step(100.0, 1.0), 1)
        63.2
    """

    def __init__(
        self, frequency: float, damping: float | None = None, *, initial: float | None = None
    ) -> None:
        self._set_up(frequency, damping, initial, (0.0, 0.0, 1.0))


class HighPass(_Filter):
    """Remove a signal's mean or bias: s / (s + ω), or with a `damping` s² / (s² + 2ζω s + ω²).

    Args:
        frequency: The corner ω (rad/s).
        damping: ζ, which makes the filter one of second order.
        initial: The input on which the filter has been resting. By default it is the first.

    Example:
        >>> oc.blocks.HighPass(0.2).step(0.1, 0.01)
        0.0
    """

    def __init__(
        self, frequency: float, damping: float | None = None, *, initial: float | None = None
    ) -> None:
        self._set_up(frequency, damping, initial, (1.0, -1.0, -1.0))


class BandPass(_Filter):
    """Pick out one frequency, at which the gain is 1 and the phase 0: 2ζω s / (s² + 2ζω s + ω²).

    Args:
        frequency: The centre ω (rad/s).
        damping: ζ. The band is 2ζω wide between its half-power points.
        initial: The input on which the filter has been resting. By default it is the first.

    Example:
        >>> import math
        >>> band = oc.blocks.BandPass(10.0)
        >>> round(max(band.step(122 + math.sin(0.1 * k), 0.01) for k in range(900)), 1)
        1.0
    """

    def __init__(self, frequency: float, damping: float = 0.5, *, initial: float | None = None) -> None:
        self._set_up(frequency, self._positive("damping", damping), initial, (0.0, 1.0, 0.0))


class Notch(_Filter):
    """Remove one frequency: (s² + 2 `gain` ζω s + ω²) / (s² + 2ζω s + ω²).

    Args:
        frequency: The centre ω (rad/s). Set the attribute at each step to follow the rotor's speed.
        damping: ζ. A full notch is 2ζω wide between its half-power points.
        gain: What is left at the centre.
        initial: The input on which the filter has been resting. By default it is the first.

    Example:
        >>> import math
        >>> notch = oc.blocks.Notch(10.0)
        >>> round([notch.step(122 + math.sin(0.1 * k), 0.01) for k in range(900)][-1], 3)
        122.0
    """

    def __init__(
        self, frequency: float, damping: float = 0.5, gain: float = 0.0, *, initial: float | None = None
    ) -> None:
        mix = 1.0, self._finite("gain", gain) - 1, 0.0
        self._set_up(frequency, self._positive("damping", damping), initial, mix)
