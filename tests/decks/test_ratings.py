"""What a deck states wins, and each rating has a source."""

import json

import pytest

import openfast_ctrl as oc
from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.units import DEGREE


def controller_file(deck, edit, text):
    edit(deck.with_name("ServoDyn.dat"), DLL_InFile="DISCON.IN")
    deck.with_name("DISCON.IN").write_text(text)


def test_the_controllers_file_wins_over_a_built_in_twin(own_deck, edit, windpact):
    controller_file(own_deck, edit, "! title\n1.2e6   ! VS_RtPwr - W\n")
    turbine = oc.read_turbine(own_deck)
    assert (turbine.operation.rated_power, turbine.rating_sources["rated_power"]) == (
        1.2e6,
        "VS_RtPwr in DISCON.IN",
    )
    assert turbine.operation.max_torque == pytest.approx(0.8 * windpact.operation.max_torque)
    assert "windpact1p5mw" in turbine.rating_sources["cut_in_wind"]


@pytest.mark.parametrize(("mode", "pitch"), [(1, -0.02), (0, -0.07)])
def test_fine_pitch_is_the_lowest_that_rosco_uses(own_deck, edit, mode, pitch):
    controller_file(
        own_deck, edit, f"{mode} ! PS_Mode\n-0.07 ! PC_FinePit\n0.01 -0.02 0.1 ! PS_BldPitchMin\n"
    )
    assert oc.read_turbine(own_deck).operation.min_pitch == pytest.approx(pitch)


def test_the_dtu_controllers_constants_are_ratings(own_deck, edit):
    values = (1400, 1.0, 2.0, 8e5, 1.0, 85, 6)
    controller_file(own_deck, edit, "".join(f"constant {n} {v} ; text\n" for n, v in enumerate(values, 1)))
    operation = oc.read_turbine(own_deck).operation
    assert (operation.rated_power, operation.rated_rotor_speed, operation.min_pitch) == pytest.approx(
        (1.4e6, 2, DEGREE)
    )


def test_ratings_that_nothing_states_are_estimated_aloud(own_deck, edit):
    edit(own_deck.with_name("ElastoDyn.dat"), GBRatio=90)
    edit(own_deck, CompServo=0, ServoFile="unused")
    with pytest.warns(oc.OpenfastCtrlWarning, match="Operation.rated_power=.*estimated"):
        assert oc.read_turbine(own_deck).rating_sources["rated_power"] == "estimate"


@pytest.mark.parametrize("overrides", [{"Operation.rated_power": "6e6"}, {"ElastoDyn.GBRatio": "80"}])
def test_torque_limits_follow_rated_torque(nrel5mw, overrides):
    turbine = load_turbine("nrel5mw", overrides)[0]
    assert turbine.rated_generator_torque > nrel5mw.operation.max_torque
    margins = [one.operation.max_torque / one.rated_generator_torque for one in (turbine, nrel5mw)]
    assert margins[0] == pytest.approx(margins[1])


def test_published_turbines_have_their_published_ratings(decks):
    iea10 = oc.read_turbine(decks("IEA-10.0-198-RWT/openfast/IEA-10.0-198-RWT.fst")).operation
    iea22 = oc.read_turbine(
        decks("IEA-22-280-RWT/OpenFAST/IEA-22-280-RWT-Semi/IEA-22-280-RWT-Semi.fst")
    ).operation
    assert (iea10.rated_power, iea10.cut_in_wind, iea22.rated_power) == (10e6, 4, 22e6)
    assert iea22.min_pitch_deg == pytest.approx(-1.28, abs=0.01)


def test_a_run_shows_the_ratings_and_their_sources(own_deck, edit, cli, tmp_path):
    controller_file(own_deck, edit, "1.2e6 ! VS_RtPwr\n")
    options = ["--controller", "baseline", "--wind", 16, "--duration", 1, "--plant", "reduced"]
    code, out, _ = cli("run", "--turbine", own_deck, *options, "--out", tmp_path / "out")
    assert code == 0
    assert "1200 kW  VS_RtPwr in DISCON.IN" in out
    power = json.loads((tmp_path / "out" / "summary.json").read_text())["ratings"][0]
    assert (power["value"], power["source"]) == (1200, "VS_RtPwr in DISCON.IN")


@pytest.mark.parametrize("more", [{}, {"Operation.rated_power": "1e6"}])
def test_a_twins_torque_limit_keeps_its_margin_at_another_efficiency(own_deck, edit, windpact, more):
    edit(own_deck.with_name("ServoDyn.dat"), GenPwr_Dem=0, GenEff=80)
    turbine = load_turbine(own_deck, more)[0]
    margins = [one.operation.max_torque / one.rated_generator_torque for one in (turbine, windpact)]
    assert margins[0] == pytest.approx(margins[1])
    assert turbine.rating_sources["max_torque"].count("scaled") <= 1
