"""The parts that the predictive controllers share, each against an independent reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from openfast_ctrl.controllers.mpc.cempc_ipc import fit_levers
from openfast_ctrl.controllers.mpc.concave import bounded_concave_fit
from openfast_ctrl.controllers.mpc.energy_model import EnergyModel
from openfast_ctrl.controllers.mpc.pitch_rate import PowerBand, within_rate
from openfast_ctrl.controllers.mpc.program import SparseProgram
from openfast_ctrl.controllers.mpc.surfaces import surfaces
from openfast_ctrl.turbine.steady import operating_point
from openfast_ctrl.units import DEGREE

series = st.lists(st.floats(-5, 5).map(lambda value: round(value, 3)), min_size=8, max_size=30).map(np.array)


@pytest.fixture(params=["nrel5mw", "windpact"])
def model(request):
    turbine = request.getfixturevalue(request.param)
    return EnergyModel(turbine, surfaces(turbine), turbine.rated_generator_torque)


@given(series, st.integers(1, 6))
def test_a_fit_is_concave_and_never_above_the_samples(y, pieces):
    x = np.linspace(1, 3, len(y))
    fit = bounded_concave_fit(x, y, pieces)
    assert len(fit.slope) == pieces
    assert np.all(np.diff(fit.slope) <= 1e-6)
    assert np.all(fit.at(x) <= y + 1e-6)


def test_a_fit_finds_the_corners_of_a_concave_function():
    x = np.linspace(0, 10, 101)
    y = np.minimum.reduce([2 * x - 20, x - 18, -3 * x + 10])
    assert bounded_concave_fit(x, y, 3).at(x) == pytest.approx(y, abs=1e-8)


@given(series, st.floats(0.05, 3))
def test_the_corrector_reaches_the_optimum_of_its_linear_program(pitch, reach):
    count = len(pitch)
    eye, steps = np.eye(count), np.diff(np.eye(count), axis=0)
    rows = np.block([[eye, -eye], [-eye, -eye], [steps, 0 * steps], [-steps, 0 * steps]])
    sides = np.r_[pitch, -pitch, np.full(2 * count - 2, reach)]
    bounds = [(pitch[0], pitch[0])] + [(None, None)] * (2 * count - 1)
    optimum = linprog(np.r_[np.zeros(count), np.ones(count)], rows, sides, bounds=bounds).fun

    corrected = within_rate(pitch, reach)
    assert corrected[0] == pitch[0]
    assert np.abs(np.diff(corrected)).max() <= reach + 1e-9
    assert np.abs(corrected - pitch).sum() == pytest.approx(optimum, abs=1e-5)


def test_a_program_is_updated_in_place_and_recovers_from_failures():
    qp = SparseProgram()
    x, y = qp.variables(1, 1, 1)

    def nearest(gain, ceiling):
        """To (2, 2) on the line y = gain × x, with 0 ≤ x ≤ ceiling."""
        qp.begin()
        qp.bound(x, 0)
        qp.equal([(gain, x), (-1, y)], 0)
        qp.at_most([(1, x)], ceiling)
        qp.add_square_cost(1, [(1, np.hstack([x, y]))], 2)
        return qp.solve()

    assert nearest(0, 5) == pytest.approx([2, 0], abs=1e-4)
    assert nearest(3, 5) == pytest.approx([0.8, 2.4], abs=1e-4)
    assert qp.cost == pytest.approx(1.6, abs=1e-4)
    assert nearest(1, -1) is None
    assert nearest(np.nan, 5) is None
    assert nearest(1, 1) == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("wind", [13.0, 18.0, 24.0])
def test_rated_power_inverts_to_the_steady_pitch(model, wind):
    pitch = model.pitch_for(np.ones(1), np.array([wind]), np.ones(1))
    assert pitch == pytest.approx(operating_point(model.turbine, wind).pitch, abs=0.15 * DEGREE)


def test_linear_thrust_follows_a_small_change_of_pitch_and_speed(model):
    energy, wind, pitch = np.ones(1), np.array([16.0]), np.array([14 * DEGREE])
    moved = energy - 0.02, wind, pitch + 0.7 * DEGREE
    predicted = model.linear_thrust(energy, wind, pitch).at(model.rotor_power(*moved), moved[0])
    start = model.thrust(energy, wind, pitch)
    assert predicted - start == pytest.approx(model.thrust(*moved) - start, rel=0.05)


def test_the_power_band_is_one_step_of_pitch_either_way(model):
    energy, wind, pitch, reach = np.ones(1), np.array([18.0]), np.array([16 * DEGREE]), 0.8 * DEGREE
    lower, upper = PowerBand(model, reach).cuts(energy, wind, pitch)
    for cuts, side in ((lower, reach), (upper, -reach)):
        assert cuts.at(energy) == pytest.approx(model.rotor_power(energy, wind, pitch + side))
        error = cuts.at(energy + 0.02) - model.rotor_power(energy + 0.02, wind, pitch + side)
        assert abs(error) < 0.15 * (upper.at(energy) - lower.at(energy))


def test_level_thrusts_rescale_the_levers_and_nothing_more():
    prior, thrusts = np.array([28.0, 6.0, 8.0]), np.full(3, 1e5)
    levers = fit_levers(thrusts, np.array([5.0e6, 4.5e6, 4.0e6]), prior)
    assert levers.sum() == pytest.approx(45, rel=0.01)
    assert np.diff(levers) == pytest.approx(np.diff(prior))
