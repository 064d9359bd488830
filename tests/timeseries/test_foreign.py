import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
from openpyxl import Workbook

import openfast_ctrl as oc


@pytest.fixture
def samples(decks):
    return decks("openfast_toolbox/openfast_toolbox/io/tests/example_files")


def test_a_workbook_is_read_as_a_table(tmp_path):
    book = Workbook()
    book.active.append(["Notes on the campaign"])
    sheet = book.create_sheet("Loads")
    for row in ([None, "Turbine 3"], [], [None, "Logged", "Thrust"], [None, None, "kN"]):
        sheet.append(row)
    for i in range(5):
        sheet.append([None, datetime(2024, 1, 1) + timedelta(milliseconds=500 * i), 4 * (i % 2)])
    book.save(tmp_path / "a.xlsx")
    row = oc.analyse_fatigue(tmp_path / "a.xlsx", {"Thrust": 4}).short_term.iloc[0]
    assert (row["del"], row["unit"], row["end"]) == (pytest.approx(4), "kN", 2)
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:900])
    with pytest.raises(oc.InputError, match="incomplete or damaged"):
        oc.read_timeseries(tmp_path / "a.xlsx")


def test_hawc2_results_in_text_and_binary(samples, tmp_path):
    table = np.loadtxt(samples / "HAWC2_out_ascii.dat")
    expected = oc.damage_equivalent_load(table[:, 2], 4, np.ptp(table[:, 0]))
    for name in ("HAWC2_out_ascii.sel", "HAWC2_out_bin.dat"):
        assert oc.analyse_fatigue(samples / name, {"3": 4}).short_term["del"][0] == pytest.approx(
            expected, rel=1e-3
        )
    shutil.copy(samples / "HAWC2_out_bin.sel", tmp_path / "a.sel")
    (tmp_path / "a.dat").write_bytes((samples / "HAWC2_out_bin.dat").read_bytes()[:-100])
    with pytest.raises(oc.InputError, match="incomplete or damaged"):
        oc.read_timeseries(tmp_path / "a.sel")


def test_bladed_results_by_group_and_by_run(samples, capsys):
    series = oc.read_timeseries(samples / "Bladed_out_binary.$41")
    first = np.fromfile(samples / "Bladed_out_binary.$41", "<f4").reshape(600, -1)[:, 1]
    np.testing.assert_array_equal(series["0.0m-Blade 1 My (Root axes)"], first)
    assert (series.duration, series.units["0.0m-Blade 1 My (Root axes)"]) == (pytest.approx(29.95), "Nm")
    assert "Measured power" in oc.read_timeseries(samples / "Bladed_out_binary_case2.$PJ")
    with pytest.raises(oc.InputError, match="no series over time"):  # its axis counts the solver's steps
        oc.read_timeseries(samples / "Bladed_out_binary_case2.%37")
    assert not capsys.readouterr().out
