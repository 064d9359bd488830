"""What `fatigue-mpc` is for, and how it meets what it was not tuned for."""

import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.study.definition import define_study
from openfast_ctrl.study.plan import StudyPlan

WIND = {"wind.generator": "builtin", "wind.grid": 11}
NOISY = {
    "sensors.root_moment.noise": 100,
    "sensors.root_moment.bias": (500, 300, 100),
    "sensors.root_moment.gain": (1.05, 1, 0.95),
    "sensors.acceleration.bias": 0.1,
    "sensors.root_moment.delay": 0.05,
    "sensors.acceleration.noise": 0.03,
    "sensors.acceleration.delay": 0.05,
    "sensors.generator_speed.noise": 3,
    "actuators.pitch_frequency": 0.7,
}


@cache
def run(controller="fatigue-mpc", wind=18, turbine="nrel5mw", duration=200, plant="aeroelastic", **settings):
    return oc.run(turbine, controller, wind, duration, plant=plant, turbulence="B", settings=WIND | settings)


def ratios(ours, baseline):
    return {
        name: value / baseline.metrics[name] for name, value in ours.metrics.items() if baseline.metrics[name]
    }


@pytest.mark.parametrize("turbine", ["nrel5mw", "windpact1p5mw"])
@pytest.mark.parametrize("lidar", ["realistic", "none"])
def test_it_cuts_the_loads_and_keeps_the_energy(turbine, lidar):
    ours = run(turbine=turbine, lidar=lidar)
    ratio = ratios(ours, run("baseline", turbine=turbine))
    assert ratio["tfam"] < 0.8
    assert ratio["tssm"] < 0.72
    assert ratio["blade_flap"] < 0.8
    assert ratio["energy"] == pytest.approx(1, abs=0.003)
    assert ratio["peak_overspeed"] < 1.01
    assert ours.summary["solver"]["failures"] == 0
    assert ours.series["Planning"].all()


def test_the_summary_counts_a_solve_for_each_sample():
    solver = run(lidar="realistic", turbine="nrel5mw").summary["solver"]
    assert (solver["sample_ms"], solver["solves"]) == (100, 2001)
    assert 0 < solver["median_ms"] <= solver["p99_ms"]


def test_it_keeps_the_tower_out_of_resonance_in_light_wind():
    ours = run(wind=4.5)
    assert ratios(ours, run("baseline", 4.5))["tfam"] < 0.7
    assert ratios(run(wind=4.5, pitch_weight=0.1), ours)["tfam"] < 0.9
    faster = run(wind=4.5, speed_floor_rpm=9).series.after(60)
    assert faster["RotSpeed"].min() > 8.6 > ours.series["RotSpeed"].max()


@pytest.mark.parametrize(
    ("setting", "value", "metric"),
    [
        ("fore_aft_weight", 0.1, "tfam"),
        ("side_side_weight", 0, "tssm"),
        ("flap_weight", 0, "blade_flap"),
        ("shaft_weight", 0.2, "shaft"),
        ("pitch_weight", 0.3, "pitch_duty"),
        ("speed_weight", 0.2, "speed_spread"),
    ],
)
@pytest.mark.filterwarnings("ignore:On nrel5mw at")
def test_a_lower_weight_raises_what_it_prices(setting, value, metric):
    assert ratios(run(**{setting: value}), run(turbine="nrel5mw", lidar="realistic"))[metric] > 1.05


def test_at_less_pitch_duty_than_ipc_it_leaves_less_flap_and_tower_fatigue():
    ratio = ratios(run(turbine="nrel5mw", lidar="realistic"), run("ipc", tower_damper=True, bandwidth_2p=0))
    assert max(ratio["pitch_duty"], ratio["blade_flap"], ratio["tfam"], ratio["tssm"]) < 1


def test_it_spares_the_pitch_drive_in_light_wind():
    metrics = run(wind=7).metrics
    assert metrics["pitch_duty"] < 1
    assert metrics["pitch_reversals"] < 3


def test_it_bears_poor_sensors_and_a_slower_drive():
    ratio = ratios(run(**NOISY), run("baseline", **NOISY))
    assert max(ratio["tfam"], ratio["tssm"], ratio["blade_flap"]) < 0.85


