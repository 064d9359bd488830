"""What an upgrade does with files and folders."""

import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openfast_ctrl.decks.upgrade.api import plan_upgrade, upgrade
from openfast_ctrl.decks.upgrade.document import V4_0, V5_0, Document
from openfast_ctrl.errors import InputError


def contents(folder):
    return {f.relative_to(folder).as_posix(): f.read_bytes() for f in folder.rglob("[!.]*") if f.is_file()}


@pytest.mark.parametrize("to", ["4.0", "4.1", "4.2", "5.0"])
def test_the_original_is_untouched_and_a_second_upgrade_changes_nothing(offshore, tmp_path, to):
    before = contents(offshore.parent)
    first = upgrade(offshore, tmp_path / "once", to)
    second = upgrade(first.deck, tmp_path / "twice", to)
    assert contents(offshore.parent) == before
    assert first.deck == tmp_path / "once" / offshore.name and first.changes
    assert second.changes == second.assumptions == []
    assert contents(tmp_path / "once") == contents(tmp_path / "twice")


def test_going_by_way_of_each_release_gives_the_same_values(offshore, tmp_path, read):
    deck = offshore
    for to in ("4.0", "4.1", "4.2", "5.0"):
        deck = upgrade(deck, tmp_path / to, to).deck
    direct = upgrade(offshore, tmp_path / "direct").deck
    for file in direct.parent.glob("[!.]*"):
        assert file.read_text().split() == deck.with_name(file.name).read_text().split(), file.name


def test_remarks_line_endings_and_foreign_bytes_stay(offshore, tmp_path):
    for file in offshore.parent.iterdir():
        first, _, rest = file.read_bytes().partition(b"\n")
        file.write_bytes((first + b" \xb0C \xc3\xa9\n" + rest).replace(b"\n", b"\r\n"))
    new = contents(upgrade(offshore, tmp_path / "new").deck.parent)
    assert all(data.count(b"\n") == data.count(b"\r\n") and b"\r\r" not in data for data in new.values())
    assert all(b" \xb0C \xc3\xa9\r\n" in data for name, data in new.items() if name != "SeaState.dat")
    assert (
        b"- a remark on WaveHs" in new["SeaState.dat"] and b"- a remark on NPropSets" in new["HydroDyn.dat"]
    )


def test_files_outside_the_folder_come_along(offshore, tmp_path, edit, read):
    outside = offshore.parent.parent
    for name in ("hull/barge.1", "hull/barge.hst", "hull/other.1", "control/tables/cp.txt", "ServoDyn.dat"):
        (outside / name).parent.mkdir(parents=True, exist_ok=True)
        (outside / name).write_text(name)
    (outside / "control/DISCON.IN").write_text('"tables/cp.txt" ! PerfFileName\n')
    offshore.with_name("ElastoDyn_tower.dat").rename(outside / "Tower 1.dat")
    edit(offshore.with_name("ElastoDyn.dat"), TwrFile='"..\\tower 1.DAT"')
    edit(
        offshore.with_name("ServoDyn.dat"),
        DLL_InFile='"../control/DISCON.IN"',
        DLL_FileName='"../control/a.so"',
        PCMode=5,
    )
    edit(offshore.with_name("HydroDyn.dat"), PotMod=1, ExctnMod=1)
    result = upgrade(offshore, tmp_path / "new")
    shutil.rmtree(outside)
    assert {"hull/barge.1", "hull/barge.hst", "control/tables/cp.txt"} <= contents(tmp_path / "new").keys()
    assert not (tmp_path / "new/hull/other.1").exists()
    assert read(tmp_path / "new/ElastoDyn.dat").text("TwrFile") == "Tower 1.dat"
    assert read(tmp_path / "new/HydroDyn.dat").text("PotFile") == "hull/barge"
    assert read(tmp_path / "new/ServoDyn.dat").text("DLL_FileName") == "control/a.so"
    assert result.missing == ["control/a.so", "hull/barge.3"]
    assert not plan_upgrade(result.deck, V5_0).needed


def test_two_files_of_one_name_stay_apart(land, tmp_path, edit, read):
    blade = land.with_name("ElastoDyn_blade.dat")
    edit(Path(shutil.copy(blade, land.parent.parent)), AdjBlMs=1.5)
    edit(land.with_name("ElastoDyn.dat"), BldFile2=f'"../{blade.name}"')
    ed = read(upgrade(land, tmp_path / "new").deck.with_name("ElastoDyn.dat"))
    masses = [read(tmp_path / "new" / ed.text(f"BldFile{k}")).number("AdjBlMs") for k in (1, 2)]
    assert masses == [read(blade).number("AdjBlMs"), 1.5]


