"""Adapts an object with a `step` method to a stage of the chain."""

import re
from collections.abc import Callable
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from openfast_ctrl.discon.chain import StepFunction, step_address
from openfast_ctrl.discon.records import flat, leaves, position
from openfast_ctrl.discon.signals import (
    DEMANDED,
    FURTHER_DEMANDS,
    MEASURED,
    Demand,
    Measurements,
    Vector,
)
from openfast_ctrl.discon.stages import MEASURE, Channels, CStage, KernelStage, PythonStage, Stage
from openfast_ctrl.errors import InputError

_PLACES = [start if length == 1 else slice(start, start + length) for _, start, length in leaves(MEASURED)]
_FURTHER = {name: position(DEMANDED, name) for name in FURTHER_DEMANDS}
_NEUTRAL = [signal.neutral for signal in FURTHER_DEMANDS.values()]
_CLOCK = Measurements._fields.index("generator_speed")
Step = Callable[[Vector, Vector], None]


def measurements(vector: Vector) -> Measurements:
    """A snapshot, which a law may keep."""
    copy, numbers = vector.copy(), vector.data
    return Measurements._make([numbers[at] if type(at) is int else copy[at] for at in _PLACES])


def sample_time_of(law: Any) -> float:
    stated = getattr(law, "sample_time", 0.0)
    if not isinstance(stated, Real):
        raise InputError(f"{type(law).__name__}.sample_time is {stated!r}; it must be a number of seconds.")
    return float(stated)


def python_stage(law: Any, name: str = "law") -> PythonStage:
    """A stage that calls `law.step(measurements)` and logs the attributes in `law.channels`."""
    return _logging_stage(law, name, _checked_channels(law), _demanding(law))


def adjusting_stages(wrapper: Any, measures: bool) -> list[PythonStage]:
    """The stages that call a wrapper's `measure`, if it has one, and its `adjust`."""

    def measure(measured: Vector, demand: Vector) -> None:
        answer = wrapper.measure(measurements(measured))
        if not isinstance(answer, Measurements):
            raise TypeError(
                f"{type(wrapper).__name__}.measure must return Measurements; it returned {answer!r}"
            )
        _write_measurements(answer, measured, _CLOCK)

    def adjust(measured: Vector, demand: Vector) -> None:
        answer = wrapper.adjust(measurements(measured), _as_demand(demand))
        _write_demand(wrapper, "adjust", answer, demand)
        for name, value in getattr(answer, "__dict__", {}).items():
            if name in _FURTHER:
                demand[_FURTHER[name]] = value

    after = _logging_stage(wrapper, "law", _checked_channels(wrapper), adjust)
    return [PythonStage(MEASURE, {}, {}, after.sample_time, function=measure), after] if measures else [after]


def stepped_kernel(law: Any, native: KernelStage) -> list[Stage]:
    """For a native law whose subclass has a `step` in Python, from which `super().step` calls the kernel."""
    vectors = np.empty(MEASURED.itemsize // 8), np.zeros(DEMANDED.itemsize // 8)
    vectors[1][list(_FURTHER.values())] = _NEUTRAL
    pointers = [vector.ctypes.data for vector in (flat(native.parameters), flat(native.state), *vectors)]
    function = StepFunction(step_address(native))

    def step_kernel(measured: Measurements) -> Demand:
        _write_measurements(measured, vectors[0], 0)
        if function(*pointers):
            raise RuntimeError(f"The kernel of {type(law).__name__} raised an exception")
        return _as_demand(vectors[1])

    object.__setattr__(law, "_step_kernel", step_kernel)
    fields = {leaf for leaf, *_ in leaves(native.state.dtype)}
    of_state = {
        name: entry for name, entry in native.channels.items() if entry[0].partition("[")[0] in fields
    }
    of_object = {name: entry for name, entry in native.channels.items() if name not in of_state}
    return [
        _logging_stage(law, "law", of_object, _demanding(law)),
        CStage("kernel", native.parameters, native.state, native.sample_time, of_state, symbol="chain_idle"),
    ]


def _write_measurements(values: Measurements, vector: Vector, first: int) -> None:
    for at, value in zip(_PLACES[first:], values[first:], strict=True):
        vector[at] = value


def _as_demand(vector: Vector) -> Demand:
    numbers = vector.data
    further = {
        name: numbers[at]
        for (name, at), neutral in zip(_FURTHER.items(), _NEUTRAL, strict=True)
        if numbers[at] != neutral
    }
    return Demand(vector[:3].copy(), numbers[3], **further)


def _write_demand(law: Any, method: str, answer: Any, demand: Vector) -> None:
    try:
        demand[:3], demand[3] = answer
    except (TypeError, ValueError):
        raise TypeError(
            f"{type(law).__name__}.{method} must return Demand(pitch, torque), with one pitch angle or "
            f"three; it returned {answer!r}"
        ) from None


def _demanding(law: Any) -> Step:
    given: set[str] = set()  # the further demands that it has ever made

    def demanding(measured: Vector, demand: Vector) -> None:
        answer = law.step(measurements(measured))
        _write_demand(law, "step", answer, demand)
        if (further := getattr(answer, "__dict__", None)) or given:
            given.update(name for name in further or () if name in _FURTHER)
            for name in given:
                demand[_FURTHER[name]] = getattr(answer, name, FURTHER_DEMANDS[name].neutral)

    return demanding


def _logging_stage(law: Any, name: str, channels: Channels, step: Step) -> PythonStage:
    readers = [_reader(path) for path, _ in channels.values()]

    def step_and_log(measured: Vector, demand: Vector) -> None:
        step(measured, demand)
        for index, read in enumerate(readers):
            logged[index] = read(law)

    stage = PythonStage(
        name,
        {},
        {"logged": np.zeros(len(channels) + 1)},
        sample_time_of(law),
        {channel: (f"logged[{i}]", unit) for i, (channel, (_, unit)) in enumerate(channels.items())},
        function=step_and_log if readers else step,
        law=law,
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
