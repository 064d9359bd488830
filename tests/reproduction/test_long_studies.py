"""Studies of several turbines and two plants, made in parts, and the report of them."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import openfast_ctrl as oc
from openfast_ctrl.reproduction import ma
from openfast_ctrl.reproduction.files import read_study
from openfast_ctrl.reproduction.headlines import headlines
from openfast_ctrl.reproduction.table import Row
from openfast_ctrl.reproduction.verdict import Estimate

STUDY = """
format = 2
description = "Gains <too> high"
plant = "aeroelastic"
twin = "reduced"
keep_runs = true
pairs = [{ wind = "small", controller = "heavy", reference = "stc", measure = "energy" }]

[scenario]
turbine = "nrel5mw"
duration = 4

[scenarios.windpact]
turbine = "windpact1p5mw"
duration = 3

[winds]
large = { source = 7 }
small = { source = 7, scenario = "windpact" }

[controllers]
stc = {}
heavy = { controller = "stc", settings = { torque_gain_factor = 1.5 } }
mild = { controller = "stc", settings = { torque_gain_factor = 1.1 } }

[[figures]]
metric = "Energy (%)"
role = "headline"
claim = "gain"
finding = "The rotor turns too slowly."
published = 40
better = "higher"
measure = "energy"
controller = "heavy"
reference = "stc"
wind = "large"
defaults = { controller = "mild" }
"""


def table(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    (folder / "long.toml").write_text(STUDY)
    return folder, oc.reproduce(folder / "long.toml", out=folder / "out", jobs=1)


def test_a_claim_stands_as_printed_and_with_our_defaults_and_counts_once(whole):
    folder, result = whole
    assert [(row.plant, row.role, row.with_defaults) for row in result.rows] == [
        ("aeroelastic", "headline", False),
        ("reduced", "repeat", False),
        ("aeroelastic", "repeat", True),
        ("reduced", "repeat", True),
    ]
    assert "Of one published figure" in repr(result)
    confirmed = result.rows[0]._replace(study="other", plant="openfast", role="repeat")
    (one,) = headlines([*result.rows, confirmed], [read_study(folder / "long.toml")])
    assert one[:4] == (result.rows[0], result.rows[2], confirmed, None)
    assert one.printed.ours < one.defaults.ours < 0
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert "turns too slowly" in page and f"−{-one.defaults.ours:.2f}" in page
    assert "Gains &lt;too&gt; high" in page and "against stc" in page


def test_a_pair_is_the_change_between_its_kept_runs_on_each_plant(whole):
    study = whole[0] / "out/long"
    rows = [row for row in table(study / "pairs.csv") if row["main"] == "True"]
    assert [(row["turbine"], row["plant"]) for row in rows] == [
        ("windpact1p5mw", "aeroelastic"),
        ("windpact1p5mw", "reduced"),
    ]
    for row in rows:
        heavy, stc = (oc.RunResult.load(study / f"runs/{row['plant']}/small_{n}_1") for n in ("heavy", "stc"))
        assert heavy.time[-1] == pytest.approx(3) and heavy.plant == row["plant"]
        change = 100 * (heavy.metrics["energy"] / stc.metrics["energy"] - 1)
        assert float(row["change_percent"]) == pytest.approx(change)


def test_parts_add_up_in_one_folder(whole, tmp_path):
    file, result = whole[0] / "long.toml", whole[1]
    assert oc.reproduce(file, out=tmp_path, only=["*/stc", "small"], jobs=1).rows == ()
    assert len(table(tmp_path / "long/cases.csv")) == 6
    assert "it has 3 of the study&#39;s 5 runs" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert oc.reproduce(file, out=tmp_path, only=["large/[hm]*/1"], jobs=1).rows == result.rows
    assert table(tmp_path / "long/pairs.csv") == table(whole[0] / "out/long/pairs.csv")


def test_a_kept_run_stands_only_while_its_twin_is_the_same(whole, tmp_path):
    file, result = whole[0] / "long.toml", whole[1]
    part = shutil.copytree(whole[0] / "out", tmp_path / "part")

    def double_energy(plant):
        kept = part / f"long/runs/{plant}/large_heavy_1/summary.json"
        summary = json.loads(kept.read_text())
        summary["metrics"]["energy"] *= 2
        kept.write_text(json.dumps(summary))
        return kept

    double_energy("aeroelastic")
    assert oc.reproduce(file, reuse=[part], jobs=1).rows[0].ours == pytest.approx(
        100 + 2 * result.rows[0].ours
    )
    kept = double_energy("reduced")
    with pytest.warns(oc.OpenfastCtrlWarning, match="now gives other metrics for them: large/heavy/1"):
        assert oc.reproduce(file, reuse=[part], jobs=1).rows == result.rows
    with pytest.warns(oc.OpenfastCtrlWarning, match="not used"):
        assert oc.reproduce(file, reuse=[part], only=[], jobs=1).rows == result.rows[1:]
    kept.write_text("[]")
    with pytest.raises(oc.InputError, match=r"summary\.json is damaged"):
        oc.reproduce(file, reuse=[part], jobs=1)


def test_a_kept_run_falls_with_a_change_of_deck_that_its_twin_cannot_feel(whole, tmp_path):
    changed = STUDY.replace("duration = 4", 'duration = 4\ndeck_set = { "ElastoDyn.EdgeDOF" = false }')
    (file := tmp_path / "long.toml").write_text(changed, encoding="utf-8")
    with pytest.warns(oc.OpenfastCtrlWarning) as caught:
        oc.reproduce(file, reuse=[whole[0] / "out"], only=[], jobs=1)
    assert any("large/heavy/1" in str(one.message) and "small" not in str(one.message) for one in caught)


def test_a_figure_that_the_plant_cannot_measure_is_not_said_to_differ(tmp_path):
    flap = STUDY.partition("published = 40")[0] + 'published = 40\nbetter = "lower"\nmeasure = "blade_flap"\n'
    (file := tmp_path / "long.toml").write_text(flap + 'controller = "stc"\nwind = "large"', encoding="utf-8")
    result = oc.reproduce(file, plant="reduced", jobs=1)
    assert [row.verdict for row in result.rows] == ["not measured"]
    assert "differ from 0. The plant cannot measure 1." in repr(result)


def test_a_cause_that_misspells_a_shared_one_is_named(tmp_path):
    text = (
        STUDY.replace("published = 40", 'cause = "swng"\npublished = 40') + '\n[causes]\nswing = "It swings."'
    )
    (file := tmp_path / "long.toml").write_text(text, encoding="utf-8")
    with pytest.warns(oc.OpenfastCtrlWarning, match="Did you mean 'swing'"):
        read_study(file)


def test_a_part_that_cannot_be_meant_is_refused(whole, tmp_path):
    file = whole[0] / "long.toml"
    with pytest.raises(oc.InputError, match=r"No run matches 'heavy'.* One is large/heavy/1"):
        oc.reproduce(file, only=["heavy"])
    with pytest.raises(oc.InputError, match="holds no kept runs of long"):
        oc.reproduce(file, reuse=[tmp_path])
    with pytest.raises(oc.InputError, match="has `twin` and `keep_runs`"):
        oc.reproduce("shaltout-3.10", reuse=[whole[0] / "out"])


def test_a_function_gets_the_same_series_from_the_workers_and_draws_in_the_report(tmp_path, monkeypatch):
    powers = []

    def drawing(experiment):
        results = experiment.map(lambda name: experiment.run(name, "large", 1), ["stc", "heavy", "mild"])
        powers.append([result["GenPwr"] for result in results])
        experiment.picture("power", Figure(figsize=(1, 1)), "Power, as in figure 1.")
        return {"Power": Estimate(results[1]["GenPwr"][-1])}

    monkeypatch.setattr(ma, "drawing", drawing, raising=False)
    head = 'description = "Series"\nplant = "reduced"\nfunction = "ma:drawing"\n'
    figure = '[[figures]]\nmetric = "Power"\npublished = 1\nbetter = "neither"\n'
    (file := tmp_path / "series.toml").write_text(
        head + STUDY[STUDY.index("[scenario]") : STUDY.index("[[figures]]")] + figure
    )
    alone, together = (oc.reproduce(file, out=tmp_path / "out", jobs=jobs) for jobs in (1, 2))
    assert alone == together and np.array_equal(*powers)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "data:image/png" in page and "Power, as in figure 1." in page


def test_a_row_of_nine_fields_is_a_counted_figure():
    (row,) = oc.Reproduction((("s", "m", 1, 1, None, None, "reduced", "matches", ""),)).rows
    assert row == Row("s", "m", 1, 1, None, None, "reduced", "matches", "", "figure")


def test_the_validation_pairs_every_shipped_controller_on_both_turbines():
    study = read_study(Path(__file__).parents[2] / "studies/long/validation.toml")
    covered = {
        (study.scenario_of(pair.wind).turbine, study.controllers[name].controller or name)
        for pair in study.pairs
        for name in (pair.controller, pair.reference)
    }
    shipped = [entry["name"] for entry in oc.catalogue()["controllers"]]
    assert covered == {(turbine, name) for turbine in ("nrel5mw", "windpact1p5mw") for name in shipped}
    assert all(study.scenario_of(pair.wind).duration >= 660 for pair in study.pairs)
