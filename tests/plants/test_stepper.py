"""Pausing, saving and restoring a run, and the choice of its step."""

import ctypes
import pickle
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import openfast_ctrl as oc
from openfast_ctrl.discon import swap
from openfast_ctrl.discon.chain import DisconFunction, c_string
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.plants.interface import Scenario, Start
from openfast_ctrl.plants.timing import timing_of
from openfast_ctrl.wind.request import WindRequest, realise


@DisconFunction
def _law(array, *others):
    """It has no memory, so the plant's snapshot is the whole run's."""
    records = np.ctypeslib.as_array(ctypes.cast(array, ctypes.POINTER(ctypes.c_float)), (swap.SIZE,))
    moments = records[swap.ROOT_OUT_OF_PLANE_MOMENTS :][:3]
    records[swap.PITCH_DEMANDS :][:3] = 0.2 + 0.1 * (records[swap.ROTOR_SPEED] - 1.2) + 1e-10 * moments
    records[swap.TORQUE_DEMAND] = 4e4


class Law:
    entry = EntryPoint(ctypes.cast(_law, ctypes.c_void_p).value, c_string(b""), c_string(b"case"))

    @contextmanager
    def load(self, folder):
        yield self.entry


@pytest.fixture(scope="module")
def scenario(nrel5mw):
    return Scenario(nrel5mw, realise(WindRequest(speed=16.0), nrel5mw, 3), 3.0, Start(1.25, 0.2))


def same(first, second):
    return first.channels.keys() == second.channels.keys() and all(
        np.array_equal(first[name], second[name]) for name in first.channels
    )


@pytest.mark.parametrize("name", ["aeroelastic", "reduced"])
def test_a_paused_and_restored_run_is_the_same_run(name, scenario, tmp_path):
    plant = choose_plant(name)
    whole = plant.simulate(scenario, Law(), tmp_path, lambda time: None)
    with plant.stepper(scenario, Law.entry, tmp_path) as stepper:
        assert (stepper.time, stepper.swap[swap.ROTOR_SPEED]) == (0, 1.25)
        for until in (0.025, 0.025, 0.4, 1.075):
            stepper.advance(until)
            assert stepper.time == pytest.approx(until) and stepper.swap[swap.TIME] == pytest.approx(until)
        assert stepper.latest("GenSpeed") == whole["GenSpeed"][21] and len(stepper.series().time) == 22
        saved = pickle.dumps(stepper.snapshot())
        stepper.advance(3.0)
        assert not stepper.done
        stepper.advance(np.inf)
        assert stepper.done and same(stepper.series(), whole)
    with plant.stepper(scenario, Law.entry, tmp_path) as fresh:
        fresh.restore(pickle.loads(saved))
        fresh.advance(np.inf)
        assert same(fresh.series(), whole)


def test_a_pause_between_calls_or_in_the_past_and_a_foreign_snapshot_are_refused(scenario, tmp_path):
    stepper, other = (
        choose_plant(name).stepper(scenario, Law.entry, tmp_path) for name in ("aeroelastic", "reduced")
    )
    stepper.advance(1.0)
    for until in (0.5, 1.01, np.nan):
        with pytest.raises(oc.InputError, match=r"multiples of 0\.0125 s"):
            stepper.advance(until)
    with pytest.raises(oc.InputError, match="another plant"):
        stepper.restore(other.snapshot())


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 400), st.integers(1, 200), st.booleans())
def test_calls_and_outputs_fall_on_steps(scenario, sample_ms, output_ms, library):
    asked = replace(
        scenario, output_step=output_ms / 1e3, sample_times=(sample_ms / 1e3,), outside_library=library
    )
    timing = timing_of(asked, 0.0125)
    calls = sample_ms / 1e3 / (timing.dt * timing.per_call)
    assert timing.dt <= 0.0125 * (1 + 1e-9) and calls == pytest.approx(round(calls))
    assert timing.dt * timing.per_output == pytest.approx(asked.output_step)


@pytest.mark.parametrize(
    ("plant", "duration", "options", "message"),
    [
        ("aeroelastic", 1e7, {"output_step": 1000}, "steps"),
        ("aeroelastic", 1, {"output_step": 1e-7}, "step"),
        ("aeroelastic", 5e5, {}, "values|output steps"),
        ("aeroelastic", 1e4, {"deck_set": {"ServoDyn.DLL_DT": 2e-5}}, "steps"),
        ("reduced", 10, {"settings": {"plant.time_step": 1e-12}}, r"plant\.time_step"),
        ("reduced", 1e7, {"output_step": 1000, "settings": {"plant.time_step": 10}}, "duration"),
    ],
)
def test_absurd_work_is_refused_before_it_starts(plant, duration, options, message):
    with pytest.raises(oc.InputError, match=message):
        oc.run("nrel5mw", "baseline", 13, duration, plant=plant, **options)
