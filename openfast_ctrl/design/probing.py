"""Measures any controller's small-signal behaviour at the point where it holds the turbine."""

import math
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from openfast_ctrl.design.multisine import HIGHEST, aliasing, faded_in, multisines, unaliased_lines
from openfast_ctrl.design.rig import DRIVES, SENSORS, Rig
from openfast_ctrl.discon.interface import PRINT_FILE
from openfast_ctrl.discon.timing import common_step
from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.linear.aeroelastic import linear_model
from openfast_ctrl.linear.feedback import Feedback, Laws
from openfast_ctrl.linear.fitting import NOISY, Fit, fit_system
from openfast_ctrl.linear.model import LinearModel, Point
from openfast_ctrl.linear.systems import System
from openfast_ctrl.plants import calling
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.runtime.outcome import controller_outcome
from openfast_ctrl.runtime.system import ControlSystem
from openfast_ctrl.simulation.case import OUTPUT_STEP, Case
from openfast_ctrl.simulation.running import timed
from openfast_ctrl.support.isolation import isolated
from openfast_ctrl.support.types import Array, Progress
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind.request import wind_request

# The shares of the controller's gain that are tried in turn, until one holds the turbine.
_SHARES = (1.0, 0.35, 0.08, 0.0)
_WINDOW, _MOST_WINDOWS, _RECORD = 30.0, 16, 200.0  # s, a count, s
# A slow law's record is lengthened towards this many samples, each two of which give a line to fit.
_SAMPLES, _LONGEST_RECORD = 1000, 500.0  # a count, s
# One unit of swing: of pitch (rad), and as shares of rated torque and speed. A loop that keeps it up has not settled.
_PITCH_SWING, _TORQUE_SWING, _SPEED_SWING = DEGREE, 0.05, 0.02
_CALM, _WILD = 0.03, 3.0  # in those units: settled, and growing under the probe
_PROBE, _STRONGEST_PROBE = 0.02, 0.25  # likewise, as the root mean square
_CLEARANCE = 4  # of the probe over what the controller does unprovoked
GOOD_FIT = 0.8
_LOWER_ORDERS, _ALLOWED_LOSS = (10, 6, 4), 0.05
_OVERSPEED, _STALLED = 1.35, 0.05  # of rated speed


class Probed(NamedTuple):
    point: Point
    laws: Laws
    quality: dict[str, float]
    """Of the fit, up to 1, for each input that the controller moves."""
    settles: bool
    """Whether the controller held the turbine at its full gain."""
    restless: bool = False
    """Whether it kept moving its demands by itself, by more than the probe can stand out from."""


Measured = tuple[Laws, dict[str, float]]


class _Lost(Exception):
    """The loop runs away or keeps swinging."""


