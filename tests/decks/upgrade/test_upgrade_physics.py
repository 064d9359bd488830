"""An upgraded deck means what the original did."""

import numpy as np
import pytest

from openfast_ctrl.decks.upgrade.api import upgrade
from openfast_ctrl.decks.upgrade.document import V4_0, V4_2, V5_0, entry
from openfast_ctrl.decks.upgrade.tables import Table
from openfast_ctrl.errors import InputError
from openfast_ctrl.timeseries.outb import read_outb

R_TEST = "r-test-5/glue-codes/openfast"


@pytest.mark.parametrize("version", [V4_0, V4_2, V5_0])
def test_the_keys_come_in_the_order_of_a_deck_written_for_that_release(land, generated, tmp_path, version):
    def keys(file):
        found = [entry(line) for line in file.read_text().splitlines()[2:] if "ShftGagL" not in line]
        return [item and item.key for item in found if not item or item.values[0][0][0] in "-0123456789"]

    upgraded, native = upgrade(land, tmp_path / "new", str(version)).deck, generated(version)
    for name in ("case.fst", "ElastoDyn.dat", "ServoDyn.dat", "InflowWind.dat"):
        assert keys(upgraded.with_name(name)) == keys(native.with_name(name)), name


@pytest.mark.openfast
def test_openfast_gives_what_it_does_for_a_deck_written_for_it(land, generated, tmp_path, edit, run_openfast):
    native = generated(V5_0)
    edit(native.with_name("ServoDyn.dat"), PitNeut1=4, PitNeut2=5, PitNeut3=6)
    ours, theirs = run_openfast(upgrade(land, tmp_path / "new").deck), run_openfast(native)
    assert ours["BldPitch2"] == pytest.approx(5)
    for name in ("RotSpeed", "RootMyb1", "TwrBsMyt"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-9)


@pytest.mark.openfast
def test_a_monopile_of_3_0_meets_the_wave_and_the_load_of_linear_theory(
    offshore, tmp_path, edit, run_openfast
):
    edit(offshore, TMax=2.5, DT=0.0125, CompAero=0, CompSub=0, CompMooring=0)
    edit(
        offshore.with_name("ElastoDyn.dat"),
        **{f"Ptfm{name}DOF": False for name in ("Sg", "Sw", "Hv", "R", "P", "Y")},
    )
    result = run_openfast(upgrade(offshore, tmp_path / "new").deck)
    omega, k = 2 * np.pi / 10, 0.05
    for _ in range(100):
        k = omega**2 / (9.7 * np.tanh(30 * k))
    assert result["Wave2Elev"] == pytest.approx(np.cos(omega * result.time - 23 * k), abs=0.02)
    inertia = 2 * 1020 * np.pi * 3**2 * omega**2 / k
    assert result["HydroFxi"] == pytest.approx(-inertia * np.sin(omega * result.time), abs=0.02 * inertia)


@pytest.mark.openfast
def test_a_moored_substructure_of_3_0_runs(offshore, tmp_path, edit, run_openfast):
    edit(offshore, TMax=0.1)
    result = run_openfast(upgrade(offshore, tmp_path / "new").deck)
    assert result["FairTen2"].min() > 24 * 9.7 * (
        110 - 1020 * np.pi * 0.04**2
    )  # at least the chain that hangs
    assert np.isfinite(result["ReactFZss"]).all()


def test_the_environment_moves_to_the_main_file(offshore, tmp_path, read):
    fst = read(upgrade(offshore, tmp_path / "new").deck)
    assert [fst.number(key) for key in ("Gravity", "AirDens", "WtrDens", "WtrDpth", "CompSeaSt")] == [
        9.7,
        1.1,
        1020,
        30,
        1,
    ]
    assert "Gravity" not in read(tmp_path / "new/ElastoDyn.dat")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"WakeMod": 1, "DBEMT_Mod": 2}, {"Wake_Mod": "1", "DBEMT_Mod": "0"}),
        ({"WakeMod": 2, "DBEMT_Mod": 2}, {"Wake_Mod": "1", "DBEMT_Mod": "2"}),
        ({"AFAeroMod": 1, "UAMod": 3}, {"UA_Mod": "0", "AoA34": "False"}),
        ({"AFAeroMod": 2, "UAMod": 4}, {"UA_Mod": "4", "AoA34": "True"}),
        ({"SkewMod": 1}, {"Skew_Mod": "0"}),
        ({"SkewMod": 2, "SkewModFactor": 1.2}, {"Skew_Mod": "1", "SkewRedistrFactor": "1.2"}),
    ],
)
def test_aerodyns_switches_keep_their_models(land, tmp_path, edit, read, old, new):
    edit(land.with_name("AeroDyn.dat"), **old)
    aero = read(upgrade(land, tmp_path / "new").deck.with_name("AeroDyn.dat"))
    assert {key: aero.text(key) for key in new} == new


