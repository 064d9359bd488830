"""The metrics of what a load cut may hide, on signals whose answers are known."""

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.simulation.metrics import METRICS, measure

TIME = np.arange(6001) * 0.01
WAVE = np.cos(2 * np.pi * TIME)  # a cycle a second, so its DEL is its range


def metrics(**channels):
    return measure(oc.Timeseries(TIME, {name: value + 0 * TIME for name, value in channels.items()}), None)


def test_the_worst_direction_is_found_on_the_worst_blade():
    found = metrics(
        RootMxb1=WAVE,
        RootMyb1=0,
        RootMxb2=3 * WAVE,
        RootMyb2=-3 * WAVE,
        LSSTipMya=WAVE,
        LSSTipMza=3**0.5 * WAVE,
    )
    assert (found["blade_root"], found["main_shaft"]) == pytest.approx((6 * 2**0.5, 4))


def test_bearing_wear_is_travel_times_the_cube_of_the_load():
    found = metrics(BldPitch1=2 * WAVE, RootMxb1=3000, RootMyb1=4000)
    assert found["pitch_bearing"] == pytest.approx(8 * 5**3)
    assert found["pitch_reversals"] == pytest.approx(119)


def test_a_pitch_at_rest_neither_reverses_nor_wears():
    found = metrics(BldPitch1=0.001 * WAVE, BldPitch2=0, RootMxb2=1, RootMyb2=1, GenPwr=100 * WAVE)
    assert (found["pitch_reversals"], found["pitch_bearing"]) == (0, 0)
    assert found["power_spread"] == pytest.approx(100 / 2**0.5, rel=1e-3)


def test_a_run_has_every_metric_and_behaves_in_a_notebook():
    result = oc.run("nrel5mw", "ipc", 16, 12, plant="aeroelastic")
    assert list(result.metrics) == list(METRICS) and all(value > 0 for value in result.metrics.values())
    assert result["genspeed"] is result.series["GenSpeed"] and "IpcAmpl" in result
    assert len(result.plot(["GenSpeed", "IpcAmpl"]).axes) == 2
    assert result["Time"] is result.time
    with pytest.raises(oc.InputError, match="by its name"):
        result[0]
    assert len(repr(result)) < 2000 and "Pitch bearing wear" in result._repr_html_()
