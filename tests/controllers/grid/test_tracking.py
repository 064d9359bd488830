"""The power-tracking laws in closed loop, with and without the battery."""

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.forecasting.synthetic_record import synthetic_record

LAWS = ("apc", "pitch-control-2", "ttc")
IDEAL = {"battery.losses": False, "battery.ageing": False}


def run(law, wind, duration, settings, turbine="nrel5mw", plant="reduced", **options):
    return oc.run(turbine, law, wind, duration, plant=plant, settings=settings, **options)


def kwh(series, channel):
    return np.trapezoid(series[channel], series.time) / 3600


@pytest.mark.parametrize("hold_power", [True, False])
@pytest.mark.parametrize("law", LAWS)
def test_a_set_point_is_met_in_every_region(law, hold_power):
    for wind, power in ((5, 200), (8, 0), (8, 1000), (12, 4500), (20, 1000)):
        settled = run(law, wind, 300, {"power_kw": power, "hold_power": hold_power}).series.after(250)
        assert settled["GenPwr"] == pytest.approx(power, abs=10)


@pytest.mark.parametrize("law", LAWS)
def test_a_set_point_beyond_the_wind_costs_nothing(law):
    ours, baseline = run(law, 8, 200, {"power_kw": 3000}), run("baseline", 8, 200, {})
    assert ours.metrics["energy"] == pytest.approx(baseline.metrics["energy"], rel=0.002)


def test_apc_runs_between_its_rivals_and_needs_no_true_rotor_model():
    ends = {law: run(law, 7, 400, {"power_kw": 1000, "hold_power": False}).series.after(390) for law in LAWS}
    assert ends["pitch-control-2"]["RotSpeed"][-1] < ends["apc"]["RotSpeed"][-1] < ends["ttc"]["RotSpeed"][-1]
    worn = {"power_kw": 800, "hold_power": False, "plant.cp_scale": 0.85}
    assert run("apc", 7, 400, worn).series["GenPwr"][-1] == pytest.approx(800, rel=0.005)


@pytest.mark.parametrize(("turbine", "power"), [("windpact1p5mw", 400), ("ut100kw", 25)])
@pytest.mark.parametrize("law", LAWS)
def test_other_turbines_track_in_turbulence(law, turbine, power):
    settings = {"power_kw": power, "wind.generator": "builtin", "wind.grid": 7}
    result = run(law, 12, 120, settings, turbine, turbulence="C")
    assert np.abs(result.series.after(20)["GenPwr"] - power).mean() < 0.03 * power
    assert result.metrics["peak_overspeed"] < 125


@pytest.mark.parametrize("law", LAWS)
def test_a_rotor_that_stalls_easily_comes_back_from_no_power(tmp_path, law):
    (file := tmp_path / "points.csv").write_text("Time,Power (%)\n0,100\n20,0\n120,100\n")
    assert run(law, 14, 240, {"setpoints": file}, "ut100kw").series["GenPwr"][-1] == pytest.approx(
        100, rel=0.02
    )


@pytest.mark.parametrize(
    "text",
    ["Time,Power\n0,1500\n60,3000\n70,800\n", "Time (min);Set point [MW]\n0;1,5\n1;3\n1,1667;0,8\n"],
)
def test_set_points_from_a_file_hold_until_the_next_row(tmp_path, text):
    (file := tmp_path / "points.csv").write_text(text)
    series = run("apc", 14, 120, {"setpoints": file}).series
    assert np.interp([59, 61, 119], series.time, series["PwrSetpt"]) == pytest.approx([1500, 3000, 800])
    assert series["GenPwr"][-1] == pytest.approx(800, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"power_kw": 1, "scheduler": "one-step"}, "Keep one"),
        ({"power_kw": -1}, "power_kw"),
        ({"scheduler": "best"}, "one-step"),
        ({"battery.capacity_kwh": 500}, "no schedule to keep"),
        ({"power_kw": 1, "curtail": False}, "nothing follows"),
        ({"dispatch.interval": 60}, "needs a 'scheduler'"),
        ({"scheduler": "one-step", "battery.initial_soc": 0.9}, "must lie between"),
        ({"scheduler": "one-step", "battery.capacity": 1}, "capacity_kwh"),
        ({"scheduler": "one-step", "dispatch.forecast": "arma"}, "needs a 'history'"),
        ({"setpoints": "Time,Power\n0,2000000\n5,1\n"}, "line 2.*State the unit"),
        ({"setpoints": "Time,Power\n0,1\n5,\n9,2\n12,2\n15,3\n"}, "line 3"),
        ({"setpoints": "Time,Power (rpm)\n0,1\n5,1\n"}, "no power"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, settings, message):
    if "setpoints" in settings:
        (tmp_path / "points.csv").write_text(settings["setpoints"])
        settings = {"setpoints": tmp_path / "points.csv"}
    with pytest.raises(oc.InputError, match=message):
        run("apc", 8, 10, settings)


