"""The noise model: against OpenFAST's stored levels, the standards, and its own scaling laws."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import openfast_ctrl as oc
from openfast_ctrl.noise import self_noise
from openfast_ctrl.noise.bands import FREQUENCIES, a_weighting, decibels, from_decibels
from openfast_ctrl.noise.section import Section, boundary_layer

# From benchmarks/noise_agreement.py.
FIGURES = json.loads(Path(__file__).with_name("openfast_levels.json").read_text())
FREE_FIELD = {"absorption": 0, "ground_gain": 0}


@pytest.mark.parametrize(
    "figure", FIGURES, ids=lambda figure: "-".join(map(str, [*figure["point"].values()][:4]))
)
def test_it_is_within_1_5_db_of_openfast(figure):
    ours = [oc.rotor_noise(**figure["point"], dwelling=place).equivalent_level for place in figure["places"]]
    # OpenFAST's tip vortex takes the pitch itself as its angle of attack, which is loud in Region 3.
    apart_at_the_tip = figure["point"]["settings"].get("tip_vortex") and figure["point"]["pitch"] > 5
    assert ours == pytest.approx(figure["levels"], abs=3 if apart_at_the_tip else 1.5)


def test_a_weighting_has_the_standards_values():
    assert a_weighting([10**1.5, 100, 1000, 10**3.4, 10000]) == pytest.approx(
        [-39.4, -19.1, 0, 1.3, -2.5], abs=0.06
    )


def test_a_symmetric_section_is_as_loud_on_each_side_and_peaks_at_its_strouhal_number():
    section = Section(*np.array([[71.3], [0], [0.3048], [0.4572], [12.5]]))
    layer = boundary_layer(section, "heavy")
    pressure, suction, separation, stall = self_noise.turbulent_boundary_layer(section, layer)
    assert pressure == pytest.approx(suction)
    assert separation.sum() + stall.sum() < 1e-9
    peak = 0.02 * section.mach**-0.6 * section.speed / layer.suction_displacement
    assert FREQUENCIES[suction.argmax()] == pytest.approx(peak[0], rel=0.13)


@given(st.floats(0, 40), st.floats(0, 150), st.floats(-10, 90), st.sampled_from(["none", "light", "heavy"]))
def test_any_operating_point_gives_a_level_that_is_the_sum_of_its_bands(wind, rpm, pitch, trip):
    noise = oc.rotor_noise("ut100kw", wind, rpm, pitch, settings={"trip": trip, "tip_vortex": True})
    assert noise.level < 95
    assert decibels(sum(from_decibels(s).sum() for s in noise.spectra.values())) == pytest.approx(noise.level)


def test_a_series_is_its_points_one_by_one():
    winds = np.linspace(5, 18, 300)
    series = oc.rotor_noise("ut100kw", winds, 70, 4)
    assert series.level[[0, -1]] == pytest.approx(
        [oc.rotor_noise("ut100kw", v, 70, 4).level for v in (5, 18)]
    )
    assert series.level.mean() < series.equivalent_level < series.level.max()


def test_sound_spreads_is_absorbed_and_is_weak_in_the_rotors_plane():
    def level(place, **settings):
        return oc.rotor_noise("ut100kw", 8, dwelling=place, settings=FREE_FIELD | settings).equivalent_level

    assert level((1000, 0)) - level((2000, 0)) == pytest.approx(6.02, abs=0.05)
    assert level((1000, 0)) - level((1000, 0), absorption=0.005) == pytest.approx(5, abs=0.01)
    assert level((0, 1000)) < level((1000, 0)) - 8


def test_inflow_noise_goes_with_the_square_of_the_turbulence():
    calm, rough = (
        oc.rotor_noise("nrel5mw", 9, settings={"turbulence_intensity": i}).spectra for i in (0.1, 0.2)
    )
    assert rough["inflow"] - calm["inflow"] == pytest.approx(6.02, abs=0.01)
    assert np.array_equal(rough["trailing_edge"], calm["trailing_edge"])


def test_a_map_sums_its_turbines_and_agrees_with_a_single_place(tmp_path):
    layout, home = [(0, 0), (-200, 150)], (400, -50)
    site = oc.noise_map("ut100kw", 8, layout=layout, dwellings=[home])
    each = [oc.rotor_noise("ut100kw", 8, dwelling=home, layout=[tower]).level for tower in layout]
    assert site.dwelling_levels == pytest.approx([decibels(from_decibels(each).sum())])
    corner = oc.rotor_noise("ut100kw", 8, dwelling=(site.x[-1], site.y[3]), layout=layout)
    assert site.level[3, -1] == pytest.approx(corner.level)
    assert "dB(A)" in corner.plot().axes[0].get_ylabel()


def test_the_tradeoff_rises_to_the_best_power():
    table = oc.noise_tradeoff("nrel5mw", 9).to_dataframe()
    assert np.all(table[["level_dba", "power_kw"]].diff().dropna() > 0)
    assert table["power_kw"].iloc[-1] == pytest.approx(
        oc.operating_point(oc.read_turbine("nrel5mw"), 9).power / 1e3, rel=0.005
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: oc.rotor_noise("ut100kw", float("nan")), "wind must lie"),
        (lambda: oc.rotor_noise("ut100kw", "fast"), "must be a number"),
        (lambda: oc.rotor_noise("nrel5mw", 8, 900), "rotor speed must lie"),
        (lambda: oc.rotor_noise("ut100kw", [8, 9], [60, 61, 62], 0), "differ in length"),
        (lambda: oc.rotor_noise("ut100kw", 8, settings={"trip": "some"}), "trip"),
        (lambda: oc.rotor_noise("ut100kw", 8, layout=[(0, 0), (0, 50)]), "needs a dwelling"),
        (lambda: oc.noise_map("ut100kw", 8, layout=[]), "layout"),
        (lambda: oc.noise_map("ut100kw", 8, dwellings=(500, 0)), "dwelling"),
        (lambda: oc.noise_tradeoff("ut100kw", [8, 9]), "one operating point"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(oc.InputError, match=words):
        call()
