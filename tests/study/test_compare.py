import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import openfast_ctrl as oc
from openfast_ctrl.study.execution.cache import RunCache
from openfast_ctrl.study.report import change_figures

FAULTY = """\
import os, time
class Law:
    def __init__(self, fault="none"):
        self.fault = fault
    def step(self, m):
        print("chatter") if m.first else None
        if m.time > 1 and m.start_pitch > 0.2:
            {"raise": lambda: 1 / 0, "crash": os.abort, "hang": lambda: time.sleep(600), "none": int}[self.fault]()
        return m.start_pitch, 4e4
"""


def numbers(comparison):
    return comparison.cases.drop(columns="series")


def test_main_job_writes_tables_that_agree_with_single_runs(own_cache, cli, tmp_path):
    options = "--turbine nrel5mw --controllers baseline,ipc --speeds 13,18 --seeds 2 --duration 60 --plant aeroelastic"
    code, out, _ = cli(
        "compare", *options.split(), "--set=wind.generator=builtin", "--set=wind.grid=5", "--out", tmp_path
    )
    cases, changes = (
        pd.read_csv(tmp_path / "cases.csv"),
        pd.read_csv(tmp_path / "comparison.csv").set_index("metric"),
    )
    assert code == 0
    assert str(tmp_path / "report.html") in out
    assert cases.groupby(["speed", "seed"]).controller.apply(list).tolist() == [["baseline", "ipc"]] * 4
    row = cases.iloc[-1]
    wind = {
        "turbulence": "B",
        "seed": int(row.seed),
        "settings": {"wind.generator": "builtin", "wind.grid": 5},
    }
    assert oc.run("nrel5mw", "ipc", row.speed, 60, plant="aeroelastic", **wind).metrics[
        "tfam"
    ] == pytest.approx(row.tfam)

    weights = -np.diff(np.exp(-np.pi / 4 * (np.array([10.5, 15.5, 20.5]) / 10) ** 2))
    damage = (cases.blade_flap**10).groupby([cases.controller, cases.speed]).mean().unstack() @ weights
    flap = changes.loc["blade_flap"]
    assert flap.change_percent == pytest.approx(100 * ((damage["ipc"] / damage["baseline"]) ** 0.1 - 1))
    assert flap.low < flap.change_percent < min(flap.high, 0)
    loaded = oc.Comparison.load(tmp_path)
    assert oc.Comparison.load(tmp_path / "study.json").to_dict() == loaded.to_dict()
    power = cases.query("controller == 'ipc'").groupby("speed").energy.mean() * 3600 / 50
    assert loaded.lifetime.annual_energy_mwh[1] == pytest.approx(power @ weights * 8.766)
    assert oc.read_timeseries(row.series).duration == 60
    assert r"blade\_flap" in (tmp_path / "comparison.tex").read_text()
    drawn = {file.stem.removeprefix("nrel5mw_") for file in (tmp_path / "figures").glob("*.pdf")}
    assert drawn == {"by_speed", "costs_by_speed", "log", "series", "spectra", "trade_off"}


def test_only_what_changed_is_run_again(study, tmp_path, warm_worker):
    (law := tmp_path / "law.py").write_text(FAULTY)
    study |= {"controllers": ["baseline", law], "plant": "reduced", "duration": 6}

    def simulated(**changes):
        return oc.compare(study | changes, jobs=1).provenance["runs_simulated"]

    assert [simulated(), simulated(), simulated(seeds=3)] == [8, 0, 4]
    law.write_text(FAULTY.replace("4e4", "4.1e4"))
    assert simulated() == 4
    series = next(row for row in oc.compare(study, jobs=1).cases.series)
    os.truncate(series, 100)
    assert simulated() == 1


def test_a_killed_study_resumes_to_the_same_numbers(study_file, own_cache, tmp_path, survivors, wait_for):
    file = study_file("speeds = [9, 16]\nseeds = 6\nsettings.sensors.generator_speed.noise = 2")
    command = [
        sys.executable,
        "-m",
        "openfast_ctrl",
        "compare",
        file,
        "--out",
        tmp_path / "out",
        "--jobs",
        "2",
    ]
    process = subprocess.Popen(command, env=os.environ | {"MARK": f"mark{tmp_path}"})
    wait_for(lambda: len(list(own_cache.glob("runs/*/[!.]*.json"))) >= 3)
    process.kill()
    process.wait()
    assert survivors(f"mark{tmp_path}") == []
    resumed = oc.compare(file, jobs=2)
    assert resumed.provenance["runs_reused"] >= 3
    shutil.rmtree(own_cache / "runs")
    assert numbers(oc.compare(file, jobs=1)).equals(numbers(resumed))