def check_balance(result):
    series, books = result.series, result.summary["dispatch"]
    turbine = books["turbine_kwh"]
    assert turbine == pytest.approx(books["delivered_kwh"] + books["stored_kwh"] + books["lost_kwh"])
    excess = books["overproduction_kwh"] - books["underproduction_kwh"]
    assert books["delivered_kwh"] == pytest.approx(books["scheduled_kwh"] + excess)
    assert kwh(series, "GenPwr") == pytest.approx(turbine, rel=0.01)
    assert kwh(series, "GridPwr") + kwh(series, "BattPwr") == pytest.approx(turbine, rel=0.01)
    assert 20 - 1e-6 <= series["BattSOC"].min() < series["BattSOC"].max() <= 80 + 1e-6


@pytest.mark.parametrize("scheduler", ["heuristic", "multi-step", "one-step"])
def test_energy_balances_and_the_schedule_keeps_its_limits(scheduler):
    settings = {"scheduler": scheduler, "dispatch.interval": 300, "dispatch.max_ramp_kw": 700}
    settings |= {"wind.interval": 300, "wind.speeds": "7,11,13,6,8,9", "battery.capacity_kwh": 200}
    result = run("apc", None, 1799, settings, turbulence="10%", output_step=0.25)
    check_balance(result)
    assert result.summary["dispatch"]["lost_kwh"] > 0 < result.summary["dispatch"]["life_used_percent"]
    steps = np.diff(result.series["SchedPwr"])
    assert 0 < np.abs(steps).max() <= 700.001
    assert not (result.series.time[1:][steps != 0].round() % 300).any()


def test_a_battery_holds_a_constant_delivery_through_a_lull():
    settings = {"power_kw": 2000, "wind.speeds": "10,7,10", "wind.interval": 200, **IDEAL}
    result = run("apc", None, 600, settings)
    check_balance(result)
    assert result.series["GenPwr"].min() < 1300
    assert result.series.after(60)["GridPwr"] == pytest.approx(2000, abs=150)


def test_a_history_trains_the_scheduler_which_beats_the_heuristic(tmp_path):
    record = synthetic_record(40.5, 55, 9.0)
    record.speed[500:520] = np.nan
    record.part(0, -72).write(tmp_path / "history.csv")
    record.part(-72, None).write(tmp_path / "wind.csv")
    shared = {"history": tmp_path / "history.csv", "plant.time_step": 0.1, "wind.time_step": 1, **IDEAL}

    def books(**settings):
        with pytest.warns(oc.OpenfastCtrlWarning, match="1 gap,"):
            result = run(
                "apc", tmp_path / "wind.csv", 43200, shared | settings, turbulence="10%", output_step=10
            )
        return result.summary["dispatch"]

    heuristic, one_step = (books(scheduler=name, curtail=False) for name in ("heuristic", "one-step"))
    assert one_step["forecast"] == "transformed-arma"
    assert one_step["ramp_kw_per_hour"] < heuristic["ramp_kw_per_hour"]
    assert one_step["overproduction_kwh"] < heuristic["overproduction_kwh"]
    assert books(scheduler="one-step")["overproduction_kwh"] < 0.1 * one_step["overproduction_kwh"]


@pytest.mark.openfast
def test_the_scheduler_and_battery_run_on_openfast():
    settings = {"scheduler": "one-step", "dispatch.interval": 10, "battery.initial_soc": 0.7}
    ours, real = (run("apc", 9, 6, settings, plant=plant) for plant in ("aeroelastic", "openfast"))
    check_balance(real)
    for channel in ("SchedPwr", "PwrSetpt", "BattSOC"):
        assert real.series[channel][-1] == pytest.approx(ours.series[channel][-1], rel=0.02)
