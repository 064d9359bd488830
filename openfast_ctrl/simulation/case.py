"""One controller in one wind."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.plants.interface import Scenario, Start
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE, RPM
from openfast_ctrl.wind.checks import check_wind
from openfast_ctrl.wind.fields import Wind
from openfast_ctrl.wind.request import WindRequest, realise
from openfast_ctrl.wind.sampling import rotor_effective_wind

MAX_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Case:
    """All in SI. `rotor_speed` and `pitch` give an undeflected start; without them it is a steady one."""

    turbine: Turbine
    controller: ControllerChoice
    wind: WindRequest
    duration: float
    skip: float | None = None
    """By default the first sixth of the run, and at most 60 s."""
    yaw_error: float = 0.0
    rotor_speed: float | None = None
    pitch: float | None = None
    output_step: float = 0.05
    channels: tuple[str, ...] = ()
    deck: Path | None = None
    deck_overrides: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("duration", "skip", "yaw_error", "rotor_speed", "pitch", "output_step"):
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, int | float | np.number) and math.isfinite(value)
            ):
                raise InputError(f"The {name.replace('_', ' ')} must be a finite number, not {value!r}.")
        if self.output_step <= 0 or self.duration < 3 * self.output_step:
            raise InputError(
                f"The duration is {self.duration:g} s and the output step {self.output_step:g} s. Both "
                "must be positive, with three steps or more in the run."
            )
        if self.duration / self.output_step > MAX_SAMPLES:
            raise InputError(
                f"A duration of {self.duration:g} s is more than {MAX_SAMPLES:,} output steps. Shorten it, "
                "or lengthen the output step."
            )
        if not 0 <= self.window_start <= self.duration - 2 * self.output_step:
            raise InputError(
                f"The skip is {self.skip:g} s, which must lie inside the {self.duration:g} s run."
            )
        if self.rotor_speed is not None and self.rotor_speed < 0:
            raise InputError(
                f"The starting rotor speed is {self.rotor_speed / RPM:g} rpm; it cannot be negative."
            )
        if self.pitch is not None and abs(self.pitch) > math.pi:
            raise InputError(f"The starting pitch is {self.pitch / DEGREE:g} deg; it must be within ±180.")

    @property
    def window_start(self) -> float:
        return min(60.0, self.duration / 6) if self.skip is None else self.skip

    def scenario(self) -> Scenario:
        """Make or read the wind, check it, and settle the start."""
        wind = realise(self.wind, self.turbine, self.duration)
        check_wind(wind, self.turbine, self.duration, self.yaw_error)
        passed_on = ("yaw_error", "output_step", "channels", "deck", "deck_overrides")
        options = {name: getattr(self, name) for name in passed_on}
        options["outside_library"] = self.controller.is_library
        return Scenario(self.turbine, wind, self.duration, self._start(wind), **options)

    def _start(self, wind: Wind) -> Start:
        first_seconds = np.linspace(0, min(5.0, self.duration), 11)
        speed = float(rotor_effective_wind(wind, self.turbine, first_seconds, self.yaw_error)[0].mean())
        point = self.controller.steady_point(self.turbine, max(speed, 0.1))
        steady = Start(**{name: getattr(point, name) for name in Start.__dataclass_fields__})
        given = {name: v for name in ("rotor_speed", "pitch") if (v := getattr(self, name)) is not None}
        if not given:
            return steady
        start = replace(Start(steady.rotor_speed, steady.pitch), **given)
        far_off_speed = abs(start.rotor_speed - steady.rotor_speed) > 0.5 * steady.rotor_speed
        if far_off_speed or abs(start.pitch - steady.pitch) > 10 * DEGREE:
            warnings.warn(
                f"The start is far from the steady {steady.rotor_speed / RPM:.1f} rpm and "
                f"{steady.pitch / DEGREE:.1f} deg of {speed:.1f} m/s: expect a violent transient.",
                OpenfastCtrlWarning,
                stacklevel=2,
            )
        return start
