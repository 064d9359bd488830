"""Tells a controller's own lasting oscillation from its answer to the wind. The thresholds are ours."""

from typing import NamedTuple

import numpy as np

from openfast_ctrl.fatigue.rainflow import racetrack, turning_points
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import KILO

_SHORTEST_WINDOW = 8.0  # s
_STEADY = 0.005  # the most that a steady wind or set point varies, as a share of its mean
_NOT_DECAYING = 0.85  # the last swings against the earlier ones
_NOT_DECAYING_IN_A_CYCLE = 0.93  # which decides where the two are only a cycle or so apart
_FEWEST_SWINGS = 5
# In turbulence: the fewest cycles in each half of the window, and the share of the rate's variance that lies
# within ±20 % of one frequency.
_FEWEST_CYCLES, _NARROW_BAND, _BAND = 3, 0.7, 0.2
# Near rated wind the least pitch clips a swing, and lulls break it off, which spreads its band. So one of twice the
# size, with twice the cycles, needs only this share.
_BROKEN_BAND = 0.5
_COMMANDS = ("PwrSetpt", "GridFreq")


class _Signal(NamedTuple):
    name: str
    unit: str
    values: Array
    steady_swing: float
    """The least peak-to-peak swing that counts in steady wind."""
    turbulent_swing: float
    rate_limit: float = np.inf
    """In turbulence, a smaller swing counts too if it takes half of this."""


def limit_cycle(window: Timeseries, turbine: Turbine) -> str | None:
    """A sentence on the oscillation, if there is one."""
    if window.duration < _SHORTEST_WINDOW or "Wind1VelX" not in window:
        return None
    step = window.time[1] - window.time[0]
    inputs = [window[name] for name in ("Wind1VelX", *_COMMANDS) if name in window]
    # From here on nothing outside changes.
    calm = max(
        len(x) - np.argmax(np.append(np.abs(x - x[-1])[::-1] > _STEADY * abs(x[-1]), True)) for x in inputs
    )
    for signal in _signals(window, turbine):
        found = _in_steady_wind(signal.values[calm:], signal.steady_swing, step)
        if found := found or (_in_turbulence(signal, inputs, step) if calm else None):
            return (
                f"The {signal.name} keeps swinging by {found[0]:.3g} {signal.unit} at {found[1]:.2g} Hz, which the "
                "wind does not explain. Most likely a control loop is unstable: lower its gain, or check its "
                "margins with `linearize`."
            )
    return None


def _signals(window: Timeseries, turbine: Turbine) -> list[_Signal]:
    operation, torque = turbine.operation, turbine.rated_generator_torque / KILO
    speed, signals = operation.rated_rotor_speed_rpm, []
    if pitches := [window[name] for name in ("BldPitch1", "BldPitch2", "BldPitch3") if name in window]:
        collective = np.mean(pitches, axis=0)
        signals.append(_Signal("collective pitch", "deg", collective, 1.5, 6.0, operation.max_pitch_rate_deg))
    signals.append(_Signal("rotor speed", "rpm", window["RotSpeed"], 0.04 * speed, 0.15 * speed))
    if "GenTq" in window:  # a damper may take half of the torque's rate, so all of it is the mark
        signals.append(
            _Signal(
                "generator torque",
                "kN-m",
                window["GenTq"],
                0.15 * torque,
                0.3 * torque,
                2 * operation.max_torque_rate / KILO,
            )
        )
    if "RotTorq" in window:
        shaft = torque * turbine.drivetrain.gear_ratio
        signals.append(_Signal("shaft torque", "kN-m", window["RotTorq"], 0.5 * shaft, shaft))
    if "TTDspFA" in window:  # a pitch loop can undamp the tower and itself move little
        sway = turbine.hub_height / 100
        signals.append(_Signal("tower top", "m", window["TTDspFA"], 0.5 * sway, 1.5 * sway))
    return signals


def _in_steady_wind(values: Array, least: float, step: float) -> tuple[float, float] | None:
    """The swing and frequency of large cycles that go on to the end and do not die away."""
    if len(values) * step < _SHORTEST_WINDOW or np.ptp(values[len(values) // 2 :]) < least:
        return None
    swings = np.abs(np.diff(racetrack(turning_points(values), least)))[1:-1]
    if len(swings) < _FEWEST_SWINGS - 2:
        return None
    # The last half against the quarter before it, so that a start's large transient plays no part.
    half = len(swings) // 2
    early, late = np.median(swings[half // 2 : half + 1]), np.median(swings[-max(half // 2, 1) :])
    period = 2 * len(values) * step / (len(swings) + 2)
    tail = values[-max(int(1.5 * period / step), 2) :]
    cycles_apart = (len(swings) - (max(half // 2, 1) + 1 + half // 2 + half) / 2) / 2
    if (
        min(late, np.ptp(tail)) < _NOT_DECAYING * early
        or late < _NOT_DECAYING_IN_A_CYCLE**cycles_apart * early
    ):
        return None
    # A growing swing was too small to count for much of the time, so the count does not give its frequency.
    recent = values[len(values) // 2 :]
    spectrum = np.abs(np.fft.rfft(recent - recent.mean(), 8 * len(recent)))
    return late, float(np.fft.rfftfreq(8 * len(recent), step)[np.argmax(spectrum)])


def _in_turbulence(signal: _Signal, inputs: list[Array], step: float) -> tuple[float, float] | None:
    """The swing and frequency of a large, narrow-band motion that is there in both halves, and not in the inputs."""
    found = []
    for part in np.array_split(np.arange(len(signal.values)), 2):
        frequency, share, swing = _narrowest_band(signal.values[part], step)
        large = swing > signal.turbulent_swing or swing * np.pi * frequency > signal.rate_limit / 2
        cycles = frequency * len(part) * step
        violent = swing > 2 * signal.turbulent_swing and cycles >= 2 * _FEWEST_CYCLES
        if not (large and share > (_BROKEN_BAND if violent else _NARROW_BAND) and cycles >= _FEWEST_CYCLES):
            return None
        driven = (_narrowest_band(values[part], step) for values in inputs)
        if any(other > 0.4 and abs(at / frequency - 1) < 2 * _BAND for at, other, _ in driven):
            return None
        found.append((swing, frequency))
    return found[1] if abs(found[0][1] / found[1][1] - 1) < 2 * _BAND else None


def _narrowest_band(values: Array, step: float) -> tuple[float, float, float]:
    """The frequency at which the rate is strongest, its band's share of the rate's variance, and its swing."""
    rate = np.diff(values) / step
    power = np.abs(np.fft.rfft(rate - rate.mean())) ** 2 * 2 / len(rate) ** 2
    frequencies = np.fft.rfftfreq(len(rate), step)
    if not power[1:].any():
        return 0.0, 0.0, 0.0
    peak = frequencies[1 + np.argmax(power[1:])]
    band = power[np.abs(frequencies - peak) <= max(_BAND * peak, 1.01 * frequencies[1])].sum()
    return float(peak), float(band / power.sum()), float(np.sqrt(2 * band) / (np.pi * peak))
