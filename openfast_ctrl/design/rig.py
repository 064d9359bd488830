"""A linear model as a plant, on which a controller is probed.

The controller gets the same calls as in a run. What it measures of its own pitch and torque is what its actuators
made of its demands: the probing signal and any cut in gain come after that, on the way into the model.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import expm

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.linear.lumping import ORDERS
from openfast_ctrl.linear.model import CYCLIC, LinearModel, places
from openfast_ctrl.plants import calling
from openfast_ctrl.plants.aeroelastic.plant import longest_step
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.plants.stepper import Stepper
from openfast_ctrl.plants.timing import timing_of
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.support.types import Array

DRIVES = ("pitch", "pitch_cos", "pitch_sin", "torque")
_FIXED = {
    "GenSpeed": swap.GENERATOR_SPEED,
    "RotSpeed": swap.ROTOR_SPEED,
    "RotTorq": swap.SHAFT_TORQUE,
    "LSSTipMys": swap.HUB_FIXED_MY,
    "LSSTipMzs": swap.HUB_FIXED_MZ,
    "RotThrust": swap.SHAFT_FORCES,
    "YawBrTAxp": swap.FORE_AFT_ACCELERATION,
    "YawBrTAyp": swap.SIDE_SIDE_ACCELERATION,
    "YawBrMyp": swap.YAW_BEARING_MY,
    "YawBrMzp": swap.YAW_BEARING_MZ,
    "NcIMURAxs": swap.NACELLE_ROLL_ACCELERATION,
    "NcIMURAys": swap.NACELLE_NOD_ACCELERATION,
}
_ROTATING = {"RootMyc": swap.ROOT_OUT_OF_PLANE_MOMENTS, "RootMxc": swap.ROOT_IN_PLANE_MOMENTS}
SENSORS = (*_FIXED, *(name + ending for name in _ROTATING for ending in ("", *CYCLIC)))
_FIXED_RECORDS, _ROTATING_RECORDS = tuple(_FIXED.values()), tuple(_ROTATING.values())
_DRIVES, _SENSORS = len(DRIVES), len(SENSORS)
_GENERATOR, _ROTOR, _TORQUE, _TILT, _YAW = range(5)
_SETTINGS = np.dtype(
    [(name, "f8") for name in ("origin", "azimuth", "share", "wind_speed", "efficiency")]
    + [(name, "f8", _DRIVES) for name in ("trim", "anchor")]
    + [(name, "f8", _SENSORS) for name in ("steady", "seen")]
)


class Rig:
    """Only a `share` of each demand's departure from `anchor` acts, which tames a loop whose gain is too high."""

    def __init__(
        self,
        model: LinearModel,
        scenario: Scenario,
        entry: EntryPoint,
        folder: Path,
        share: float,
        longest: float,
    ) -> None:
        """`longest` is the most seconds that one call of `advance` takes."""
        scenario = replace(scenario, start=type(scenario.start)(model.point.rotor_speed, model.point.pitch))
        timing = timing_of(scenario, longest_step(scenario.turbine))
        self.dt, self.share, self._calls = timing.dt, share, timing.per_call
        self._settings = settings = np.zeros(1, _SETTINGS)
        settings["share"], settings["wind_speed"] = share, model.point.wind_speed
        settings["efficiency"] = scenario.turbine.drivetrain.generator_efficiency
        size = np.count_nonzero(~model.among(*ORDERS)) + 3 * sum(ORDERS.values())  # at most, for any point
        # Both act on the vector of the model's inputs and then its states.
        self._stepping, self._reading = (np.zeros((rows, _DRIVES + size)) for rows in (size, _SENSORS))
        self._vector = np.zeros((2, _DRIVES + size))
        self._probe, self._trace = np.zeros((2, self.steps_in(longest) + 1, _DRIVES + _SENSORS))
        self.mount(model, np.zeros(2))
        arguments = settings, self._stepping, self._reading, self._vector, self._probe, self._trace
        self.stepper = Stepper("linear", scenario, entry, folder, timing, {}, _advance, arguments, ())

    def steps_in(self, seconds: float) -> int:
        return self._calls * max(round(seconds / self.dt / self._calls), 1)

    def mount(self, model: LinearModel, cyclic: Array) -> None:
        """Go on from this model's equilibrium, with this much cyclic pitch."""
        self.model, size = model, len(model.a)
        columns, rows = places(DRIVES, model.inputs, "input"), places(SENSORS, model.outputs, "output")
        b, used = model.b[:, columns], slice(_DRIVES + size)
        self._stepping[:] = self._reading[:] = self._vector[:] = 0
        joined = np.vstack([np.zeros((_DRIVES, _DRIVES + size)), np.c_[b, model.a]])
        self._stepping[:size, used] = expm(joined * self.dt)[_DRIVES:]
        self._reading[:, used] = np.c_[model.d[rows][:, columns], model.c[rows]]
        self._vector[0, used] = np.r_[0, cyclic, 0, -np.linalg.solve(model.a, b[:, 1:3] @ cyclic)]
        self._settings["trim"] = trim = np.array([model.point.pitch, 0, 0, model.point.torque])
        self._settings["steady"] = [model.steady[name] for name in SENSORS]
        self.anchor(trim + np.r_[0, cyclic, 0])

    def anchor(self, demands: Array) -> None:
        self._settings["anchor"] = demands

    def advance(self, steps: int, probe: Array | None = None) -> tuple[Array, Array, Array]:
        """At each step: the demands after the actuators, the part of them that acted, and the measurements.

        Each row of `probe` is added to the `DRIVES` and then to the `SENSORS`.
        """
        self._probe[:steps] = 0.0 if probe is None else probe
        self._settings["origin"] = first = round(self.stepper.time / self.dt)
        self.stepper.advance((first + steps) * self.dt)
        demands, seen = np.hsplit(self._trace[:steps].copy(), [_DRIVES])
        anchor = self._settings["anchor"][0]
        return demands, anchor + self.share * (demands - anchor), seen