def test_channels_follow_their_new_names_and_modules(offshore, tmp_path, edit):
    edit(offshore.with_name("AeroDyn.dat"), ("OutList", 'OutList\n"-RtAeroFxg, RtAeroFxh" - was RtAeroFxg'))
    upgrade(offshore, tmp_path / "new")
    assert '"-RtAeroFxi, RtAeroFxh" - was RtAeroFxg' in (tmp_path / "new/AeroDyn.dat").read_text()
    assert (tmp_path / "new/HydroDyn.dat").read_text().endswith('---\n"HydroFxi"\nEND\n')
    assert (tmp_path / "new/SeaState.dat").read_text().endswith('"Wave1Elev"\n"Wave2Elev"\nEND\n')


def test_a_teetering_hub_keeps_both_its_inertias(land, tmp_path, edit, read):
    edit(
        land.with_name("ElastoDyn.dat"),
        NumBl=2,
        HubMass=1000,
        HubIner=500,
        UndSling=0.3,
        HubCM=0.1,
        Delta3=60,
    )
    ed = read(upgrade(land, tmp_path / "new").deck.with_name("ElastoDyn.dat"))
    assert (ed.number("HubIner_Teeter"), ed.number("HubIner")) == pytest.approx((500, (500 - 40) * 4))


def test_subdyn_keeps_its_modes_torsion_and_turned_beams(offshore, tmp_path, edit, read):
    edit(offshore.with_name("SubDyn.dat"), ("1  1  2  1  1  1\n", "1  1  2  2  2  4  7\n"), CBMod=False)
    result = upgrade(offshore, tmp_path / "new")
    sub = read(tmp_path / "new/SubDyn.dat")
    members, sections = Table(sub, "NMembers"), Table(sub, "NXPropSets")
    assert sub.number("Nmodes") == -1 and any("GuyanLoadCorrection" in note for note in result.assumptions)
    assert members.numbers(members.rows[0], 7)[5:] == pytest.approx([4, 30])
    assert sections.numbers(sections.rows[0], 11)[9:] == [9, 9]


def test_moordyns_columns_keep_their_meanings(offshore, tmp_path, edit):
    edit(offshore.with_name("MoorDyn.dat"), ("2  3  -  0", "2  3  -  4"))
    upgrade(offshore, tmp_path / "new")
    rows = [" ".join(line.split()) for line in (tmp_path / "new/MoorDyn.dat").read_text().splitlines()]
    assert {
        "chain 0.08 110 7.5e8 -1 0 2.0 0.8 0.4 0.25",
        "2 Free -100 0 -29 50 0 0.3 0.6",
        "2 chain 2 3 102 5 -",
        "4 2",
    } <= set(rows)


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("case.fst", {"CompAero": 1}, "AeroDyn 14"),
        ("case.fst", {"ServoFile": '"gone.dat"'}, "'gone.dat', which does not exist"),
        ("HydroDyn.dat", {"WaveMod": 6}, "WaveMod = 6"),
        ("HydroDyn.dat", {"WtrDpth": '"default"'}, "WtrDpth"),
        ("AeroDyn.dat", {"CavitCheck": True}, "CavitCheck"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(offshore, tmp_path, edit, name, values, cause):
    edit(offshore.with_name(name), **values)
    with pytest.raises(InputError, match=cause):
        upgrade(offshore, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_a_liquid_damper_stays_one(decks, tmp_path, edit, read):
    old = upgrade(decks(f"{R_TEST}/StC_test_OC4Semi/StC_test_OC4Semi.fst"), tmp_path / "old", "4.2").deck
    files = [file.name for file in old.parent.glob("*.dat") if "StC_DOF_MODE" in read(file)]
    for name, mode in zip(files, (3, 4, 2), strict=False):
        edit(old.with_name(name), StC_DOF_MODE=mode)
    new = upgrade(old, tmp_path / "new").deck
    assert [read(new.with_name(name)).number("StC_DOF_MODE") for name in files[:3]] == [5, 6, 2]


@pytest.mark.openfast
def test_a_case_of_r_test_repeats_its_stored_output(decks, tmp_path, edit, run_openfast):
    deck = decks(f"{R_TEST}/AWT_WSt_StartUp_HighSpShutDown/AWT_WSt_StartUp_HighSpShutDown.fst")
    edit(fst := upgrade(deck, tmp_path / "new").deck, TMax=5.5, OutFileFmt=4)
    ours, stored = run_openfast(fst), read_outb(deck.with_suffix(".outb"))
    for name in ("RootFxb1", "LSSGagMya", "Spn1MLyb1"):
        assert ours[name] == pytest.approx(stored[name][: len(ours.time)], abs=1e-4 * np.ptp(stored[name]))
