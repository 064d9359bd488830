"""A deck is read as OpenFAST reads it, and all that the built-in plants leave out is named."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import openfast_ctrl as oc
from openfast_ctrl.decks import templates
from openfast_ctrl.decks.copying import files_of
from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.incomplete import restore_turbine
from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.decks.values import in_form_of, literal

R_TEST = "r-test-5/glue-codes/openfast"


@pytest.mark.parametrize(
    ("file", "pattern", "new"),
    [
        ("ElastoDyn.dat", "TwFADOF1$", "TwFADOF1- First mode"),
        ("ElastoDyn.dat", "NacMass$", "MassOfNacelle"),
        ("ElastoDyn.dat", " +GBRatio$", ""),
        ("ElastoDyn.dat", " +GBRatio$", "! the gearbox"),
        ("ElastoDyn.dat", r"PreCone\(2\)$", "PreCone(1)"),
        ("ElastoDyn.dat", r"HubMass\n(.*)HubIner$", r"HubIner\n\1HubMass"),
        ("ElastoDyn.dat", "^True( +DrTrDOF)", r".TRUE.\1"),
        ("ElastoDyn.dat", "OutList", "Channels"),
        ("ElastoDyn_tower.dat", "NTwInpSt", "NTwInptSt"),
        ("AeroDyn_blade.dat", "NumBlNds", "Nodes"),
        ("AeroDyn.dat", '^("airfoil_2.dat")', r"! the second\n\n\1  # of four"),
        ("AeroDyn.dat", " +AFNames", ""),
        ("AeroDyn.dat", r"^(\S+) +TwrPotent", r"TwrPotent \1"),
        ("ServoDyn.dat", r"^(\S+) +GenEff", r"GenEff, \1 - per cent"),
    ],
)
def test_what_openfast_reads_alike_is_the_same_turbine(own_deck, rewrite, exported, file, pattern, new):
    expected = oc.read_turbine(own_deck)
    rewrite(own_deck.with_name(file), pattern, new)
    assert oc.read_turbine(own_deck) == expected
    if "Channels" in new:
        assert "RotSpeed" in exported(own_deck)["ElastoDyn"].channels


def test_a_key_may_come_before_its_value(own_deck, rewrite, exported):
    rewrite(own_deck.with_name("AeroDyn.dat"), r"^\S+ +AirDens", "AirDens 1.0")
    assert oc.read_turbine(own_deck).air_density == 1.0
    assert "AirDens 0.9" in exported(own_deck, **{"AeroDyn.AirDens": 0.9})["AeroDyn"].lines


def test_included_files_are_read_copied_and_hashed(own_deck, rewrite, exported):
    expected = oc.read_turbine(own_deck)
    (parts := own_deck.parents[1] / "parts").mkdir()
    (parts / "names.txt").write_text('junk\n"airfoil_2.dat"\njunk\n')
    (parts / "shape.txt").write_text("3 NumCoords\n0.25 0\n1 0\n0 0\n")
    rewrite(own_deck.with_name("AeroDyn.dat"), '^"airfoil_2.dat"', '@2-2 in "../parts/names.txt"')
    rewrite(own_deck.with_name("airfoil_2.dat"), r"^\S+ +NumCoords", "@../parts/shape.txt ! unquoted")
    assert oc.read_turbine(own_deck) == expected
    assert exported(own_deck).airfoils()[1].count("NumCoords") == 3
    assert {"names.txt", "shape.txt"} <= {file.name for file in files_of(own_deck, {})}
    (parts / "shape.txt").write_text("@shape.txt\n")
    with pytest.raises(oc.InputError, match="includes itself"):
        oc.read_turbine(own_deck)


def test_an_airfoils_outline_stays_a_file_of_its_own(own_deck, rewrite, exported):
    own_deck.with_name("my shape.txt").write_text("1 NumCoords\n0.25 0\n")
    rewrite(own_deck.with_name("airfoil_2.dat"), r"^\S+ +NumCoords", '@"my shape.txt" NumCoords')
    airfoil = exported(own_deck).airfoils()[1]
    assert '@"my_shape.txt" NumCoords' in airfoil.lines
    assert airfoil.path.with_name("my_shape.txt").read_text() == "1 NumCoords\n0.25 0\n"


def test_one_station_stands_for_the_whole_tower(own_deck, edit):
    edit(own_deck.with_name("ElastoDyn_tower.dat"), NTwInpSt=1)
    base, top = oc.read_turbine(own_deck).tower.structure
    assert (base[0], top[0], base[1:]) == (0, 1, top[1:])


def test_a_beamdyn_blade_gives_the_modes_of_its_elastodyn_twin(decks, nrel5mw):
    turbine = oc.read_turbine(decks(f"{R_TEST}/5MW_Land_BD_DLL_WTurb/5MW_Land_BD_DLL_WTurb.fst"))
    ours, theirs = turbine.blade, nrel5mw.blade
    x = np.linspace(0, 1, 11)[:, None] ** np.arange(2, 7)
    for mode, reference in ((ours.flap_modes[0], theirs.flap_modes[0]), (ours.edge_mode, theirs.edge_mode)):
        assert x @ mode.shape == pytest.approx(x @ reference.shape, abs=0.03)
    assert turbine.rotor_inertia == pytest.approx(nrel5mw.rotor_inertia, rel=0.06)


@pytest.mark.parametrize(
    ("file", "pattern", "new", "named"),
    [
        ("ElastoDyn.dat", r"^0 +PtfmPitch", "5 PtfmPitch", "ElastoDyn.PtfmPitch=5"),
        ("ElastoDyn.dat", r"^0 +TipMass\(2\)", "9 TipMass(2)", "differences between the blades"),
        ("ElastoDyn_tower.dat", r"^----\n\Z", "----\n1 NTwCMass\nAt Mass\n(-) (kg)\n0.5 9e4\n", "NTwCMass=1"),
        ("AeroDyn.dat", r"^1 +Skew_Mod", "0 Skew_Mod", "AeroDyn.Skew_Mod=0"),
        ("AeroDyn.dat", r"^0 +UAStartRad", "0.2 UAStartRad", "AeroDyn.UAStartRad=0.2"),
        ("AeroDyn.dat", r"^(.* MaxIter)", r"\1\n0.3 IcingFactor", "not known here [AeroDyn.IcingFactor=0.3]"),
        ("airfoil_2.dat", r"^\S+ +InterpOrd", "3 InterpOrd", "Airfoil.InterpOrd=3"),
        ("ServoDyn.dat", r"^\S+ +TimGenOf", "20 TimGenOf", "ServoDyn.TimGenOf=20"),
    ],
)
def test_a_key_that_is_not_neutral_is_named(own_deck, rewrite, file, pattern, new, named):
    assert oc.read_turbine(own_deck).modelling.left_out == ()
    rewrite(own_deck.with_name(file), pattern, new)
    (left_out,) = oc.read_turbine(own_deck).modelling.left_out
    assert named in left_out


def test_columns_are_found_by_name_and_an_unknown_one_is_named(own_deck, windpact):
    lines = (file := own_deck.with_name("AeroDyn_blade.dat")).read_text().splitlines()
    extra = ["BlRough", "(m)", *["0.001"] * len(windpact.blade.aerodynamics)]
    lines[4:-1] = [f"{first} {line}" for first, line in zip(extra, lines[4:-1], strict=True)]
    file.write_text("\n".join(lines))
    turbine = oc.read_turbine(own_deck)
    assert [row[:5] for row in turbine.blade.aerodynamics] == [row[:5] for row in windpact.blade.aerodynamics]
    assert "the column blrough of AeroDynBlade" in turbine.modelling.left_out[0]


def test_public_decks_have_no_key_that_is_unknown(decks):
    for main in (
        f"{R_TEST}/AWT_YFix_WSt/AWT_YFix_WSt.fst",
        f"{R_TEST}/UAE_Upwind_Rigid_WRamp_PwrCurve/UAE_Upwind_Rigid_WRamp_PwrCurve.fst",
        "IEA-10.0-198-RWT/openfast/IEA-10.0-198-RWT.fst",
    ):
        assert "not known" not in str(oc.read_turbine(decks(main)).modelling.left_out)


def test_every_key_that_we_write_is_found_again(own_deck):
    deck = Deck(own_deck)
    for module, layout in {"Fst": templates.FST, **templates.LAYOUTS}.items():
        newest = [key for releases, key in templates.keys_in(layout) if not releases.endswith("-")]
        assert [key for key in newest if key not in deck[module]] == []


def test_a_missing_part_blocks_only_what_needs_it(own_deck, edit, windpact):
    edit(own_deck.with_name("airfoil_2.dat"), NumAlf=5)  # its polar no longer goes round
    turbine = load_turbine(own_deck)[0]
    for copy in (pickle.loads(pickle.dumps(turbine)), restore_turbine(turbine.model_dump(mode="json"))):
        assert copy == turbine
        assert (copy.hub_height, copy.operation) == (windpact.hub_height, windpact.operation)
    for needs_airfoils in (
        lambda: oc.read_turbine(own_deck),
        lambda: oc.rotor_tables(turbine),
        lambda: oc.run(own_deck, lambda measured: (0, 0), 9, 1, plant="aeroelastic"),
    ):
        with pytest.raises(oc.InputError, match=r"airfoil_2.*angle of attack must run from -180"):
            needs_airfoils()


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_reaches_the_file_unrounded(value):
    assert float(literal(value)) == float(in_form_of("NacMass", ["1"], repr(value))) == value


@pytest.mark.parametrize(
    ("label", "old", "typed", "written"),
    [
        ("BldNodes", "17", "20.0", "20"),
        ("BldNodes", "17", "2e1", "20"),
        ("YawDOF", "False", "1", "True"),
        ("YawDOF", ".true.", "f", "False"),
        ("DLL_DT", '"default"', "0.01", "0.01"),
        ("DLL_DT", "0.01", "default", '"default"'),
        ("BldGagNd", "1", "[2, 4.0]", "2, 4"),
        ("WaveMod", "2", "1P90", "1P90"),
        ("PotFile", '"barge"', "15", '"15"'),
    ],
)
def test_a_value_takes_the_type_of_its_field(label, old, typed, written):
    assert in_form_of(label, [old], typed) == written