@kernel(**INLINE)
def _product(row: Any, vector: Any) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += row[i] * vector[i]
    return total


@kernel(**INLINE)
def _show(s: Any, torque: float, array: Any) -> None:
    seen = s.seen
    for i, record in enumerate(_FIXED_RECORDS):
        array[record] = seen[i]
    for blade in range(3):
        angle = s.azimuth + blade * math.tau / 3
        for i, record in enumerate(_ROTATING_RECORDS):
            mean = len(_FIXED_RECORDS) + 3 * i
            array[record + blade] = (
                seen[mean] + seen[mean + 1] * math.cos(angle) + seen[mean + 2] * math.sin(angle)
            )
    cosine, sine = math.cos(s.azimuth), math.sin(s.azimuth)
    array[swap.HUB_ROTATING_MY] = cosine * seen[_TILT] + sine * seen[_YAW]
    array[swap.HUB_ROTATING_MZ] = cosine * seen[_YAW] - sine * seen[_TILT]
    array[swap.AZIMUTH], array[swap.HUB_WIND_SPEED] = s.azimuth, s.wind_speed
    array[swap.SHAFT_POWER] = seen[_TORQUE] * seen[_ROTOR]
    array[swap.ELECTRICAL_POWER] = torque * seen[_GENERATOR] * s.efficiency


@kernel(**HOT)
def _advance(
    begin: int,
    end: int,
    servo: Any,
    recorder: Any,
    settings: Any,
    stepping: Any,
    reading: Any,
    vector: Any,
    probe: Any,
    trace: Any,
) -> tuple[int, int]:
    s, acting, dt = settings[0], servo.state[0], servo.rules[0].dt
    now, following = vector[0], vector[1]
    for step in range(begin, end):
        row = max(step - int(s.origin), 0)
        if step >= 0:
            status = calling.command(servo, step)
            if status:
                return step, status
            demands = trace[row]
            demands[0] = demands[1] = demands[2] = 0.0
            for blade in range(3):
                angle = s.azimuth + blade * math.tau / 3
                demands[0] += acting.pitch[blade] / 3
                demands[1] += acting.pitch[blade] * math.cos(angle) * 2 / 3
                demands[2] += acting.pitch[blade] * math.sin(angle) * 2 / 3
            demands[3] = acting.torque
            for i in range(_SENSORS):
                trace[row, _DRIVES + i] = s.seen[i]
            for i in range(_DRIVES):
                now[i] = s.anchor[i] + s.share * (demands[i] - s.anchor[i]) + probe[row, i] - s.trim[i]
            for i in range(len(stepping)):
                following[i] = _product(stepping[i], now)
            for i in range(len(stepping)):
                now[_DRIVES + i] = following[i]
            s.azimuth = (s.azimuth + dt * s.seen[_ROTOR]) % math.tau
        for i in range(_SENSORS):
            s.seen[i] = s.steady[i] + _product(reading[i], now) + probe[row, _DRIVES + i]
        if not abs(s.seen[_ROTOR] - s.steady[_ROTOR]) < 2 * s.steady[_ROTOR]:
            return step, calling.NOT_FINITE
        if calling.prepare_call(servo, step + 1):
            _show(s, acting.torque, servo.array)
        if servo.fail[0]:
            return step + 1, calling.CONTROLLER_SPOKE
    return end, calling.RUNNING
