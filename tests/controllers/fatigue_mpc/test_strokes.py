import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.controllers.fatigue_mpc.strokes import cyclic_share, first_pitch, stroke_parameters
from openfast_ctrl.discon.records import as_record


def asked(plan_deg, held_deg, direction, wind=7.0):
    p = as_record(stroke_parameters(oc.read_turbine("nrel5mw"), 1.0))
    plan = np.column_stack([np.radians(plan_deg), np.zeros(len(plan_deg))])
    pitch, direction = first_pitch(p, plan, np.radians(held_deg), float(direction), wind)
    return pytest.approx(np.degrees(pitch)), direction


def test_the_blades_go_on_freely_and_turn_back_only_for_a_long_stroke():
    assert asked([2.1, 2.2, 2.2], 2, +1) == (2.1, +1)
    assert asked([1.9, 1.8, 1.8], 2, +1) == (2.0, +1)
    assert asked([1.9, 1.5, 1.0], 2, +1) == (1.9, -1)


def test_they_always_return_to_the_least_pitch_and_do_not_leave_it_for_little():
    assert asked([0.1, 0, 0], 0.2, +1) == (0.1, -1)
    assert asked([0.1, 0.2, 0], 0, -1) == (0.0, -1)


def test_above_rated_wind_no_stroke_is_left_out():
    assert asked([4.99, 4.99, 4.99], 5, +1, wind=12.0) == (4.99, -1)


def test_a_stroke_that_serves_in_the_lightest_wind_is_too_short_in_a_moderate_one():
    assert asked([1.9, 1.5, 1.2], 2, +1, wind=5.0) == (1.9, -1)
    assert asked([1.9, 1.5, 1.2], 2, +1, wind=9.0) == (2.0, +1)


@pytest.mark.parametrize(("wind", "mean_wind", "share"), [(13, 10, 0), (10, 13, 1), (18, 10, 1)])
def test_cyclic_pitch_waits_for_a_strong_mean_wind_or_a_great_gust(wind, mean_wind, share):
    p = as_record(stroke_parameters(oc.read_turbine("nrel5mw"), 1.0))
    assert cyclic_share(p, float(wind), float(mean_wind)) == share