def test_included_lines_other_labels_and_keys_before_values_are_understood(land, tmp_path, edit, read):
    aero = read(land.with_name("AeroDyn.dat"))
    aero.lines[aero.line("SkewMod")] = "@skew.txt"
    aero.lines[aero.line("WakeMod")] = "! A remark\nWakeMod 1"
    aero.path.write_bytes(aero.encoded(aero.lines))
    land.with_name("skew.txt").write_text("1 SkewMod\n")
    edit(land.with_name("ElastoDyn.dat"), ("EdgeDOF", "Edgewise"), ("TeetHSSp", "HardStop"))
    upgrade(land, tmp_path / "new")
    aero, ed = read(tmp_path / "new/AeroDyn.dat"), read(tmp_path / "new/ElastoDyn.dat")
    assert [aero.number(key) for key in ("Wake_Mod", "DBEMT_Mod", "Skew_Mod")] == [1, 0, 0]
    assert ed.line("PitchDOF") == ed.line("EdgeDOF") + 1 and ed.line("YawFrctMod") == ed.line("TeetHSSp") + 2
    assert "Edgewise" in ed.lines[ed.line("EdgeDOF")]


def test_a_module_that_is_off_cannot_stop_an_upgrade(land, tmp_path, edit):
    land.with_name("junk.dat").write_text("nothing\nof\nuse\n")
    edit(land, HydroFile='"junk.dat"', SubFile='"absent.dat"')
    result = upgrade(land, tmp_path / "new")
    assert (tmp_path / "new/junk.dat").read_text() == "nothing\nof\nuse\n" and not result.missing
    assert any("junk.dat is not in use" in note for note in result.assumptions)


def test_the_originals_folder_and_a_users_files_are_safe(land, tmp_path):
    with pytest.raises(InputError, match="part of the original"):
        upgrade(land, land.parent)
    (tmp_path / "new").mkdir()
    (tmp_path / "new/AeroDyn.dat").write_text("mine")
    with pytest.raises(InputError, match=r"AeroDyn\.dat was not written by openfast-ctrl"):
        upgrade(land, tmp_path / "new")
    assert (tmp_path / "new/AeroDyn.dat").read_text() == "mine"


def test_a_deck_is_not_taken_back(generated, tmp_path):
    deck = generated(V5_0)
    assert not plan_upgrade(deck, V5_0).needed
    with pytest.raises(InputError, match=r"NRotors, which came with OpenFAST 5\.0"):
        plan_upgrade(deck, V4_0)
    with pytest.raises(InputError, match=r"takes 4\.0, 4\.1, 4\.2 or 5\.0, not '3\.5'"):
        upgrade(deck, tmp_path / "new", "3.5")


@pytest.mark.parametrize(
    "name", ["case.fst", "ElastoDyn.dat", "AeroDyn.dat", "HydroDyn.dat", "SubDyn.dat", "MoorDyn.dat"]
)
def test_a_file_that_is_cut_short_is_refused_by_name(offshore, name):
    lines = (file := offshore.with_name(name)).read_text().splitlines()
    for share in (0.3, 0.5):
        file.write_text("\n".join(lines[: int(share * len(lines))]))
        with pytest.raises(InputError, match=name):
            plan_upgrade(offshore, V5_0)


@given(st.binary(max_size=200).filter(lambda data: b"\0" not in data))
def test_a_line_is_added_and_no_other_byte_changes(data):
    original = b"title\n" + data + b"\n\n1 Anchor\n"
    document = Document(Path("any.dat"), V5_0, free=False, data=original)
    document.add("Anchor", "2 | Added | A remark")
    new = document.encoded(document.lines)
    assert new.startswith(original) and new[len(original) :].split()[:2] == [b"2", b"Added"]


def test_the_command_lists_what_it_did(land, tmp_path, cli):
    code, text, _ = cli("upgrade", land, "--out", tmp_path / "new")
    assert (
        code == 0
        and "renamed WakeMod to Wake_Mod" in text
        and "Assumed:\n  case.fst: ModCoupling = 1" in text
    )
    code, text, _ = cli("upgrade", land, "--out", tmp_path / "new", "--to", "4.x", "--json")
    assert code == 0 and json.loads(text)["version"] == "4.0"
    code, _, error = cli("upgrade", land.with_name("ElastoDyn.dat"), "--out", tmp_path / "new")
    assert code == 2 and "not the main file" in error
