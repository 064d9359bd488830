"""Blocks that shape the set points of the pitch and torque loops."""

import math
from typing import Any

import numpy as np

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.blocks.filters import LowPass, filter_step
from openfast_ctrl.blocks.limits import clip, slew
from openfast_ctrl.blocks.lookup import Table
from openfast_ctrl.decks.turbines import read_turbine
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.types import PathLike
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.rotor_tables import best_power_point, rotor_tables
from openfast_ctrl.turbine.steady import rated_wind_speed
from openfast_ctrl.units import DEGREE


class PeakShaving(Table):
    """Give the least pitch that keeps the rotor's steady thrust under a share of its peak.

    Step it with the estimated wind (m/s), and use the result (rad) as the pitch loop's `low`.

    Args:
        turbine: A `Turbine`, or its name or file.
        share: Of the thrust at rated wind, which is the peak. 1 shaves nothing up to there.

    Example:
        >>> least_pitch = oc.blocks.PeakShaving("nrel5mw", 0.8)
        >>> least_pitch.step(7.0), 0.04 < least_pitch.step(11.4) < 0.1
        (0.0, True)
    """

    def __init__(self, turbine: Turbine | PathLike, share: float = 0.8) -> None:
        if self._positive("share", share) > 1:
            raise InputError(f"PeakShaving: 'share' is {share:g}, and it can be at most 1.")
        turbine = read_turbine(turbine)
        operation, rated = turbine.operation, rated_wind_speed(turbine)
        winds = rated * np.arange(10, 1 + math.ceil(60 * operation.cut_out_wind / rated)) / 50
        speeds = np.clip(
            best_power_point(turbine)[0] * winds / turbine.radius,
            operation.min_rotor_speed,
            operation.rated_rotor_speed,
        )
        speeds[winds >= rated] = operation.rated_rotor_speed
        pitches = operation.min_pitch + np.arange(0, 40, 0.25) * DEGREE
        ratios = (speeds * turbine.radius / winds)[:, None]
        thrust = winds[:, None] ** 2 * rotor_tables(turbine).at("ct", ratios, pitches)
        ceiling = share * thrust[winds <= rated, 0].max()
        least = [np.interp(-ceiling, -np.minimum.accumulate(row), pitches) for row in thrust]
        super().__init__(winds, least)


@kernel
def smoother_step(b: Any, spare_pitch: float, spare_torque: float, dt: float) -> tuple[float, float]:
    shift = b.per_pitch * max(spare_pitch, 0.0) - b.per_torque * max(spare_torque, 0.0)
    b.output = clip(filter_step(b.filter, shift, dt), -b.max_shift, b.max_shift)
    return 1 - max(b.output, 0.0), 1 - min(b.output, 0.0)


class SetpointSmoother(Block):
    """Part the speed set points of a torque loop and a pitch loop, so that only one acts at a time.

    While the blades are pitched, the torque loop's set point is lowered, which holds the torque at its
    limit. While there is torque to spare, the pitch loop's is raised, which holds the blades at theirs.
    This is the scheme of ROSCO's `SetpointSmoother`.

    Args:
        per_pitch: The share by which the torque loop's set point falls for each radian of pitch.
        per_torque: The share by which the pitch loop's rises when all of the torque is spare.
        frequency: The corner of the low-pass filter on the shift (rad/s).
        max_shift: The greatest share, either way.

    Example:
        >>> for_torque, for_pitch = oc.blocks.SetpointSmoother().step(0.0, 0.4, 0.01)
        >>> for_torque, for_pitch
        (1.0, 1.02)
    """

    def __init__(
        self,
        per_pitch: float = 0.01 / DEGREE,
        per_torque: float = 0.05,
        frequency: float = 0.6,
        max_shift: float = 0.1,
    ) -> None:
        super().__init__(
            per_pitch=self._positive("per_pitch", per_pitch),
            per_torque=self._positive("per_torque", per_torque),
            max_shift=self._positive("max_shift", max_shift),
            filter=LowPass(self._positive("frequency", frequency, " (rad/s)")),
            output=0.0,
        )

    def step(self, spare_pitch: float, spare_torque: float, dt: float) -> tuple[float, float]:
        """Return the factors on the set points of the torque loop and of the pitch loop.

        `spare_pitch` is the pitch above its least (rad), and `spare_torque` is 1 − torque / its limit.
        """
        return smoother_step(self.record, float(spare_pitch), float(spare_torque), float(dt))


@kernel
def exclusion_step(b: Any, speed: float, dt: float) -> float:
    middle = 0.5 * (b.low + b.high)
    if not b.started or abs(speed - middle) >= b.hysteresis * (b.high - middle):
        b.above = speed > middle
    target = max(speed, b.high) if b.above else min(speed, b.low)
    if b.started:  # only the way across the band is limited
        edge = clip(target, b.low, b.high)
        crossed = slew(clip(b.output, b.low, b.high), edge, (b.high - b.low) / b.crossing_time, dt)
        target = target if crossed == edge else crossed
    b.started, b.output = True, target
    return target


class SpeedExclusion(Block):
    """Keep a speed set point out of a band, such as that in which 3P meets the tower's frequency.

    The set point waits at the near edge, and crosses at a steady rate once the wanted speed is well over
    to the other side. Outside the band it is the wanted speed.

    Args:
        low: The band's lower edge, in the unit of the speed.
        high: Its upper edge.
        crossing_time: Seconds from one edge to the other.
        hysteresis: How far past the middle the wanted speed must go, as a share of half the band.

    Example:
        >>> band = oc.blocks.SpeedExclusion(0.6, 0.8, crossing_time=2.0)
        >>> [round(band.step(wanted, 1.0), 2) for wanted in (0.5, 0.72, 0.78, 0.78, 0.68, 0.9)]
        [0.5, 0.6, 0.7, 0.8, 0.8, 0.9]
    """

    def __init__(self, low: float, high: float, crossing_time: float = 10.0, hysteresis: float = 0.5) -> None:
        if not 0 <= self._finite("hysteresis", hysteresis) <= 1:
            raise InputError(f"SpeedExclusion: 'hysteresis' is {hysteresis:g}, and it must be from 0 to 1.")
        super().__init__(
            **self._range(self._finite("low", low), self._finite("high", high)),
            crossing_time=self._positive("crossing_time", crossing_time, " (s)"),
            hysteresis=hysteresis,
            **dict.fromkeys(("above", "output", "started"), 0.0),
        )

    def step(self, speed: float, dt: float) -> float:
        """Take the wanted speed, `dt` seconds after the last, and return the set point."""
        return exclusion_step(self.record, float(speed), float(dt))
