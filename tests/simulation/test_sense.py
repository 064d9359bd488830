"""A run gone astray is named with its likely cause, and an ordinary one is not."""

import json
import warnings

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.simulation.sense import find_faults

pytestmark = pytest.mark.filterwarnings("ignore::openfast_ctrl.OpenfastCtrlWarning")
RATED_SPEED, RATED_TORQUE = 122.9, 43093.0
QUICK = {"wind.generator": "builtin", "wind.grid": 5}


def run(law, wind, duration=90, settings=None, turbine="nrel5mw", plant="reduced", **options):
    return oc.run(turbine, law, wind, duration, plant=plant, settings=settings, **options)


def kinds(result):
    return [fault["kind"] for fault in result.summary["faults"]]


class Regulator(oc.Controller):
    gain: float = 1.0
    pitch_factor: float = 1.0
    torque_factor: float = 1.0

    def step(self, m):
        error = m.generator_speed - RATED_SPEED
        self.integral = m.start_pitch if m.first else max(self.integral + 0.003 * self.gain * error * m.dt, 0)
        torque = RATED_TORQUE * min(m.generator_speed / RATED_SPEED, 1) ** 2
        return self.pitch_factor * (self.integral + 0.007 * error), self.torque_factor * torque


@pytest.mark.parametrize(
    ("law", "wind", "settings", "kind", "cause"),
    [
        (lambda m: (0.0, 0.0), 12, None, "runaway", "pitch does not rise"),
        (lambda m: (0.0, RATED_TORQUE), 7, None, "reversed", "keeps its torque"),
        (lambda m: (1.2, 0.0), 12, None, "stalled", "feathered"),
        (
            lambda m: (0.0, 3e3 * m.generator_speed),
            9,
            {"actuators.max_torque_rate": 99},
            "stalled",
            "too high",
        ),
        (lambda m: (RATED_TORQUE, 0.2), 16, None, "demand_unit", "swapped"),
        (Regulator, 16, {"pitch_factor": 57.3}, "demand_unit", "degrees"),
        (Regulator, 16, {"torque_factor": 1e-3}, "demand_unit", "kN-m"),
        (Regulator, 16, {"torque_factor": 97}, "demand_unit", "high-speed side"),
        (Regulator, 16, {"torque_factor": -1}, "demand_unit", "sign"),
        (Regulator, 16, {"gain": 12}, "limit_cycle", "unstable"),
        (Regulator, 16, {"torque_factor": 0}, "no_power", "torque demand is zero"),
        ("baseline", 45, None, "beyond_cut_out", "cuts out at 25"),
    ],
)
def test_a_run_gone_astray_is_named_with_its_cause(law, wind, settings, kind, cause):
    result = run(law, wind, settings=settings)
    assert kinds(result)[0] == kind and cause in result.faults[0]


def test_a_limit_cycle_is_seen_through_turbulence():
    faults = [kinds(run(Regulator, 18, 240, QUICK | {"gain": gain}, turbulence="A")) for gain in (1, 14)]
    assert faults == [[], ["limit_cycle"]]


def test_a_limit_cycle_that_lulls_break_off_is_seen_near_rated_wind():
    def law(m):
        if m.first:
            law.integral = m.pitch[0]
        error = m.generator_speed - 122.9
        law.integral = max(law.integral + 0.016 * error * m.dt, 0)
        return law.integral + 0.04 * error, 43093 * min(m.generator_speed / 122.9, 1) ** 2

    settings = {"wind.generator": "builtin"}
    with pytest.warns(oc.OpenfastCtrlWarning, match="collective pitch keeps swinging"):
        result = oc.run("nrel5mw", law, 13, 660, plant="aeroelastic", turbulence="B", settings=settings)
    assert kinds(result) == ["limit_cycle"]


