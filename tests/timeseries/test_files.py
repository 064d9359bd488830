import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openfast_ctrl import InputError, read_timeseries
from openfast_ctrl.timeseries.outb import write_outb
from openfast_ctrl.timeseries.series import Timeseries

TIME = np.arange(6) * 0.5
LOAD = np.array([1500.25, -2.5, 0.125, 12345.5, 7.0, -1e-3])
CLEAN = "Time,Load\n" + "".join(f"{t},{x}\n" for t, x in zip(TIME, LOAD, strict=True))
SAVED_AS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-le"),
    "code page and title": lambda text: ("Éolienne n° 3, essai\n\n" + text).encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: ("sep=;\n" + text.replace(",", ";").replace(".", ",")).encode(),
    "decimal commas between blanks": lambda text: text.replace(",", "  ").replace(".", ",").encode(),
    "unit row": lambda text: text.replace("Load\n", "Load\ns,kN-m\n").encode(),
    "units in the names": lambda text: text.replace("Time,Load", "TIME (s), load [kN-m]").encode(),
    "a line break in a heading": lambda text: text.replace("Time,Load", '"Time\n(s)","Load\n(kN)"').encode(),
    "empty rows": lambda text: (text.replace("\n1.0", "\n\n,\n1.0") + ",\n\n").encode(),
    "trailing commas": lambda text: text.replace("\n", ",\n").encode(),
    "quotes": lambda text: ('"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"').encode(),
    "thousands": lambda text: text.replace("12345.5", '"12,345.5"').encode(),
    "Fortran numbers": lambda text: text.replace("-0.001", "-1.0D-03").replace("7.0", "0.7+001").encode(),
    "index column": lambda text: "".join(
        f"{i - 1 if i else ''},{row}\n" for i, row in enumerate(text.split())
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_saved_forms_read_as_the_clean_one(tmp_path, form):
    (file := tmp_path / "données 1.csv").write_bytes(SAVED_AS[form](CLEAN))
    series = read_timeseries(file)
    np.testing.assert_array_equal(series.time, TIME)
    np.testing.assert_array_equal(series["Load"], LOAD)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.0,0.125\n", ""), r"line 4 \(t = 1.5 s\): there is a gap of 1 s"),
        (CLEAN.replace("1.5,", "0.5,"), "line 5.*does not rise"),
        (CLEAN.replace("0.0,", "N/A,", 1), "line 2: the time is missing"),
        (CLEAN.replace("0.125", ""), "line 4.*Load is missing"),
        (CLEAN.replace("0.125", "NaN"), "line 4.*Load is missing or not a finite"),
        (CLEAN.replace("0.125", "*****"), "line 4.*Load"),
        (CLEAN + "3.0", "line 8 has 1 values.*incomplete"),
        ("Time A\n0 1.5E+03\n1 2.5E+03\n2.0E+00 1.2", "line 4 is cut short"),
        ("Time\tLoad\n1\t1,500\n2\t2,250\n3\t1,125\n", "decimal comma or a thousands comma"),
        ("Date,Load\n01/02/2024 23:50,1\n02/02/2024 00:00,2\n", "day first or month first"),
        ("A,Load\n3,1\n1,2\n2,3\n0,1\n", "no time column"),
        ("", "no table of numbers"),
    ],
)
def test_faults_are_named_with_their_place(tmp_path, text, message):
    (file := tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_timeseries(file).complete("Load")


@pytest.mark.parametrize("stamp", ["2024-01-{} 23:50:00", "{}.01.2024 23:50", "01/{}/2024,11:50 PM"])
def test_timestamps_become_seconds(tmp_path, stamp):
    header = "Date,Time,v\n" if "," in stamp else "Timestamp,v\n"
    (file := tmp_path / "a.csv").write_text(
        header + "".join(f"{stamp.format(d)},{d}.5\n" for d in (13, 14, 15))
    )
    series = read_timeseries(file)
    assert series.time.tolist() == [0, 86400, 172800]
    assert series["v"].tolist() == [13.5, 14.5, 15.5]


def test_repeated_names_are_kept_and_reported(tmp_path):
    (file := tmp_path / "a.out").write_text(
        "Time A A B B C\n(s) (m) (m) (m) (m) (INVALID)\n0 1 2 3 3 0\n1 4 5 6 6 0\n"
    )
    series = read_timeseries(file)
    assert (series["A#1"][0], series["A#2"][0], series["B"][0]) == (1, 2, 3)
    with pytest.raises(InputError, match="ambiguous"):
        series["A"]
    assert "C" not in series  # so that metrics pass over the void root loads of a BeamDyn deck
    with pytest.raises(InputError, match="invalid"):
        series["C"]


@pytest.mark.parametrize("name", ["Load", "AVeryLongChannelName"])
def test_binary_files_round_trip_and_open_in_weio(tmp_path, name):
    from weio.fast_output_file import FASTOutputFile

    write_outb(
        file := tmp_path / "a.outb", Timeseries(TIME, {name: LOAD, "Flat": 0 * LOAD + 3}, {name: "kN-m"})
    )
    tolerance = np.ptp(LOAD) / 65000
    np.testing.assert_allclose(read_timeseries(file)[name], LOAD, atol=tolerance)
    np.testing.assert_allclose(read_timeseries(file)["Flat"], 3, rtol=1e-6)
    np.testing.assert_allclose(
        FASTOutputFile(str(file)).toDataFrame()[f"{name}_[kN-m]"], LOAD, atol=tolerance + 1e-3
    )


def test_cut_and_boasting_binary_files_are_refused(tmp_path):
    write_outb(file := tmp_path / "a.outb", Timeseries(TIME, {"Load": LOAD}), packed=False)
    np.testing.assert_array_equal(read_timeseries(file)["Load"], LOAD)
    whole = file.read_bytes()
    file.write_bytes(whole[:-20])
    with pytest.raises(InputError, match="6 rows expected, 3 found"):
        read_timeseries(file)
    file.write_bytes(whole[:6] + struct.pack("<i", 2**31 - 1) + whole[10:])
    with pytest.raises(InputError, match="2147483647 rows expected"):
        read_timeseries(file)


@pytest.mark.parametrize("name", ["FASTOut.out", "FASTOutBin.outb", "FASTOutBin_ID4.outb"])
def test_other_tools_files_read_as_weio_reads_them(shared, name):
    from weio.fast_output_file import FASTOutputFile

    series, theirs = (
        read_timeseries(shared / "samples" / name),
        FASTOutputFile(str(shared / "samples" / name)),
    )
    np.testing.assert_allclose(
        np.transpose([series.time, *series.channels.values()]), theirs.data, rtol=1e-5, atol=1e-4
    )


@given(st.sampled_from([".csv", ".outb"]), st.data())
def test_damaged_files_give_an_input_error_or_a_series(tmp_path_factory, damage, suffix, data):
    file = tmp_path_factory.getbasetemp() / f"fuzz{suffix}"
    write_outb(file, Timeseries(TIME, {"Load": LOAD}))
    file.write_bytes(damage(data, file.read_bytes() if suffix == ".outb" else CLEAN.encode()))
    try:
        series = read_timeseries(file)
    except InputError as error:
        assert file.name in str(error)
    else:
        assert np.all(np.diff(series.time) > 0)