@pytest.mark.parametrize(
    ("fault", "cause"), [("raise", "ZeroDivisionError"), ("crash", "crashed"), ("hang", "hung")]
)
def test_a_failed_case_is_listed_and_left_out_for_all(study, tmp_path, fault, cause, undrawn):
    (law := tmp_path / "law.py").write_text(FAULTY)
    controllers = ["baseline", {"name": law, "label": "mine", "settings": {"fault": fault}}]
    study |= {"controllers": controllers, "speeds": [12, 22], "seeds": 1, "plant": "reduced", "duration": 6}
    oc.compare(study, controllers=["baseline"])  # so that no compilation counts as a hang
    result = oc.compare(study | {"timeout": 8}, out=tmp_path / "out", jobs=1)
    assert result.cases.status.tolist() == ["ok", "ok", "ok", "failed"]
    assert cause in result.failures[0]["cause"]
    assert set(result.by_speed.speed) == set(result.extremes.speed) == {12}
    assert "1 of 4 runs failed" in result.report.read_text()
    assert "chatter" in (tmp_path / "out" / "logs" / f"{result.cases.key[1]}.log").read_text()


def test_a_full_disk_fails_its_cases_and_exits_with_1(
    study_file, cli, tmp_path, monkeypatch, warm_worker, undrawn
):
    def store(self, key, case, attempt):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(RunCache, "store", store)
    code, out, _ = cli(
        "compare", study_file("speeds = [9]\nseeds = 1"), "--out", tmp_path / "out", "--jobs", 1
    )
    assert code == 1
    assert "No space left on device" in out
    assert pd.read_csv(tmp_path / "out" / "comparison.csv").empty


def test_a_sweep_of_numbers_is_a_curve_of_load_against_pitch_duty(
    study, tmp_path, monkeypatch, warm_worker, undrawn
):
    drawn, draw = [], change_figures.trade_off_figure
    monkeypatch.setattr(
        change_figures, "trade_off_figure", lambda *given: drawn.append(draw(*given)) or drawn[0]
    )
    controllers = [
        {"name": "baseline", "sweep": {"tower_damper": [False, True]}},
        {"name": "ipc", "sweep": {"bandwidth_2p": [0, 0.5], "leak": [0, 1, 4]}},
    ]
    short = {"controllers": controllers, "speeds": [18], "seeds": 1}
    changes = oc.compare(study | short, out=tmp_path / "out", jobs=1).changes
    assert [text.get_text() for text in drawn[0].legends[0].get_texts()] == [
        "baseline tower_damper=false",
        "baseline tower_damper=true",
        "ipc bandwidth_2p=0 leak=0 to 4",
        "ipc bandwidth_2p=0.5 leak=0 to 4",
    ]
    table = changes.pivot(index="controller", columns="metric", values="change_percent")
    points = table.loc[[f"ipc bandwidth_2p=0.5 leak={leak}" for leak in (0, 1, 4)]]
    flap_panel = drawn[0].axes[2]
    assert flap_panel.lines[-2].get_xydata().tolist() == points[["pitch_duty", "blade_flap"]].values.tolist()


def test_load_cases_sweeps_and_extremes(study_file, warm_worker):
    controllers = '[{ name = "baseline", sweep = { pitch_damping = [0.7, 1.0] } }]'
    text = (
        'speeds = [16]\nseeds = 1\nyaw_errors = [-8, 8]\nload_cases = ["1.1", 1.2, "DLC 1.3", "1.4", "1.5"]'
    )
    result = oc.compare(study_file(text, controllers, "utf-16"))
    cases = result.cases
    assert not result.failures
    assert set(cases.controller) == {"baseline pitch_damping=0.7", "baseline pitch_damping=1"}
    assert (cases.groupby("load_case").size() / 4).to_dict() == {
        "1.1": 1,
        "1.2": 1,
        "1.3": 1,
        "1.4": 6,
        "1.5": 4,
    }
    assert result.provenance["runs_simulated"] == 48  # 1.1 and 1.2 are the same runs
    peak = result.extremes.query("channel == 'TwrBsMyt'").iloc[0]
    own = cases[cases.controller == peak.controller]
    largest = own.series.map(lambda file: np.abs(oc.read_timeseries(file).after(4)["TwrBsMyt"]).max())
    assert abs(peak.value) == pytest.approx(largest.max(), rel=1e-3)
    assert own.loc[largest.idxmax(), ["load_case", "gust", "yaw_error"]].tolist() == [
        peak.load_case,
        peak.gust,
        peak.yaw_error,
    ]


