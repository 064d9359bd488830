"""A user's MPC in cvxpy."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

import openfast_ctrl as oc
from openfast_ctrl.controllers.mpc.compiled import CompiledProblem

EXAMPLE = f"{Path(__file__).parents[3] / 'examples/my_mpc.py'}:SpeedMpc"


def test_the_example_holds_its_speed_and_plots_its_plans(tmp_path):
    options = {"plant": "aeroelastic", "rotor_speed": 11.5, "out": tmp_path, "settings": {"log_plans": True}}
    result = oc.run("nrel5mw", EXAMPLE, 18, 50, **options)
    assert result.series.after(40)["RotSpeed"] == pytest.approx(12.1, rel=0.01)
    assert not result.series["MpcFallback"].any()
    solver = result.summary["solver"]
    assert (solver["solves"], solver["failures"], solver["sample_ms"]) == (251, 0, 200)
    labels = [axes.get_ylabel().split()[0] for axes in oc.plot_plan(tmp_path, 5).axes]
    assert labels == ["RotSpeed", "GenTq", "BldPitch1"]


def test_where_it_does_not_apply_it_is_the_baseline():
    ours, baseline = (
        oc.run("nrel5mw", law, 8, 5, plant="reduced", rotor_speed=8) for law in (EXAMPLE, "baseline")
    )
    assert ours.series["GenTq"] == pytest.approx(baseline.series["GenTq"])
    assert ours.summary["solver"]["solves"] == 0


class Held(oc.CvxpyMpc):
    horizon: float = 1.0
    mistake: str = ""

    def problem(self, turbine):
        pitch = cp.Variable((self.steps, 3), name="pitch")
        torque = cp.Variable(self.steps, name="force" if self.mistake == "unnamed" else "torque")
        least = cp.Parameter(name="least")
        extra = {"concave": cp.square(torque) >= 1, "product": least * least * torque <= 1}
        constraints = [torque == 43e3, pitch[:, 0] >= least, pitch <= 1, extra.get(self.mistake, pitch >= 0)]
        return cp.Problem(
            cp.Minimize(cp.sum_squares(pitch - np.tile([0.25, 0.26, 0.27], (self.steps, 1)))), constraints
        )

    def update(self, measured):
        least = 2.0 if 2 < measured.time < 4 else np.nan if 4 <= measured.time < 6 else 0.0
        mistakes = {"misspelt": {"lest": 0}, "unset": {}, "shape": {"least": [1, 2]}}
        return mistakes.get(self.mistake, {"least": least})


def test_a_problem_is_compiled_once(nrel5mw, monkeypatch):
    apply, compiled = SolvingChain.apply, []
    monkeypatch.setattr(SolvingChain, "apply", lambda *given: compiled.append(1) or apply(*given))
    stated = CompiledProblem(Held().problem(nrel5mw), None, "Held")
    for least in (0.3, 0.5, 0.4):
        assert stated.solve({"least": least})
        assert stated.problem.var_dict["pitch"].value[0, 0] == pytest.approx(least, abs=1e-4)
    assert len(compiled) == 1


def test_the_baseline_covers_a_problem_that_is_infeasible_or_not_finite(portable):
    result = oc.run("nrel5mw", portable(Held), 18, 9, plant="reduced")
    series = result.series
    assert result.summary["solver"]["failures"] == pytest.approx(39, abs=1)
    assert np.interp([2.4, 4, 5.5, 8], series.time, series["MpcFallback"]) == pytest.approx([0, 1, 1, 0])
    assert [series[f"PitchDem{blade}"][-1] for blade in "123"] == pytest.approx(
        np.degrees([0.25, 0.26, 0.27]), rel=1e-4
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mistake": "concave"}, "not convex"),
        ({"mistake": "product"}, "compiled at every step"),
        ({"mistake": "misspelt"}, "'lest'.*least"),
        ({"mistake": "unset"}, "no value to the parameter 'least'"),
        ({"mistake": "shape"}, "'least', of shape"),
        ({"mistake": "unnamed"}, "one of 'torque' and 'power'"),
        ({"solver": "guroby"}, "guroby"),
        ({"solver": "scipy"}, "does not suit"),
    ],
)
def test_a_mistake_is_named(settings, message, portable):
    with pytest.raises(oc.InputError, match=message):
        oc.run("nrel5mw", portable(Held), 18, 1, plant="reduced", settings=settings)


@pytest.mark.openfast
def test_it_runs_on_openfast():
    result = oc.run("nrel5mw", EXAMPLE, 18, 2, plant="openfast", rotor_speed=12.8)
    assert result.summary["solver"]["failures"] == 0
    assert result.series["BldPitch1"][-1] > result.series["BldPitch1"][0] + 0.3
