"""Whole analyses, on cosines whose cycles can be counted by hand, and on MLife's own results."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from openfast_ctrl import InputError, analyse_fatigue, read_timeseries
from openfast_ctrl.fatigue import passes
from openfast_ctrl.timeseries.outb import write_outb

WEIBULL = "3 shape\n10 scale\n4 in\n24 out\n40 max\n2 bin\n"
SETTINGS = """\
--- settings
A title
--- job
false\ntrue\nfalse\n"%11.4e"\n"job"
--- layout
0\n1\n2\n3\n{table}
--- calculated
1\n1\nheading
"=Twice" "(kN)" "2*timeSeriesData(:,$Load$)"
--- roses
1\nheading
"Rose" "(kN)" 3 $Load$ 2
--- time and wind
1\n$Wind$
--- statistics
true\ntrue\ntrue\n0\n0
{distributions}--- fatigue
3\n0\n1e6\n0.9\nfalse\n0.5\ntrue\ntrue\ntrue
{weibull}true\ntrue\ntrue\ntrue\n1\nfalse\n3\n2
heading
3 1 4 BN 10 20 100
4 1 4 BN 10 0 200
$Rose_1$ 2 4 10 BN 10 AM 200
1\nheading
"Main" 1 1
--- Input Files
{format}
2 1 1.5 1 1
"{path}a.{suffix}"
"{path}B.{suffix}"
1 1 1 1 1
"{path}idle.{suffix}"
1 1 1 1 1
5 "{path}a.{suffix}"
==EOF==
"""
NEWER = {"distributions": f'--- distributions\nfalse\n{WEIBULL}0\n""\n', "weibull": ""}
USUAL = {"table": "0\nheading", "format": 1, "path": "", "suffix": "out", **NEWER}


@pytest.fixture
def folder(tmp_path):
    """Ten seconds at 1 Hz about a mean of 20, with amplitudes 1, 2 and 3."""
    time = np.arange(41) * 0.25
    for name, wind, amplitude in (("a", 9, 1), ("B", 15, 2), ("idle", 29, 3)):
        table = np.transpose([time, 0 * time + wind, 20 + amplitude * np.cos(2 * np.pi * time)])
        np.savetxt(tmp_path / f"{name}.out", table, header="Time Wind Load\n(s) (m/s) (kN)", comments="")
        write_outb(tmp_path / f"{name}.outb", read_timeseries(tmp_path / f"{name}.out"), packed=False)
    return tmp_path


def analysed(folder, encoding="utf-8", edit=lambda text: text, **changes):
    (folder / "job.mlif").write_text(
        edit(SETTINGS.format(**USUAL | changes)), encoding=encoding, newline="\r\n"
    )
    return analyse_fatigue(folder / "job.mlif")


def probability(low, high):
    return math.exp(-((low / 10) ** 3)) - math.exp(-((high / 10) ** 3))


def test_results_match_a_count_by_hand(folder):
    result = analysed(folder)
    first = result.short_term.query("file == 'B.out'").set_index("channel")
    assert first.loc["Load", ["del", "del_fixed_mean", "del_zero_mean"]].tolist() == pytest.approx([4, 4, 5])
    assert first.loc["=Twice", "del"] == pytest.approx(8)
    assert first.loc["Rose_1", "del"].tolist() == pytest.approx([4 * math.sqrt(2)] * 2)
    assert result.aggregate["del"][0] == pytest.approx(np.mean(np.array([2, 4, 6, 2]) ** 4) ** 0.25)
    # Idling above cut-out has all of its bin's time, whatever the availability.
    cycles = np.array(
        [0.9e6 * probability(8, 10), 0.9e6 * probability(14, 16), 1e6 * probability(28, 30), 50]
    )
    damage = cycles @ (np.array([1, 2, 3, 1]) / 100) ** 4
    assert result.lifetime["damage"][0] == pytest.approx(damage)
    assert result.lifetime["time_to_failure"][0] == pytest.approx(1e6 / damage)
    pooled = result.statistics.query("file == 'all files' and channel == 'Wind'").iloc[0]
    assert pooled["standard_deviation"] == pytest.approx(np.repeat([9, 15, 29, 9], 41).std(ddof=1))


@pytest.mark.parametrize(
    "changes",
    [
        {"distributions": "", "weibull": WEIBULL},
        {"format": 2, "suffix": "outb"},
        {"path": "C:\\Users\\Zoë\\runs\\", "encoding": "cp1252"},
        {"path": ".\\", "suffix": "OUT", "encoding": "utf-16"},
        {
            "edit": lambda text: (
                text.replace("0.9\n", "0,9\n\n").replace("true", "TRUE").replace("1e6", "1.0D+06")
            )
        },
    ],
)
def test_other_layouts_and_savings_give_the_same(folder, changes):
    assert analysed(folder, **changes).lifetime.equals(analysed(folder).lifetime)


def test_channel_table_scales_and_applies_safety_factors(folder):
    table = '3\nheading\n"Time" "(s)" 1 0\n"Wind" "(m/s)" 1 0\n"Load" "(MN)" 0.5 1 2'
    loads = analysed(folder, table=table).short_term.query("channel == 'Load'")
    assert loads["del"].tolist() == pytest.approx([1.5, 3, 3, 1])


def test_reports_show_amplitudes_when_asked_and_keep_names_as_text(folder):
    files = analysed(folder).files
    assert {file.name for file in files} == {
        f"job_{r}.{s}" for r in ("Short-term", "Lifetime", "Statistics") for s in ("txt", "xlsx")
    }
    assert "DELs are amplitudes" in (folder / "job_Lifetime.txt").read_text()
    head, *rows = load_workbook(folder / "job_Short-term.xlsx")["Short-term"].iter_rows()
    assert dict(zip((c.value for c in head), (c.value for c in rows[0]), strict=True))[
        "del"
    ] == pytest.approx(1)
    assert {cell.data_type for row in rows for cell in row if cell.value == "=Twice"} == {"s"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.9\n", "", r"line \d+: Availability is 'false'"),
        ("0.9\n", "90\n", "Availability is 90; it must be at least 0 and at most 1"),
        ("20 100", "10 19", "at or above its ultimate load"),
        ("$Rose_1$", "$Rse_1$", "Did you mean 'Rose_1'"),
        ("idle.out", "idel.out", "Did you mean 'idle.out'"),
        ("40 max", "25 max", "outside 0 to WSmax"),
        ("2*time", "eval(1)*time", "no function 'eval'"),
    ],
)
def test_faults_in_the_settings_are_named(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        analysed(folder, edit=lambda text: text.replace(old, new))


@given(st.data())
def test_damaged_settings_give_an_input_error_or_settings(tmp_path_factory, damage, data):
    from openfast_ctrl.fatigue.mlif import read_mlif

    file = tmp_path_factory.getbasetemp() / "fuzz.mlif"
    file.write_bytes(damage(data, SETTINGS.format(**USUAL).encode()))
    with pytest.raises(InputError, match=r"fuzz\.mlif"):  # at the latest, for want of data files
        read_mlif(file)


def test_command_states_its_method_and_window(folder, cli):
    code, out, _ = cli("fatigue", folder / "B.out", "--channel", "load:4", "--skip", 2, "--json")
    row = json.loads(out)["short_term"][0]
    assert code == 0
    assert row["del"] == pytest.approx(4)
    assert [row[k] for k in ("slope", "start", "end", "equivalent_cycles", "half_cycle_weight")] == [
        4,
        2,
        10,
        8,
        0.5,
    ]
    assert "unbinned" in cli("fatigue", folder / "B.out", "--channel", "Load:4")[1]


def test_lifetime_options_and_plot(folder):
    options = {"ultimate": {"Load": 100}, "goodman": True, "mean_wind": 10, "wind_channel": "Wind", "bins": 4}
    result = analyse_fatigue(folder / "[aB].outb", {"Load": 4}, out=folder / "out", **options)
    assert result.short_term["del_zero_mean"].tolist() == pytest.approx([4.375, 1.875], abs=1.26)
    assert result.lifetime["probability_covered"][0] == pytest.approx(result.weights["probability"].sum())
    assert (folder / "out" / "fatigue.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--channel", "Lod:4"], "Did you mean 'Load'"),
        (["--channel", "Load"], "NAME:SLOPE"),
        (["--channel", "Load:1e-9"], "greater than or equal to 0.1"),
        (["--channel", "Load:4", "--frequency", "1e-320"], "frequency"),
        (["--channel", "Load:4", "--bins", "1" + "0" * 400], "bins"),
        (["--channel", "Load:4", "--skip", "10"], "Nothing is left after 10 s"),
        (["--channel", "Load:4", "--goodman"], "needs the ultimate load"),
        ([], "Name a channel"),
    ],
)
def test_bad_options_exit_with_2(folder, cli, options, message):
    code, out, error = cli("fatigue", folder / "a.out", *options)
    assert (code, out) == (2, "")
    assert message in error


def test_files_shared_among_cores_give_the_same(folder, monkeypatch):
    files = [folder / f"{name}.outb" for name in ("a", "B", "idle")] * 3
    alone = analyse_fatigue(files, {"Load": 4}, jobs=1).to_dict()
    monkeypatch.setattr(passes, "_WORTH_SHARING", 0)
    assert analyse_fatigue(files, {"Load": 4}, jobs=2).to_dict() == alone


def test_every_result_of_mlife_is_matched(shared):
    cases = shared / "fatigue" / "cases"
    for name, expected in json.loads((cases / "expected.json").read_text()).items():
        ours = analyse_fatigue(cases / name).to_dict()
        for table in ("short_term", "aggregate", "lifetime"):
            for row, theirs in zip(ours[table], expected[table], strict=True):
                for key, value in theirs.items():
                    wanted = pytest.approx(value, rel=1e-6, abs=0) if isinstance(value, float) else value
                    assert row[key] == wanted, (name, table, key)
