"""`low-noise` in closed loop, and its studies."""

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.controllers.low_noise import LowNoise
from openfast_ctrl.noise.tradeoff import design_winds
from openfast_ctrl.turbine.steady import rated_wind_speed

WIND = {"wind.generator": "builtin", "wind.grid": 7}


def run(turbine, wind, duration, plant="aeroelastic", controller="low-noise", turbulence="B", **settings):
    settings |= WIND if turbulence else {"wind.shear": 0}
    return oc.run(turbine, controller, wind, duration, plant=plant, turbulence=turbulence, settings=settings)


def level(result, start=20, **site):
    window = result.series.after(start)
    state = (window[name][::20] for name in ("RtVAvgxh", "RotSpeed", "BldPitch1"))
    return oc.rotor_noise(result.summary["turbine"], *state, **site).equivalent_level


# Winds whose gusts stay short of rated torque, beyond which the rotor has to speed up.
@pytest.mark.parametrize(("turbine", "wind"), [("ut100kw", 6.5), ("windpact1p5mw", 8), ("nrel5mw", 8)])
def test_it_trades_energy_for_noise(turbine, wind):
    quiet, baseline = (run(turbine, wind, 200, controller=name) for name in ("low-noise", "baseline"))
    assert level(quiet) < level(baseline) - 2.5
    assert 0.8 < quiet.metrics["energy"] / baseline.metrics["energy"] < 0.97


@pytest.mark.parametrize("wind", [10, 17])
def test_it_keeps_a_limit_that_a_farm_shares_and_gives_up_no_more(wind):
    site = {"dwelling": (300, 40), "layout": [(0, -74), (0, 0), (0, 74)]}
    assert level(run("ut100kw", wind, 150, weight=1), **site) > 45
    assert 41 < level(run("ut100kw", wind, 150, weight=1, limit_dba=43, **site), **site) <= 43


@pytest.mark.parametrize(("hour", "order"), [(22, 1), (6, -1)])
def test_night_begins_and_ends_on_the_clock(hour, order):
    clock = {"weight": 1, "night_weight": 0, "start_hour": hour - 60 / 3600}
    series = run("ut100kw", 8, 240, "reduced", turbulence=None, **clock).series
    day, night = series["GenPwr"][[1100, -1]][::order]
    assert day == pytest.approx(34.7, rel=0.01)
    assert 0.9 * day < night < 0.92 * day
    assert series["Night"][[1100, -1]][::order].tolist() == [0, 1]


def test_a_slowed_rotor_is_not_lost_to_stall_in_gusts():
    quiet = run("ut100kw", 12, 240, "reduced", weight=0, max_power_loss=0.4)
    assert quiet.metrics["energy"] > 0.55 * run("ut100kw", 12, 240, "reduced", "baseline").metrics["energy"]


def test_it_keeps_above_a_stated_speed():
    series = run("ut100kw", 6, 20, "reduced", turbulence=None, min_rotor_speed_rpm=46).series
    assert series["RotSpeed"] == pytest.approx(46, rel=0.01)


def test_a_limit_that_cannot_be_kept_is_reported():
    with pytest.warns(oc.OpenfastCtrlWarning, match="No running point keeps 20 dB"):
        series = run("ut100kw", 7, 30, turbulence=None, limit_dba=20).series
    assert np.all(series["RotSpeed"] < 35)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"layout": "[[0, 0], [0, 80]]"}, "no 'dwelling'"),
        ({"night_hours": "[22, 30]"}, "night_hours"),
        ({"min_rotor_speed_rpm": 95}, "below the rated"),
        ({"max_power_loss": 1}, "max_power_loss"),
        ({"noise.absorption": -1}, "absorption"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(oc.InputError, match=words):
        run("ut100kw", 8, 5, turbulence=None, **settings)


def test_the_studies_reach_the_published_point_and_draw_their_figures(tmp_path):
    rows = oc.reproduce("shaltout-5.2", "shaltout-5.5", "shaltout-5.8", out=tmp_path).rows
    power, on_curve, usual, by_section = rows[:4]
    assert [row.ours for row in (power, on_curve, by_section)] == pytest.approx([34.78, 4.78, 4.78], abs=0.6)
    assert (usual.role, by_section.role) == ("headline", "repeat") and 0 < usual.ours < by_section.ours
    assert all(0 < row.ours < 1 for row in rows if row.study == "shaltout-5.5")
    assert not any("No cause" in row.note for row in rows)
    assert {"tradeoff.png", "noise_map.png"} <= {file.name for file in tmp_path.rglob("*.png")}


@pytest.mark.openfast
def test_openfast_holds_the_maps_point():
    series = run("ut100kw", 8, 4, "openfast", turbulence=None).series
    assert series["RotSpeed"][-1] == pytest.approx(series["RotSpeedRef"][-1], rel=0.03)
    assert series["RotSpeed"][-1] < 55


def test_as_printed_its_map_gives_up_no_power_above_rated_wind():
    turbine = oc.read_turbine("nrel5mw")
    full_load = design_winds(turbine) > rated_wind_speed(turbine)
    ours, printed = (LowNoise(weight=0, as_printed=flag)._maps(turbine)[0].power for flag in (False, True))
    assert printed[full_load] == pytest.approx(5e6, rel=0.01)
    assert ours[full_load].min() < 4.85e6
    assert printed[~full_load] == pytest.approx(ours[~full_load])
