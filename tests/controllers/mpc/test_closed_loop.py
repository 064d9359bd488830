"""The predictive controllers on the built-in plants and on OpenFAST."""

import json
import subprocess

import numpy as np
import pytest

import openfast_ctrl
from openfast_ctrl import InputError
from openfast_ctrl.controllers.mpc.cempc_program import CempcProgram
from openfast_ctrl.controllers.mpc.economic import named_values
from openfast_ctrl.controllers.mpc.empc_program import EmpcProgram
from openfast_ctrl.controllers.mpc.statements import cempc_statement, empc_statement
from openfast_ctrl.timeseries.series import Timeseries

NAMES = ("empc", "cempc", "cempc-ipc")
# Half the points of the published problems, where the test is not about those.
QUICK = {"sample_time": 0.2, "horizon": 6}


def run(controller, wind, duration, turbine="nrel5mw", plant="aeroelastic", **options):
    return openfast_ctrl.run(turbine, controller, wind, duration, plant=plant, **options)


@pytest.mark.parametrize(
    ("name", "settings", "wind"),
    [
        ("empc", {}, 8),
        ("empc", {}, 16),
        ("cempc", {}, 8),
        ("cempc", {}, 16),
        ("cempc-ipc", {}, 8),
        ("cempc-ipc", {"variant": "soft"}, 16),
    ],
)
def test_cvxpy_reaches_the_same_optimum_on_recorded_problems(name, settings, wind, monkeypatch):
    program, statement = (EmpcProgram, empc_statement) if name == "empc" else (CempcProgram, cempc_statement)
    solve, recorded = program.solve, []

    def recording(self, problem):
        solution = solve(self, problem)
        recorded.append((self.design, problem, self.qp.cost, solution))
        return solution

    monkeypatch.setattr(program, "solve", recording)
    run(name, wind, 1, settings=settings, rotor_speed=10 if wind == 8 else 12.6)
    for design, problem, cost, (energy, power, _) in (recorded[0], recorded[-1]):
        stated, values = statement(design), named_values(problem)
        for parameter in stated.parameters():
            parameter.value = values[parameter.name()]
        assert stated.solve(solver="CLARABEL", ignore_dpp=True) == pytest.approx(cost, rel=1e-5)
        assert stated.var_dict["energy"].value == pytest.approx(energy, abs=2e-3)
        assert stated.var_dict["power"].value[1] == pytest.approx(power[1], abs=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_run_from_its_cvxpy_statement_it_does_the_same(name):
    direct, stated = (
        run(name, 16, 3, rotor_speed=12.6, settings=QUICK | own) for own in ({}, {"solver": "PIQP"})
    )
    assert stated.summary["solver"]["failures"] == 0
    assert np.ptp(direct.series["BldPitch1"]) > 0.3
    for channel, tolerance in (("BldPitch1", 0.02), ("GenPwr", 5)):
        np.testing.assert_allclose(stated.series[channel], direct.series[channel], atol=tolerance)


@pytest.mark.parametrize("name", ["empc", "cempc"])
@pytest.mark.parametrize(("turbine", "rated_kw"), [("nrel5mw", 5000), ("windpact1p5mw", 1500)])
def test_it_settles_at_rated_power_just_above_rated_wind(name, turbine, rated_kw):
    result = run(name, 12.5, 50, turbine, skip=35, settings=QUICK)
    settled = result.series.after(35)
    assert settled["GenPwr"] == pytest.approx(rated_kw, rel=0.01)
    assert settled["WindEst"] == pytest.approx(12.5, rel=0.05)
    assert np.ptp(settled["BldPitch1"]) < 0.4
    assert result.metrics["peak_overspeed"] == pytest.approx(100, abs=1)
    assert result.summary["solver"]["failures"] == 0


def test_empc_observes_the_tower_and_damps_it():
    # An undeflected start sets the tower swinging.
    start = {"rotor_speed": 12.1, "pitch": 12, "plant": "reduced", "skip": 6}
    damped, free = (
        run("empc", 16, 20, settings={"tower_weight": w}, **start).series.after(6) for w in (4, 0)
    )
    assert np.corrcoef(np.gradient(free["TTDspFA"], free.time), free["TwrVelEst"])[0, 1] > 0.95
    assert damped["TTDspFA"].std() < 0.6 * free["TTDspFA"].std()


def test_adaptation_moves_the_rotor_and_not_only_its_target():
    wrong = {"lidar": "perfect", "model_ratio_factor": 0.88, "sample_time": 0.5, "horizon": 8}
    wind = {"wind.generator": "builtin", "wind.grid": 7}
    case = {"plant": "reduced", "turbulence": "B", "settings": wrong | wind | {"adapt": True}}
    series = run("empc", 8.5, 400, **case).series
    late = series.after(300)
    assert series["TsrTarget"][0] == pytest.approx(0.88 * 7.5, abs=0.1)
    assert late["TsrTarget"].mean() == pytest.approx(7.6, abs=0.35)
    assert np.median(late["RtTSR"]) == pytest.approx(late["TsrTarget"].mean(), abs=0.25)


def test_a_gust_out_of_a_lull_does_not_outrun_the_wind_estimate(tmp_path):
    (wind := tmp_path / "gust.csv").write_text("time,speed\n0,7\n15,16\n30,16\n45,16\n60,16\n")
    result = run("cempc", wind, 50, "windpact1p5mw", skip=0, settings=QUICK)
    assert result.metrics["peak_overspeed"] < 112
    assert np.ptp(result.series.after(42)["BldPitch1"]) < 0.5


def test_cempc_keeps_to_its_pitch_rate_through_a_gust():
    settings = {**QUICK, "max_pitch_rate_deg": 2, "pitch_lead": 0, "actuators.pitch_frequency": 0}
    with pytest.warns(openfast_ctrl.OpenfastCtrlWarning, match="far from"):
        result = run("cempc", 18, 12, rotor_speed=10, pitch=0, settings=settings)
    rate = np.diff(result.series["BldPitch1"]) / np.diff(result.series.time)
    assert 1.9 < rate.max() < 2.05
    assert result.summary["solver"]["failures"] == 0


@pytest.mark.parametrize("variant", ["objective", "soft"])
def test_cempc_ipc_cuts_the_swing_of_root_moment_in_the_shear_it_assumes(variant):
    individual = run("cempc-ipc", 16, 14, settings={**QUICK, "variant": variant}).series.after(8)
    collective = run("baseline", 16, 14).series.after(8)
    assert individual["RootMyc1"].std() < 0.6 * collective["RootMyc1"].std()


def test_failed_solves_are_counted_and_the_baseline_takes_over_smoothly(monkeypatch):
    solve, calls = EmpcProgram.solve, iter(range(10_000))
    # The first step solves three times, so these are the steps from 4 s to 12 s.
    monkeypatch.setattr(
        EmpcProgram, "solve", lambda *given: None if 22 <= next(calls) < 62 else solve(*given)
    )
    result = run("empc", 16, 20, plant="reduced")
    series = result.series
    assert result.summary["solver"]["failures"] == 40
    assert np.interp([3.9, 8, 16], series.time, series["MpcFallback"]) == pytest.approx([0, 1, 0])
    later = series.after(3)
    assert np.abs(np.diff(later["BldPitch1"]) / np.diff(later.time)).max() < 1
    assert later["GenPwr"] == pytest.approx(5000, rel=0.02)


def test_the_baseline_starts_a_parked_rotor_and_hands_it_over():
    with pytest.warns(openfast_ctrl.OpenfastCtrlWarning, match="far from"):
        result = run("empc", 14, 90, plant="reduced", rotor_speed=1, pitch=60, settings=QUICK)
    series = result.series
    assert series["MpcFallback"][[0, -1]] == pytest.approx([1, 0])
    assert series["GenPwr"][-1] == pytest.approx(5000, rel=0.02)
    assert result.metrics["peak_overspeed"] < 115
    assert result.summary["solver"]["failures"] == 0


def test_a_plan_is_logged_and_plotted_against_the_run(tmp_path):
    result = run("empc", 14, 8, plant="reduced", out=tmp_path, settings={"log_plans": True})
    figure = openfast_ctrl.plot_plan(tmp_path, [2, 4])
    (speed,) = (axes for axes in figure.axes if axes.get_ylabel() == "RotSpeed (rpm)")
    _, first, second = speed.lines
    assert first.get_xdata()[[0, -1]] == pytest.approx([2, 12])
    assert second.get_ydata()[5] == pytest.approx(
        np.interp(5, result.series.time, result.series["RotSpeed"]), rel=0.01
    )
    with pytest.raises(InputError, match="from 0 to 8 s"):
        openfast_ctrl.plot_plan(tmp_path, 30)

    log = tmp_path / "case" / "controller_plans.npz"
    log.write_bytes(log.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        openfast_ctrl.plot_plan(tmp_path, 2)
    log.unlink()
    with pytest.raises(InputError, match="log_plans=true"):
        openfast_ctrl.plot_plan(tmp_path, 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"adapt": True, "lidar": "none"}, "lidar"),
        ({"horizon": 0}, "horizon"),
        ({"tower_weight": -1}, "tower_weight"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        run("empc", 12, 1, plant="reduced", settings=settings)


def test_a_missing_measurement_is_refused_by_name(recording):
    channels = {name: recording[name] for name in recording.channels if not name.startswith("RootM")}
    with pytest.raises(InputError, match="root_out_of_plane"):
        openfast_ctrl.replay("nrel5mw", "cempc-ipc", Timeseries(recording.time, channels))


@pytest.mark.openfast
@pytest.mark.parametrize("name", NAMES)
def test_an_exported_folder_runs_from_plain_openfast(name, tmp_path):
    openfast_ctrl.export("nrel5mw", name, tmp_path, wind=16, duration=1)
    subprocess.run(["openfast", "case.fst"], cwd=tmp_path, check=True, capture_output=True)
    solver = json.loads((tmp_path / "controller_outcome.json").read_text())["summary"]["solver"]
    assert solver["solves"] >= 5
    assert solver["failures"] == 0
    assert openfast_ctrl.read_timeseries(tmp_path / "case.outb")["GenPwr"][-1] == pytest.approx(5000, rel=0.1)