def test_a_swing_that_dies_away_after_a_start_is_no_limit_cycle():
    # Just above rated wind the baseline rings for a minute and a half. The run ends in the midst of that.
    row = {"speeds": ["rated+2"], "event_times": [0]}
    study = {"turbine": "nrel5mw", "controllers": ["baseline"], "load_case": {"3.3": row}}
    result = oc.compare(study, load_cases="3.3", plant="aeroelastic", jobs=1)
    assert result.cases.status.tolist() == ["ok", "ok"]
    assert np.ptp(oc.read_timeseries(result.cases.series[0]).after(170)["BldPitch1"]) > 1.5


def test_a_torque_that_chatters_at_its_rate_limit_is_seen_through_turbulence():
    def law(m):
        return 0.0, 2.2 * m.generator_speed**2 * (1 + 0.1 * np.sin(20 * m.time))

    assert kinds(run(law, 8, 40, QUICK, turbulence="B")) == ["limit_cycle"]


def test_a_fault_is_in_the_console_the_summary_and_the_notebook(cli, tmp_path):
    arguments = "run --turbine nrel5mw --controller baseline --wind 14 --duration 60 --plant reduced"
    with pytest.warns(oc.OpenfastCtrlWarning, match="output step of 5 s"):
        code, out, _ = cli(*arguments.split(), "--output-step", 5, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert code == 0 and summary["faults"][0]["message"] in summary["warnings"]
    assert "Do not trust" in out and "Do not trust" in oc.RunResult.load(tmp_path)._repr_html_()


def test_warnings_reach_the_summary_whatever_the_filters():
    for action in ("ignore", "default", "default"):
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter(action)
            result = run("baseline", 16, 2, pitch=40)
        assert any("far from the steady" in text for text in result.summary["warnings"])
        assert bool(shown) == (action == "default")


def test_wind_that_ran_out_is_a_fault(tmp_path):
    (wind := tmp_path / "wind.csv").write_text(
        "Time (s),Wind speed (m/s)\n" + "".join(f"{t},{12 + np.sin(t):.2f}\n" for t in range(31))
    )
    assert [kinds(run("baseline", wind, duration)) for duration in (30, 100)] == [[], ["wind_ran_out"]]


@pytest.mark.parametrize("turbine", ["nrel5mw", "windpact1p5mw", "ut100kw"])
@pytest.mark.parametrize(("wind", "turbulence"), [(4, "A"), (4, None), (11.5, None), (12, "A"), (20, "A")])
def test_ordinary_runs_raise_no_alarm(turbine, wind, turbulence):
    result = run(
        "ipc", wind, 70, QUICK if turbulence else None, turbine, "aeroelastic", turbulence=turbulence
    )
    assert result.faults == []


def test_a_start_from_rest_and_a_swinging_wind_raise_no_alarm(tmp_path):
    assert run("baseline", 9, 40, rotor_speed=1, pitch=10).faults == []
    (wind := tmp_path / "wind.csv").write_text(
        "Time (s),Wind speed (m/s)\n" + "".join(f"{t / 2},{18 + 4 * np.sin(t / 4):.2f}\n" for t in range(401))
    )
    assert run("baseline", wind, 200).faults == []


def test_openfasts_own_runs_raise_no_alarm(shared):
    runs = sorted((shared / "reference/runs").glob("*.outb"))
    turbines = [oc.read_turbine(file.stem.partition("_")[0]) for file in runs]
    found = [
        find_faults(oc.read_timeseries(f).after(30), turbine)
        for f, turbine in zip(runs, turbines, strict=True)
    ]
    assert found == [[]] * 8


def test_a_growing_swing_is_given_its_own_frequency(nrel5mw):
    time = np.arange(4000) * 0.05
    pitch = 9 + 1.2 * np.exp((time - 200) / 120) * np.sin(2 * np.pi * 0.08 * time)
    window = oc.Timeseries(
        time, {"BldPitch1": pitch, "RotSpeed": 12.1 + 0 * time, "Wind1VelX": 14 + 0 * time}
    )
    assert "at 0.08 Hz" in find_faults(window, nrel5mw)[0].message