def probe(turbine: Turbine, choice: ControllerChoice, wind_speed: float) -> Probed:
    """The controller, with its sensors and actuators, as a linear system. Sensor noise is left out."""
    if choice.is_deck:
        raise InputError(
            "The margins of `deck` need a DISCON library, and this deck uses ServoDyn's own simple control."
        )
    wind = wind_request(source=wind_speed, shear=0.0)
    duration = _WINDOW * _MOST_WINDOWS + 3 * (_WINDOW + _LONGEST_RECORD) + 10
    step = turbine.time_step if choice.is_library else OUTPUT_STEP
    case = Case(turbine, _without_noise(choice), wind, duration, output_step=step)
    scenario = case.scenario()
    model, start = linear_model(turbine, wind_speed), scenario.start
    if _moved(model.point, start.rotor_speed, start.pitch):
        model = model_near(turbine, model.point._replace(rotor_speed=start.rotor_speed, pitch=start.pitch))
    foreign = choice.is_library or choice.traits.is_users
    for share in _SHARES:
        with tempfile.TemporaryDirectory(prefix="openfast-ctrl-", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            job = partial(_attempt, model, scenario, case.controller, folder, share)
            try:
                found = isolated(job, folder / PRINT_FILE, _ignore) if foreign else job(_ignore)
            except RunError:
                controller_outcome(folder)  # the controller's own account is the fuller one
                raise
        if found:
            return found
    raise RunError(
        f"{choice.label} could not be measured at {wind_speed:g} m/s: the turbine runs away without it too."
    )


def model_near(
    turbine: Turbine, point: Point, wake: str = "dynamic", airfoil: str = "dynamic"
) -> LinearModel:
    """The point is rounded to 0.02° and 0.001 rad/s, so that controllers which settle alike share a cached model."""
    pitch = round(point.pitch / DEGREE * 50) / 50 * DEGREE
    return linear_model(
        turbine, point.wind_speed, round(point.rotor_speed, 3), pitch, wake=wake, airfoil=airfoil
    )


def _ignore(time: float) -> None:
    pass


def _without_noise(choice: ControllerChoice) -> ControllerChoice:
    """The lidar's too: a fit explains a demand that noise has moved by the turbine's answer to it, not by the law."""
    sensors = choice.hardware.sensors
    quiet = {
        name: one.model_copy(update={"noise": 0.0})
        for name, one in sensors
        if np.any(getattr(one, "noise", 0))
    }
    hardware = choice.hardware.model_copy(update={"sensors": sensors.model_copy(update=quiet)})
    return replace(choice, hardware=hardware) if quiet else choice


def _moved(point: Point, rotor_speed: float, pitch: float) -> bool:
    """Too far for the model of `point` to tell where the turbine settles."""
    return abs(pitch - point.pitch) > DEGREE or abs(rotor_speed / point.rotor_speed - 1) > 0.03


def _attempt(
    model: LinearModel,
    scenario: Scenario,
    choice: ControllerChoice,
    folder: Path,
    share: float,
    progress: Progress,
) -> Probed | None:
    turbine = scenario.turbine
    units = np.array([*[_PITCH_SWING] * 3, _TORQUE_SWING * turbine.rated_generator_torque])
    system = ControlSystem.for_run(
        choice, turbine, scenario.wind, scenario.duration, 1000 * scenario.output_step
    )
    slow = aliasing(system.sample_times)
    with system.load(folder) as entry:
        rig = Rig(model, timed(scenario, system), entry, folder, share, _record_length(slow))
        with rig.stepper:
            try:
                point, unrest = _settle(rig, turbine, units, progress) if share else (model.point, 0.0)
                size = min(max(_PROBE, _CLEARANCE * unrest), _STRONGEST_PROBE)
                laws, quality = _measure(rig, size, units, slow)
            except _Lost:
                return None
            # A gentler probe stays clear of a limit, and a stronger one of rounding and dead bands.
            for other in (size / 8, min(size * 8, _STRONGEST_PROBE)):
                progress(rig.stepper.time)
                if min(quality.values(), default=1) < GOOD_FIT and other != size:
                    try:
                        again = _measure(rig, other, units, slow)
                    except _Lost:
                        break
                    if _is_better(rig, again, (laws, quality)):
                        laws, quality = again
    return Probed(point, laws, quality, share == 1, _CLEARANCE * unrest > _STRONGEST_PROBE)


def _is_better(rig: Rig, new: Measured, old: Measured) -> bool:
    if not new[1].keys() >= old[1].keys():  # a probe that misses a loop has not fitted it better
        return False
    if _is_belied(rig, *new) != _is_belied(rig, *old):
        return _is_belied(rig, *old)
    return min(new[1].values()) > min(old[1].values()) + 0.02


def _is_belied(rig: Rig, laws: Laws, quality: dict[str, float]) -> bool:
    """A rough fit of high order can have an unstable loop that the rig, which held the turbine, did not have."""
    return (
        rig.share == 1
        and min(quality.values(), default=1) < 1 - NOISY
        and not Feedback(rig.model, laws).stable
    )


def _advance(rig: Rig, steps: int, signals: Array | None = None) -> tuple[Array, Array, Array]:
    try:
        return rig.advance(steps, signals)
    except RunError as error:
        if error.cause == calling.CAUSES[calling.NOT_FINITE]:
            raise _Lost from None
        raise


def _settle(rig: Rig, turbine: Turbine, units: Array, progress: Progress) -> tuple[Point, float]:
    """Let the controller find its own operating point, with the model following. Also the last swing."""
    rated, swings = turbine.operation.rated_rotor_speed, []
    for _ in range(_MOST_WINDOWS):
        demands, acted, seen = _advance(rig, rig.steps_in(_WINDOW))
        progress(rig.stepper.time)
        speed, late = seen[:, SENSORS.index("RotSpeed")], slice(len(seen) // 2, None)
        swings.append(max(*np.ptp(demands, axis=0) / units, np.ptp(speed) / (_SPEED_SWING * rated)))
        held = acted[late].mean(axis=0)
        point = Point(rig.model.point.wind_speed, float(speed[late].mean()), float(held[0]), float(held[3]))
        if not _STALLED < point.rotor_speed / rated < _OVERSPEED:
            raise _Lost
        lagging = np.abs((demands - acted)[late].mean(axis=0) / units).max() > 0.1
        rig.anchor(held)
        lasting = len(swings) > 5 and max(swings[-2:]) > 0.9 * max(swings[-4:-2])
        if swings[-1] > 1 and lasting:
            raise _Lost
        if _moved(rig.model.point, point.rotor_speed, point.pitch):
            try:
                rig.mount(model_near(turbine, point), held[1:3])
            except RunError:
                raise _Lost from None
        elif lasting or (max(swings[-2:]) < _CALM and len(swings) > 1 and not lagging):
            break
    if swings[-1] > 1:
        raise _Lost
    return point, swings[-1]


def _record_length(slow: list[float]) -> float:
    """In seconds: a whole number of each of these sample times, where the longest record has room for that."""
    if not slow:
        return _RECORD
    wanted = min(max(_RECORD, _SAMPLES * max(slow)), _LONGEST_RECORD)
    step = common_step(*slow)
    cycle = step * math.lcm(*(round(one / step) for one in slow))
    return cycle * math.floor(wanted / cycle + 1e-6) or wanted


def _measure(rig: Rig, size: float, units: Array, slow: list[float]) -> Measured:
    """`slow` are the controller's sample times that could alias the probe."""
    steps = rig.steps_in(_record_length(slow))
    highest = min(HIGHEST, 0.5 * math.pi / rig.dt)
    lines = unaliased_lines(steps * rig.dt, highest, slow) if slow else None
    signals = multisines(rig.model, steps, rig.dt, size * units, highest, lines)
    if slow:  # the start's transient is on every line, so it must pass before the record begins
        lead = faded_in(signals[-rig.steps_in(_WINDOW) :], rig.dt)
        _advance(rig, len(lead), lead)
    demands, _, seen = _advance(rig, steps, signals if slow else faded_in(signals, rig.dt))
    swing = np.ptp(demands, axis=0) / units
    if rig.share and swing.max() > _WILD + 20 * size:
        raise _Lost
    moving = np.flatnonzero(swing > 1e-3 * size)
    fitted = partial(fit_system, seen, demands[:, moving], rig.dt, highest, lines=lines)
    laws, quality = _as_laws(fitted(), moving)
    if _is_belied(rig, laws, quality):
        simpler = (_as_laws(fitted(most), moving) for most in _LOWER_ORDERS)
        least = min(quality.values()) - _ALLOWED_LOSS
        sound = (
            one
            for one in simpler
            if min(one[1].values(), default=0) > least and Feedback(rig.model, one[0]).stable
        )
        return next(sound, (laws, quality))
    return laws, quality


def _as_laws(fit: Fit, moving: np.ndarray) -> Measured:
    system = fit.system
    answers = np.abs(np.c_[system.c, system.d]).any(axis=1)
    quality = {DRIVES[i]: float(one) for i, one in zip(moving[answers], fit.quality[answers], strict=True)}
    law = System(system.a, system.b, system.c[answers], system.d[answers])
    return {(tuple(quality), tuple(SENSORS[i] for i in fit.read)): law} if quality else {}, quality
