"""Judges a finished run for sense: could a turbine have done this, and do its metrics mean anything?

The thresholds are ours. They lie well beyond what the shipped controllers reach in turbulence and gusts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from openfast_ctrl.simulation.limit_cycles import limit_cycle
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import KILO, RPM

# Shares of rated rotor speed.
_RUNAWAY_PEAK, _RUNAWAY_MEAN = 1.5, 1.2
_REVERSED = -0.02
_STALLED = 0.45
_ROCKING = 0.15  # rpm, by which a parked rotor twists its shaft to and fro
_STALLED_TIP_SPEED_RATIO = 3.0
_PRODUCING_WIND = 1.0  # m/s above cut-in, where any rotor must turn
_STORM = 1.15  # times the cut-out wind; load cases go one bin beyond it
_IMPOSSIBLE_PITCH = 180.0  # deg
_FEATHERED = 45.0  # deg
# Shares of rated torque.
_TINY_TORQUE, _HUGE_TORQUE = 0.004, 4.0
_LASTING = 10.0  # s
_SAMPLES_PER_TURN = 28  # fewer lower a DEL of the two large built-in turbines by more than 5 %
_USUAL_OUTPUT_STEP = 0.05  # s


class Fault(NamedTuple):
    kind: str
    message: str


def find_faults(window: Timeseries, turbine: Turbine | None, mean_wind: float | None = None) -> list[Fault]:
    """What is wrong with the part of a run that its metrics cover, likeliest root cause first.

    `mean_wind` (m/s) is the one that was asked for, if any. Without a `turbine` the ratings are unknown, so
    only what needs none is judged.
    """
    if "RotSpeed" not in window:
        return []
    faults = [*_wrong_units(window, turbine), *_rotor_astray(window, turbine)]
    if not faults and turbine:
        faults += _no_power(window, turbine)
    if not faults and turbine and (cycle := limit_cycle(window, turbine)):
        faults.append(Fault("limit_cycle", cycle))
    return [*faults, *_storm(window, turbine, mean_wind), *_coarse_output(window, turbine)]


def _first(window: Timeseries, *names: str) -> Array | None:
    return next((window[name] for name in names if name in window), None)


def _wind(window: Timeseries) -> Array | None:
    return _first(window, "RtVAvgxh", "Wind1VelX")


def _wrong_units(window: Timeseries, turbine: Turbine | None) -> Iterator[Fault]:
    pitch, torque = _first(window, "PitchDem1", "BldPitch1"), _first(window, "TorqueDem", "GenTq")
    huge_pitch = pitch is not None and np.mean(pitch > _IMPOSSIBLE_PITCH) > 0.01
    usual = np.nan if torque is None or turbine is None else float(np.median(torque)) * KILO
    rated = turbine.rated_generator_torque if turbine else np.nan
    turning = turbine and np.median(window["RotSpeed"]) > 0.8 * turbine.operation.rated_rotor_speed_rpm
    if pitch is not None and huge_pitch:
        swapped = abs(usual) < _TINY_TORQUE * rated and pitch.max() > 1e4
        cause = (
            "Are pitch and torque swapped? A law returns Demand(pitch, torque)."
            if swapped
            else "Is it in degrees, or has an integrator wound up?"
        )
        yield Fault(
            "demand_unit",
            f"The pitch demand reached {np.radians(pitch.max()):.4g} rad. {cause} It must be in rad.",
        )
    if usual > _HUGE_TORQUE * rated:
        cause = "Is it the rotor's torque? It must be the generator's, on the high-speed side, in N m."
    elif usual < -0.1 * rated:
        cause = "Is its sign wrong? A positive torque brakes the rotor."
    elif turning and torque is not None and usual > 0 and torque.max() * KILO < _TINY_TORQUE * rated:
        cause = "Is it in kN-m? It must be in N m."
    else:
        return
    yield Fault(
        "demand_unit", f"The torque demand is about {usual:.4g} N m, where rated is {rated:.4g}. {cause}"
    )


def _rotor_astray(window: Timeseries, turbine: Turbine | None) -> Iterator[Fault]:
    speed, time = window["RotSpeed"], window.time
    rated = turbine.operation.rated_rotor_speed_rpm if turbine else max(speed.max(), 1.0)
    feathered = "BldPitch1" in window and window["BldPitch1"][np.argmin(speed)] > _FEATHERED
    if speed.min() < min(_REVERSED * rated, -_ROCKING):
        cause = "Most likely the generator keeps its torque as the rotor slows: it must fall with speed."
        yield Fault(
            "reversed",
            f"The rotor turned backwards from t = {time[np.argmax(speed < 0)]:g} s, at up to {-speed.min():.3g} rpm. "
            + ("The blades are feathered." if feathered else cause),
        )
    elif turbine and (began := _stall_time(window, turbine)) is not None:
        cause = "Most likely the torque or the pitch is too high for this wind."
        yield Fault(
            "stalled",
            f"The rotor stalled at t = {began:g} s and fell to {speed.min():.3g} rpm, of {rated:.3g} rated. "
            + ("The blades are feathered." if feathered else cause),
        )
    if turbine and (speed.max() > _RUNAWAY_PEAK * rated or speed.mean() > _RUNAWAY_MEAN * rated):
        yield Fault(
            "runaway",
            f"The rotor ran away, to {100 * speed.max() / rated:.0f} % of rated speed at t = {time[np.argmax(speed)]:g} s. "
            "Most likely the pitch does not rise with speed, or rises too little, or the torque is too low.",
        )


def _stall_time(window: Timeseries, turbine: Turbine) -> float | None:
    """When the rotor became too slow for a wind that it should work in. One that is starting up is not."""
    operation, wind, speed = turbine.operation, _wind(window), window["RotSpeed"] * RPM
    if wind is None or not operation.cut_in_wind + _PRODUCING_WIND < wind.mean() <= operation.cut_out_wind:
        return None
    least = min(_STALLED * operation.rated_rotor_speed, 0.8 * operation.min_rotor_speed or np.inf)
    slow = speed < np.minimum(
        least, _STALLED_TIP_SPEED_RATIO * np.minimum(wind, wind.mean()) / turbine.radius
    )
    slow &= wind > operation.cut_in_wind
    if slow[0] and speed[-1] > 1.1 * speed[0] + 1e-3 * operation.rated_rotor_speed:
        slow[: len(slow) if slow.all() else np.argmin(slow)] = False
    lasted = slow.mean() * window.duration
    return float(window.time[np.argmax(slow)]) if lasted >= min(_LASTING, window.duration / 4) else None


def _no_power(window: Timeseries, turbine: Turbine) -> Iterator[Fault]:
    """A law that follows a power set point may be asked for none, and a rotor that is starting gives none."""
    operation, wind = turbine.operation, _wind(window)
    if wind is None or "GenPwr" not in window or "PwrSetpt" in window:
        return
    working = operation.cut_in_wind + 3 * _PRODUCING_WIND < wind.mean() <= operation.cut_out_wind
    at_speed = window["RotSpeed"].min() > 1.1 * max(
        operation.min_rotor_speed_rpm, _STALLED * operation.rated_rotor_speed_rpm
    )
    if working and at_speed and window["GenPwr"].max() * KILO < _TINY_TORQUE * operation.rated_power:
        yield Fault(
            "no_power",
            f"The rotor turned in {wind.mean():.3g} m/s and made no power. Most likely the torque demand is zero, "
            "or the generator is off.",
        )


def _storm(window: Timeseries, turbine: Turbine | None, mean_wind: float | None) -> Iterator[Fault]:
    if turbine is None or "GenPwr" not in window or (wind := _wind(window)) is None:
        return
    mean, operation = mean_wind or wind.mean(), turbine.operation
    if (
        mean > _STORM * operation.cut_out_wind
        and window["GenPwr"].mean() * KILO > 0.05 * operation.rated_power
    ):
        yield Fault(
            "beyond_cut_out",
            f"The turbine made power in a mean wind of {mean:.3g} m/s, though it cuts out at "
            f"{operation.cut_out_wind:g} m/s. Nothing shut it down; is the wind in m/s?",
        )


def _coarse_output(window: Timeseries, turbine: Turbine | None) -> Iterator[Fault]:
    rpm = turbine.operation.rated_rotor_speed_rpm if turbine else max(window["RotSpeed"].max(), 1.0)
    step, longest = window.time[1] - window.time[0], max(60 / rpm / _SAMPLES_PER_TURN, _USUAL_OUTPUT_STEP)
    if step > 1.01 * longest:
        yield Fault(
            "coarse_output",
            f"An output step of {step:g} s misses the loads' peaks, so the DELs are too low. Make output_step "
            f"(--output-step) {longest:.2g} s or less. The energy is little affected.",
        )
