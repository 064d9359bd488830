"""Our decks and results open in the field's other readers."""

import sys
from importlib import import_module

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.decks.deck import Deck


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deck")
    return oc.export("nrel5mw", lambda measured: (0, 0), folder, wind=11, openfast_version="5.0").deck


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    result = oc.run("nrel5mw", "ipc", 14, 2, plant="aeroelastic")
    result.save(folder := tmp_path_factory.mktemp("run"))
    return result.series, str(folder / "result.outb")


@pytest.fixture(params=["weio", "openfast_toolbox.io"])
def reader(request, decks, monkeypatch):
    """The toolbox is not on PyPI, so a checkout will do."""
    if request.param != "weio" and "openfast_toolbox" not in sys.modules:
        try:
            import_module("openfast_toolbox")
        except ImportError:
            monkeypatch.syspath_prepend(decks("openfast_toolbox"))
    return lambda name: pytest.importorskip(f"{request.param}.{name}")


def test_openfast_io_reads_the_whole_deck(deck, nrel5mw, monkeypatch):
    module = pytest.importorskip("openfast_io.FAST_reader")
    # Where ROSCO is installed, it takes any controller's input file for ROSCO's.
    monkeypatch.setattr(module, "ROSCO", False)
    reader = module.InputReader_OpenFAST()
    reader.FAST_InputFile, reader.FAST_directory = deck.name, str(deck.parent)
    reader.execute()
    read, ours = reader.fst_vt, Deck(deck)
    for module in ("Fst", "ElastoDyn", "AeroDyn", "ServoDyn", "InflowWind"):
        numbers = {
            key: value
            for key, value in read[module].items()
            if type(value) in (int, float) and key in ours[module]
        }
        assert len(numbers) > 15
        assert numbers == pytest.approx(
            {key: ours[module].number(key, value) for key, value in numbers.items()}
        )
    blade = read["ElastoDynBlade"][0] if isinstance(read["ElastoDynBlade"], list) else read["ElastoDynBlade"]
    assert blade["BMassDen"] == pytest.approx([row[2] for row in nrel5mw.blade.structure])
    assert read["AeroDyn"]["af_data"][-1][0]["Cl"] == pytest.approx(
        [row[1] for row in [*nrel5mw.airfoils.values()][-1].polar]
    )
    assert read["outlist"]["ElastoDyn"]["TwrBsMyt"]


def test_openfast_io_reads_a_result(result):
    series, file = result
    read = pytest.importorskip("openfast_io.FAST_output_reader").FASTOutputFile(file)
    column = read.info["attribute_names"].index("TwrBsMyt")
    np.testing.assert_allclose(
        read.data[:, column], series["TwrBsMyt"], atol=np.ptp(series["TwrBsMyt"]) / 3e4
    )


def test_weio_and_the_toolbox_read_every_file(deck, reader, nrel5mw):
    read = {
        file.name: reader("fast_input_file").FASTInputFile(str(file))
        for file in (deck, *deck.parent.glob("*.dat"))
    }
    assert (read["case.fst"]["TMax"], read["ElastoDyn.dat"]["GBRatio"], read["ServoDyn.dat"]["PCMode"]) == (
        60,
        97,
        5,
    )
    assert len(read["AeroDyn.dat"]["AFNames"]) == len(nrel5mw.airfoils)
    assert "TwrBsMyt" in str(read["ElastoDyn.dat"]["OutList"])
    np.testing.assert_allclose(read["ElastoDyn_tower.dat"]["TowProp"], nrel5mw.tower.structure)
    np.testing.assert_allclose(read["ElastoDyn_blade.dat"]["BldProp"], nrel5mw.blade.structure)
    np.testing.assert_allclose(
        read["AeroDyn_blade.dat"]["BldAeroNodes"][:, 5], [row[4] for row in nrel5mw.blade.aerodynamics]
    )
    for number, airfoil in enumerate(nrel5mw.airfoils.values(), 1):
        np.testing.assert_allclose(read[f"airfoil_{number}.dat"]["AFCoeff"], airfoil.polar)
    whole = reader("fast_input_deck").FASTInputDeck(str(deck))
    assert whole.fst_vt["ElastoDynTower"]["NTwInpSt"] == len(nrel5mw.tower.structure)
    assert (
        reader("fast_wind_file").FASTWndFile(str(deck.with_name("wind.wnd"))).toDataFrame().iloc[0, 1] == 11
    )


def test_weio_tells_each_files_format_by_itself(deck):
    weio = pytest.importorskip("weio")
    assert {type(weio.read(str(file))).__name__ for file in (deck, *deck.parent.glob("*.dat"))} == {
        "FASTInputFile"
    }


def test_weio_and_the_toolbox_read_a_result(result, reader):
    series, file = result
    frame = reader("fast_output_file").FASTOutputFile(file).toDataFrame()
    np.testing.assert_allclose(
        frame["TwrBsMyt_[kN-m]"], series["TwrBsMyt"], atol=np.ptp(series["TwrBsMyt"]) / 3e4
    )
    np.testing.assert_allclose(frame["Time_[s]"], series.time)