def test_the_lidar_takes_the_sting_out_of_an_extreme_gust():
    options = {"plant": "aeroelastic", "turbulence": "A"}
    baseline, blind, ours = (
        oc.run("nrel5mw", name, 13, 60, settings={"wind.gust": "EOG", **settings}, **options).metrics
        for name, settings in (("baseline", {}), ("fatigue-mpc", {"lidar": "none"}), ("fatigue-mpc", {}))
    )
    for metric in ("tfam", "peak_overspeed"):
        assert ours[metric] < blind[metric] < baseline[metric]


@pytest.mark.parametrize("plant", ["aeroelastic", "reduced"])
@pytest.mark.filterwarnings("ignore:The reduced plant has no")
def test_it_holds_rated_speed_and_power_in_a_steady_wind(plant):
    series = oc.run("nrel5mw", "fatigue-mpc", 16, 160, plant=plant).series.after(140)
    assert series["RotSpeed"] == pytest.approx(12.1, rel=0.007)
    assert series["GenPwr"].mean() == pytest.approx(5000, rel=0.002)
    assert series["WindEst"] == pytest.approx(16, rel=0.05)


@pytest.mark.filterwarnings("ignore:The start is far")
def test_the_baseline_starts_a_parked_rotor_and_hands_over():
    series = oc.run("nrel5mw", "fatigue-mpc", 14, 100, plant="aeroelastic", rotor_speed=0, pitch=90).series
    assert list(series["Planning"][[0, -1]]) == [0, 1]
    assert np.abs(np.diff(series["Planning"])).sum() == 1
    assert series["RotSpeed"].max() < 12.1 * 1.05
    assert series.after(90)["GenPwr"].mean() == pytest.approx(5000, rel=0.01)


def test_a_missing_sensor_is_named(recording):
    with pytest.raises(oc.InputError, match="needs 'root_in_plane'"):
        oc.replay("nrel5mw", "fatigue-mpc", recording, settings={"lidar": "none"})


@pytest.mark.parametrize(
    "settings", [{"speed_floor_rpm": 13}, {"pitch_weight": 0}, {"flap_weight": -1}, {"lidar": "radar"}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(oc.InputError, match=next(iter(settings))):
        run(duration=5, **settings)


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parents[3].glob("examples/fatigue-mpc*.toml")), ids=lambda f: f.stem
)
def test_its_studies_can_be_planned(file):
    if "rosco" in file.read_text():
        pytest.importorskip("rosco")
    assert "fatigue-mpc" in {one.source for one in StudyPlan(define_study(file, {})).controllers.values()}


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parents[3].glob("examples/tuning/*.toml")), ids=lambda f: f.stem
)
def test_each_search_names_settings_that_its_controller_has(file):
    if file.stem == "rosco":
        pytest.importorskip("rosco")
    study = define_study(file, {})
    entry = study.controllers[-1]
    started = entry.model_copy(update={"settings": entry.settings | study.tune.start})
    (choice,) = StudyPlan(study).choose([started]).values()
    assert choice.settings.keys() >= study.tune.ranges.keys()


@pytest.mark.openfast
@pytest.mark.compiler
def test_exported_it_needs_no_python_and_does_the_same_on_openfast(tmp_path):
    from openfast_ctrl.plants.openfast.executable import find_openfast
    from openfast_ctrl.timeseries.files import read_timeseries

    settings = {"lidar": "none"}
    exported = oc.export("nrel5mw", "fatigue-mpc", tmp_path, settings=settings, wind=16, duration=4)
    assert not exported.needs_python
    subprocess.run([find_openfast(None), exported.deck.name], cwd=tmp_path, check=True, capture_output=True)
    hosted = oc.run("nrel5mw", "fatigue-mpc", 16, 4, plant="openfast", settings=settings).series
    pitch = read_timeseries(exported.deck.with_suffix(".outb"))["BldPitch1"]
    assert np.ptp(pitch) > 0.5
    np.testing.assert_allclose(pitch, hosted["BldPitch1"], atol=0.01)
