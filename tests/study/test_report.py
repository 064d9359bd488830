"""What the report says, and how it scales its figures."""

import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import openfast_ctrl as oc
from openfast_ctrl.study import wording
from openfast_ctrl.study.report import change_figures, verdicts
from openfast_ctrl.study.report.scales import fit_axis, is_squeezed, tame_changes


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [
        (-98.9, 5104, "too few seeds"),
        (120, 5104, "size uncertain"),
        (655, 753, "+655 to +753"),
        (-20, 25, "-20.0 to +25.0"),
        (math.nan, math.nan, "–"),
        (None, None, "–"),
    ],
)
def test_an_interval_that_says_nothing_is_put_in_words(low, high, text):
    assert wording.interval({"low": low, "high": high}) == text


def test_no_controller_is_best_unless_it_clearly_beats_the_reference():
    rows = [
        {"metric": "tfam", "controller": "worse", "value": 1.1, "tone": "bad"},
        {"metric": "tssm", "controller": "lucky", "value": 0.5, "tone": "even"},
        {"metric": "tssm", "controller": "sure", "value": 0.8, "tone": "good"},
    ]
    assert verdicts.leaders(rows) == {"tfam": None, "tssm": rows[2]}


@pytest.mark.parametrize("wild", [300.0, 1e7, -1e4])
def test_a_wild_value_is_shown_and_flattens_nothing(wild):
    values = np.array([-6.0, -2, 3, wild])
    axes = (figure := Figure()).add_subplot()
    axes.plot(values)
    fit_axis(axes, "y", values[tame_changes(values, "tfam")], values)
    heights = (axes.transData - axes.transAxes).transform(np.c_[range(4), values])[:, 1]
    assert is_squeezed(figure) and all(heights > 0) and all(heights < 1)
    assert heights[2] - heights[0] > 0.6 and wild in axes.get_yticks()


def test_a_large_cut_in_a_load_is_not_wild_and_one_in_energy_is():
    assert tame_changes([2, -5, -90, math.nan], "tfam").tolist() == [True, True, True, False]
    assert tame_changes([0.2, -0.5, -40], "energy").tolist() == [True, True, False]


class Leaky(oc.Wrapper):
    inner = "baseline"
    shake: float = 0.0

    def adjust(self, measured, demand):
        if self.shake > 1:
            raise ValueError("too much")
        return oc.Demand(demand.pitch, demand.torque * (1 + self.shake * math.sin(3 * measured.time)))


@pytest.mark.filterwarnings("ignore::openfast_ctrl.OpenfastCtrlWarning")
def test_a_sweep_is_drawn_against_its_setting(study, tmp_path, monkeypatch, warm_worker, undrawn):
    drawn, draw = [], change_figures.sweep_figure
    monkeypatch.setattr(change_figures, "sweep_figure", lambda *given: drawn.append(draw(*given)) or drawn[0])
    controllers = ["baseline", {"name": Leaky, "sweep": {"shake": [0.02, 0.01, 2]}}]
    study |= {"controllers": controllers, "plant": "reduced", "speeds": [18], "note": "<mine>"}
    result = oc.compare(study, out=tmp_path / "out", jobs=1)
    (axes,) = (axes for axes in drawn[0].axes if axes.get_title("left") == "Torque rate")
    _, points, lost, _ = axes.lines
    rates = result.changes.query("metric == 'torque_rate'").change_percent.tolist()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("shake", "Change (%)")
    assert points.get_xydata()[:2].tolist() == [[0.01, rates[1]], [0.02, rates[0]]]
    assert list(lost.get_xdata()) == [2]
    page = re.sub(r"\s+", " ", result.report.read_text(encoding="utf-8"))
    assert all(
        text in page for text in ("&lt;mine&gt;", "damage-equivalent load (DEL)", "no verdict on a lifetime")
    )
    assert (tmp_path / "out/figures/nrel5mw_sweep.pdf").exists()
