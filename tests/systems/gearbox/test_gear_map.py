"""The gears, their limits and damage, and the steady map."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import openfast_ctrl as oc
from openfast_ctrl.reproduction.shaltout_setting import day_of_wind, shaltout_turbine
from openfast_ctrl.systems.gearbox.damage import damage_rate
from openfast_ctrl.systems.gearbox.design import GearboxSettings, design_gearbox
from openfast_ctrl.systems.gearbox.gear_map import gear_map

TURBINE = shaltout_turbine()
GEARBOX = design_gearbox(TURBINE, GearboxSettings())
WINDS = np.arange(4, 25.01, 0.25)


def test_the_gears_have_the_published_speeds():
    speeds = GEARBOX.rotor_speed(GEARBOX.continuous_torque)
    assert speeds[[0, -1]] == pytest.approx([8.73, 12.81], abs=0.01)


def test_the_force_limit_gives_the_allowed_contact_stress():
    settings = GearboxSettings(centre_distance=0.3, face_width=0.1, safety_factor=1.5)
    gearbox, ratio = design_gearbox(TURBINE, settings), 2.159
    pinion, geometry = (
        0.6 / (ratio + 1),
        np.sin(np.radians(20)) * np.cos(np.radians(20)) / 2 * ratio / (ratio + 1),
    )
    assert 191e3 * np.sqrt(gearbox.max_force * 2.03 / (pinion * 0.1 * geometry)) == pytest.approx(
        1240e6 / 1.5
    )
    assert gearbox.force_per_torque[0] == pytest.approx(2 / pinion)


def test_a_pinion_lasts_ten_million_turns_at_its_limit_and_follows_the_life_factor():
    assert damage_rate(5.0, 5.0, 2 * np.pi) == pytest.approx(1e-7)
    stress_ratio = 100**-0.056
    assert damage_rate(5.0 * stress_ratio**2, 5.0, 2 * np.pi) == pytest.approx(1e-9)


@given(st.floats(0, 1), st.floats(0, 1), st.floats(0.02, 0.1))
def test_the_map_keeps_its_limits_and_more_weight_buys_power_with_force(one, other, face_width):
    gearbox = design_gearbox(TURBINE, GearboxSettings(face_width=face_width))
    low, high = (gear_map(TURBINE, gearbox, WINDS, weight) for weight in sorted((one, other)))
    assert np.all(high.power <= gearbox.rated_power * (1 + 1e-9))
    assert np.all(high.force <= gearbox.max_force * (1 + 1e-9))
    assert np.all(high.power >= low.power - 1e-2)
    assert np.all(high.force >= low.force - 1e-2)


def test_stall_alone_regulates_the_texts_rotor_but_not_with_the_printed_constant():
    assert not gear_map(TURBINE, GEARBOX, WINDS, 1).pitched.any()
    rotor = TURBINE.rotor.model_copy(update={"analytic_cp": (0.5, 116, 0.4, 0, 0, 5, 19, 0.08, 0.035)})
    printed = gear_map(TURBINE.model_copy(update={"rotor": rotor}), GEARBOX, WINDS, 1)
    assert printed.pitched[WINDS >= 12.5].all()


def test_a_day_has_its_stated_mean():
    days = [day_of_wind(6.4, seed) for seed in (1, 2)]
    assert [day.mean() for day in days] == pytest.approx([6.4, 6.4])
    assert not np.allclose(*days)


def test_the_sweep_and_the_trend_over_wind_classes_are_reproduced(tmp_path):
    rows = oc.reproduce("shaltout-3.6", "shaltout-3.2", "shaltout-3.10", out=tmp_path).rows
    sweep = [row.ours for row in rows if row.study == "shaltout-3.6"]
    assert sweep[:4] == pytest.approx([8.5, 8.5, 6, 2], abs=0.6)
    drops = [row.ours for row in rows if row.study == "shaltout-3.2" and ": power drop" in row.metric]
    assert len(drops) == 5
    assert drops == sorted(drops)
    assert [row.verdict for row in rows if row.study == "shaltout-3.10"] == ["matches", "matches"]
    assert not any("No cause" in row.note for row in rows)
