"""The aeroelastic plant's linear model at a wind speed, cached by content."""

import hashlib
import json
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.errors import InputError, RunError, unknown
from openfast_ctrl.linear.lumping import lumped
from openfast_ctrl.linear.model import AIRFOILS, WAKES, LinearModel, Point
from openfast_ctrl.support.cache import cached
from openfast_ctrl.support.paths import code_fingerprint
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import operating_point


def has_model(turbine: Turbine) -> bool:
    """What `modelling.unsupported` lists is no bar: the model is then of the turbine without it."""
    return turbine.rotor.blades == 3 and not turbine.modelling.analytic_power


def linear_model(
    turbine: Turbine,
    wind_speed: float,
    rotor_speed: float | None = None,
    pitch: float | None = None,
    *,
    wake: str = "dynamic",
    airfoil: str = "dynamic",
    keep: bool = True,
) -> LinearModel:
    """In a uniform wind (m/s), with no actuators. Without `keep` the disk's cache is not used.

    By default the point is the baseline's: above rated, pitch is trimmed to rated torque. Given a `rotor_speed`
    (rad/s) or `pitch` (rad), the torque is trimmed instead. A rotor at speed 0 is held by its brake.
    """
    check_choices(wake, airfoil)
    if not has_model(turbine):
        raise InputError(
            f"{turbine.name} has no linear model: that needs three blades, with their own aerodynamics."
        )
    if wake == "frozen" and not turbine.modelling.dynamic_inflow:  # it is the wake's states that are held
        modelling = turbine.modelling.model_copy(update={"dynamic_inflow": True})
        turbine = turbine.model_copy(update={"modelling": modelling})
    held = [None if value is None else float(value) for value in (rotor_speed, pitch)]
    model = (_stored if keep else _model)(turbine, float(wind_speed), *held)
    if airfoil == "steady":
        model = model.settled("airfoil")
    return model if wake == "dynamic" else model.held("wake") if wake == "frozen" else model.settled("wake")


def check_choices(wake: str, airfoil: str) -> None:
    for kind, choice, known in (("wake", wake, WAKES), ("airfoil", airfoil, AIRFOILS)):
        if choice not in known:
            raise unknown(f"choice of {kind} (--{kind})", str(choice), known)


@lru_cache(maxsize=128)
def _stored(turbine: Turbine, *point: Any) -> LinearModel:
    def write(file: Path) -> None:
        model = _model(turbine, *point)
        labels = json.dumps([model.states, model.inputs, model.outputs, model.point, model.steady])
        np.savez(file, a=model.a, b=model.b, c=model.c, d=model.d, labels=labels)

    key = hashlib.sha256(repr((turbine.fingerprint, point, _code())).encode()).hexdigest()[:24]
    with np.load(cached("linear", f"{key}.npz", write)) as stored:
        states, inputs, outputs, trimmed, steady = json.loads(str(stored["labels"]))
        a, b, c, d = (stored[name] for name in "abcd")
    return LinearModel(a, b, c, d, tuple(states), tuple(inputs), tuple(outputs), Point(*trimmed), steady)


@cache
def _code() -> str:
    return code_fingerprint("linear.aeroelastic")


def _model(turbine: Turbine, *point: Any) -> LinearModel:
    return lumped(*whole_model(turbine, *point))


def whole_model(
    turbine: Turbine, wind_speed: float, rotor_speed: float | None = None, pitch: float | None = None
) -> tuple[LinearModel, dict[str, float]]:
    """With the wake and airfoil states of every node. Also a small change of each state and input."""
    from openfast_ctrl.linear.trim import differentiate, trim

    if rotor_speed == 0:
        guess = Point(wind_speed, 0.0, turbine.operation.max_pitch if pitch is None else pitch, 0.0)
        model, steps = differentiate(turbine, *trim(turbine, guess, "torque"))
        return _braked(model).only(
            [name not in ("generator", "generator_rate") for name in model.states]
        ), steps
    usual = operating_point(turbine, wind_speed)
    guess = Point(
        wind_speed,
        usual.rotor_speed if rotor_speed is None else rotor_speed,
        usual.pitch if pitch is None else pitch,
        usual.generator_torque,
    )
    found = None
    if rotor_speed is None and pitch is None and guess.pitch > turbine.operation.min_pitch:
        try:
            found = trim(turbine, guess._replace(torque=turbine.rated_generator_torque), "pitch")
        except RunError:  # just above rated, where pitch has next to no effect on the torque
            found = None
    if not found or found[0].pitch < turbine.operation.min_pitch:
        found = trim(turbine, guess, "torque")
    model, steps = differentiate(turbine, *found)
    # In multi-blade coordinates nothing depends on the azimuth.
    return model.only([name != "generator" for name in model.states]), steps


def _braked(model: LinearModel) -> LinearModel:
    """The torque becomes whatever keeps the generator still, and is no longer an input."""
    row, column = model.states.index("generator_rate"), model.inputs.index("torque")
    by_state, by_input = (matrix[row] / model.b[row, column] for matrix in (model.a, model.b))
    b, d = model.b[:, [column]], model.d[:, [column]]
    return replace(
        model,
        a=model.a - b * by_state,
        b=np.delete(model.b - b * by_input, column, axis=1),
        c=model.c - d * by_state,
        d=np.delete(model.d - d * by_input, column, axis=1),
        inputs=tuple(name for name in model.inputs if name != "torque"),
    )
