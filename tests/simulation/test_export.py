"""An export never replaces a file that it did not write, and leaves none of its own behind."""

import os

import pytest

import openfast_ctrl as oc
from openfast_ctrl.support.outputs import MANIFEST

pytestmark = pytest.mark.compiler


@pytest.fixture
def export(tmp_path):
    return lambda turbine="windpact1p5mw": oc.export(
        turbine, lambda m: (0, 0), tmp_path, openfast_version="5.0"
    )


@pytest.mark.parametrize("name", ["case.fst", "DISCON.IN", "ElastoDyn.dat"])
def test_a_users_file_is_kept(export, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(oc.InputError, match=f"{name} was not written by openfast-ctrl"):
        export()
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("manifest", [True, False])
def test_an_earlier_export_is_replaced_whole(export, tmp_path, manifest):
    export("nrel5mw")
    (tmp_path / "notes.txt").write_text("mine")
    if not manifest:  # as the first release left it
        (tmp_path / MANIFEST).unlink()
    assert oc.read_turbine(export().deck).rotor.tip_radius == 35
    assert not (tmp_path / "airfoil_8.dat").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_file_edited_since_an_export_with_no_manifest_is_the_users(export, tmp_path):
    edited = export().deck.with_name("ElastoDyn.dat")
    (tmp_path / MANIFEST).unlink()
    edited.write_text(text := edited.read_text() + "! mine")
    os.utime(edited, (later := edited.stat().st_mtime + 60, later))
    with pytest.raises(oc.InputError, match=r"ElastoDyn\.dat"):
        export()
    assert edited.read_text() == text
