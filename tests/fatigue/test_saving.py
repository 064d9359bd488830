import pytest

import openfast_ctrl as oc
from openfast_ctrl.fatigue.saving import save_beside


@pytest.fixture
def analyse(tmp_path):
    (file := tmp_path / "a.csv").write_text("Time,Wind1VelX,Load\n0,9,0\n1,9,4\n2,9,0\n")
    return lambda **options: oc.analyse_fatigue(file, {"Load": 4}, out=tmp_path / "out", **options)


@pytest.mark.parametrize("listed", [True, False])
def test_our_stale_reports_go_and_a_users_files_stay(analyse, tmp_path, listed):
    assert tmp_path / "out" / "fatigue_Lifetime.xlsx" in analyse(mean_wind=8).files
    if not listed:  # as the first release left its folders
        (tmp_path / "out" / ".openfast-ctrl.json").unlink()
    (notes := tmp_path / "out" / "notes.txt").write_text("mine")
    files = analyse().files
    assert {*(tmp_path / "out").glob("[!.]*")} == {*files, notes} and not any(
        "Lifetime" in f.name for f in files
    )
    files[0].write_text("my own table")
    with pytest.raises(oc.InputError, match="not written by openfast-ctrl"):
        analyse()
    assert files[0].read_text() == "my own table"


def test_mlifes_own_reports_beside_the_settings_are_kept(tmp_path):
    (theirs := tmp_path / "a_Statistics.txt").write_text("by MLife")
    with pytest.warns(oc.OpenfastCtrlWarning, match="The reports go to"):
        (ours,) = save_beside({theirs.name: lambda file: file.write_text("ours")}, "a", tmp_path)
    assert (theirs.read_text(), ours.read_text()) == ("by MLife", "ours")