@pytest.mark.parametrize("plant", ["reduced", pytest.param("openfast", marks=pytest.mark.openfast)])
def test_a_subset_is_confirmed_on_a_second_plant(study, plant, warm_worker):
    result = oc.compare(study | {"duration": 9, "confirm": {"plant": plant, "speeds": [18], "seeds": 1}})
    assert result.cases.groupby("plant").size().to_dict() == {"aeroelastic": 8, plant: 2}
    rows = result.agreement.set_index("metric")
    assert rows.difference_points["tfam"] == rows.change_percent["tfam"] - rows.confirmed_percent["tfam"]
    assert abs(rows.difference_points["blade_flap" if plant == "openfast" else "energy"]) < 3


def test_a_library_gets_the_same_actuators_as_our_laws(study, c_library, warm_worker):
    result = oc.compare(
        study,
        controllers=["baseline", c_library("swap[41] = swap[42] = swap[43] = 0.3f;")],
        seeds=1,
        speeds=[18],
    )
    assert "PitchSat" in oc.read_timeseries(result.cases.series[1])


def test_dry_run_names_the_confirming_plant(study_file, cli):
    text = 'speeds = [8, 14]\nseeds = 2\n[confirm]\nplant = "reduced"\nspeeds = [14]\nseeds = 1'
    code, out, _ = cli("compare", study_file(text), "--plant", "aeroelastic", "--dry-run")
    assert code == 0 and "8 runs on the aeroelastic plant and 2 runs on the reduced plant" in out


def test_dry_run_runs_nothing(study_file, own_cache, cli):
    code, out, _ = cli("compare", study_file('speeds = "4:24:2"'), "--dry-run", "--json")
    cost = json.loads(out)
    assert (code, cost["runs"], cost["runs_to_do"], cost["winds_to_make"]) == (0, 132, 132, 66)
    assert cost["seconds"] > 0
    assert cost["disk_bytes"] == pytest.approx(
        132 * (481 * 58 * 2 + 4096), rel=0.2
    )  # no built-in wind is saved
    assert not list(own_cache.glob("[rw][ui]n*/*"))


@pytest.mark.parametrize(
    ("text", "controllers", "message"),
    [
        ("seedz = 2", '["stc"]', "line 6: 'seedz' is not a known key. Did you mean 'seeds'"),
        ("seeds = 0", '["stc"]', "line 6: 'seeds' is 0"),
        ("seeds = = 2", '["stc"]', "not valid TOML.*line 6"),
        ('load_cases = ["1.6"]', '["stc"]', "Choose from 1.1, 1.2"),
        ("format = 2", '["stc"]', "Upgrade"),
        ("seeds = 100000", '["stc"]', "the limit is 1,000,000"),
        ("[confirm]\nplant = 'reduced'\nspeeds = [5.5]", '["stc"]', "not one of the study's"),
        ("", '["stc", "stc"]', "listed twice"),
        ("", '["stc", "sub/mine.py:Law"]', "sub.mine.py does not exist"),
        ("", '[{ name = "stc", settings = { actuators.pitch_frequency = 2 } }]', "same for all controllers"),
    ],
)
def test_faults_in_a_study_file_are_named(study_file, text, controllers, message):
    with pytest.raises(oc.InputError, match=message):
        oc.compare(study_file(text, controllers))


def test_names_stay_as_typed_in_tables_and_in_a_browser(study, tmp_path, warm_worker):
    hostile = '=1+1 <img src=x onerror="document.title=1"> $\\bad{$'
    result = oc.compare(
        study, controllers={"reference": "baseline", hostile: "ipc"}, out=tmp_path, speeds=[18]
    )
    assert pd.read_csv(tmp_path / "comparison.csv").controller[0] == hostile
    page = result.report.read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    browser = shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("there is no Chromium")
    probe = """<script>onload = () => document.body.dataset.seen = [
        document.title, [...document.images].filter(i => i.naturalWidth > 500).length, document.images.length,
        document.documentElement.scrollWidth <= innerWidth].join("|")</script>"""
    (probed := tmp_path / "probed.html").write_text(page + probe)
    flags = "--headless --disable-gpu --disable-quic --no-first-run "
    flags += "--disable-background-networking --disable-component-update --disable-sync --dump-dom"
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}", probed.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout
    assert 'data-seen="Controller comparison|6|6|true"' in shown
