"""The plant's derivatives, against its own time loop and against what a turbine must do."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import openfast_ctrl as oc
from openfast_ctrl.plants.aeroelastic.equations import Equations
from openfast_ctrl.turbine.modes import modal_properties

INPUTS = [0.25, 0.25, 0.25, 4.3e4]


def output(equations, y, label):
    return y[..., [variable.label for variable in equations.outputs].index(label)]


def test_integrating_the_derivatives_repeats_the_time_loop(nrel5mw):
    """The undeflected start rings every mode, and moves the wake and the airfoils' states."""
    options = {
        "rotor_speed": 12,
        "pitch": np.degrees(0.25),
        "settings": {"wind.shear": 0},
        "output_step": 0.005,
    }
    run = oc.run(nrel5mw, lambda m: (0.25, 4.3e4), 18, 1, plant="aeroelastic", **options).series
    equations = Equations(nrel5mw)
    start = equations.settle(equations.state(0.4 * np.pi), INPUTS, 18)
    solved = solve_ivp(
        lambda t, x: equations.derivatives(x, INPUTS, 18), (0, 1), start, "RK23", run.time, rtol=1e-3
    )
    _, y = equations.evaluate(solved.y.T, INPUTS, 18)
    for label, name, unit in (
        ("RootMyb[2]", "RootMyb2", 1e3),
        ("TTDspFA", "TTDspFA", 1),
        ("RotTorq", "RotTorq", 1e3),
    ):
        assert np.std(output(equations, y, label) / unit - run[name]) < 0.03 * run[name].std(), name


def test_settled_lags_rest_and_give_the_loads_of_the_model_without_them(nrel5mw):
    full, plain = Equations(nrel5mw), Equations(nrel5mw, "equilibrium", "settled")
    azimuths = np.linspace(0, 6, 5)
    x = full.settle([full.state(1.2, azimuth) for azimuth in azimuths], INPUTS, 18)
    rates, y = full.evaluate(x, INPUTS, 18)
    assert {v.kind for v in full.states[30:]} == {"wake", "airfoil"} and len(plain.states) == 30
    np.testing.assert_allclose(rates[:, 30:], 0, atol=1e-7)
    np.testing.assert_allclose(plain.evaluate(x[:, :30], INPUTS, 18)[1], y, rtol=1e-8, atol=1e-4)


def test_a_frozen_wake_is_frozen_where_it_is_told(nrel5mw):
    def thrust_slope(wake):
        equations = Equations(nrel5mw, wake, "settled")
        x, u = equations.settle(equations.state(0.95), [0, 0, 0, 2e4], 8), np.array([0, 0, 0, 2e4])
        turned = u + np.outer([0.01, -0.01], [1, 1, 1, 0])
        return -np.diff(output(equations, equations.evaluate(x, turned, 8, about=(x, u, 8))[1], "RtAeroFxh"))[
            0
        ]

    assert thrust_slope("frozen") == pytest.approx(thrust_slope("dynamic"), rel=1e-3)
    assert thrust_slope("frozen") < 1.3 * thrust_slope("equilibrium") < 0


def test_a_parked_turbine_in_still_air_has_its_towers_frequency_and_no_locked_mode(nrel5mw):
    modelling = nrel5mw.modelling.model_copy(update={"locked": ("flap1", "flap2", "edge", "fore_aft2")})
    equations = Equations(nrel5mw.model_copy(update={"modelling": modelling}), "equilibrium", "settled")
    names = [variable.name for variable in equations.states[:5]]
    assert names == ["fore_aft1", "side_side1", "side_side2", "generator", "drivetrain"]
    steps = 1e-4 * np.eye(10)
    matrix = (
        equations.derivatives(steps, np.zeros(4), 0) - equations.derivatives(-steps, np.zeros(4), 0)
    ).T / 2e-4
    mode = modal_properties(nrel5mw).fore_aft
    assert np.abs(np.abs(np.linalg.eigvals(matrix)) / mode.frequency - 1).min() < 2e-3
    assert equations.mass_matrix(np.zeros(10), np.zeros(4))[0, 0] == pytest.approx(mode.mass, rel=5e-3)


def test_a_row_of_the_wrong_length_is_refused(nrel5mw):
    with pytest.raises(oc.InputError, match="each row needs 4 values"):
        Equations(nrel5mw).derivatives(Equations(nrel5mw).state(1.0), [0.0, 0.0], 10)
