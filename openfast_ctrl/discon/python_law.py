"""Adapts an object with a `step` method to a stage of the chain."""

import re
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from openfast_ctrl.discon.records import flat, leaves, position
from openfast_ctrl.discon.signals import (
    DEMANDED,
    FURTHER_DEMANDS,
    MEASURED,
    Measurements,
    Vector,
)
from openfast_ctrl.discon.stages import PythonStage
from openfast_ctrl.errors import InputError

_PLACES = [start if length == 1 else slice(start, start + length) for _, start, length in leaves(MEASURED)]
_FURTHER = {name: position(DEMANDED, name) for name in FURTHER_DEMANDS}


def measurements(vector: Vector) -> Measurements:
    """A snapshot, which a law may keep."""
    copy, numbers = vector.copy(), vector.data
    return Measurements._make([numbers[at] if type(at) is int else copy[at] for at in _PLACES])


def python_stage(law: Any, name: str = "law") -> PythonStage:
    """A stage that calls `law.step(measurements)` and logs the attributes in `law.channels`."""
    channels = _checked_channels(law)
    readers = [_reader(path) for path, _ in channels.values()]
    given: set[str] = set()  # the further demands that it has ever made

    def step(measured: Vector, demand: Vector) -> None:
        answer = law.step(measurements(measured))
        try:
            demand[:3], demand[3] = answer
        except (TypeError, ValueError):
            raise TypeError(
                f"{type(law).__name__}.step must return Demand(pitch, torque), with one pitch angle or "
                f"three; it returned {answer!r}"
            ) from None
        if (further := getattr(answer, "__dict__", None)) or given:
            given.update(name for name in further or () if name in _FURTHER)
            for name in given:
                demand[_FURTHER[name]] = getattr(answer, name, FURTHER_DEMANDS[name].neutral)
        for index, read in enumerate(readers):
            logged[index] = read(law)

    stage = PythonStage(
        name,
        {},
        {"logged": np.zeros(len(channels) + 1)},
        float(getattr(law, "sample_time", 0.0)),
        {channel: (f"logged[{i}]", unit) for i, (channel, (_, unit)) in enumerate(channels.items())},
        function=step,
    )
    logged = flat(stage.state)
    return stage


def _checked_channels(law: Any) -> dict[str, tuple[str, str]]:
    channels = getattr(law, "channels", {})
    if not isinstance(channels, dict) or not all(
        isinstance(entry, tuple) and [*map(type, entry)] == [str, str] for entry in channels.values()
    ):
        raise InputError(f'{type(law).__name__}.channels must look like {{"Name": ("attribute", "unit")}}.')
    return channels


def _reader(path: str) -> Callable[[Any], float]:
    """Reads `estimator.speed` or `pitch[1]` from a law."""
    indexed = re.fullmatch(r"(.*)\[(\d+)\]", path)
    if not indexed:
        return attrgetter(path)
    read, index = attrgetter(indexed[1]), int(indexed[2])
    return lambda law: read(law)[index]
