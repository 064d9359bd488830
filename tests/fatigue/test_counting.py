from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from openfast_ctrl import InputError, count_cycles, damage_equivalent_load
from openfast_ctrl.fatigue.equivalent_load import worst_direction_load
from openfast_ctrl.fatigue.expressions import evaluate, parse
from openfast_ctrl.fatigue.weibull import speed_weights

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def totals(cycles):
    counted = Counter()
    for size, count in zip(cycles.ranges, cycles.counts, strict=True):
        counted[size] += count
    return counted


def test_example_of_astm_e1049():
    assert totals(count_cycles(ASTM)) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    assert totals(count_cycles(ASTM, half_cycle_weight=1)) == {3: 1, 4: 2, 6: 1, 8: 2, 9: 1}
    assert +totals(count_cycles(ASTM, half_cycle_weight=0)) == {4: 1}


@settings(max_examples=400)
@given(st.lists(st.integers(-4, 4), min_size=3) | st.lists(st.floats(-1e6, 1e6, width=32), min_size=3))
def test_agrees_exactly_with_the_rainflow_package(values):
    theirs = [cycle[:3] for cycle in rainflow.extract_cycles(values) if cycle[0]]
    assert list(zip(*count_cycles(values), strict=True)) == theirs


@given(
    st.lists(st.integers(-50, 50), min_size=2),
    st.sampled_from([3, 4, 10]),
    st.floats(-1e3, 1e3),
    st.floats(0.1, 1e30),
)
def test_del_scales_with_the_load_and_ignores_its_offset(values, slope, offset, factor):
    moved = -factor * (np.array(values) + offset)
    assert damage_equivalent_load(moved, slope, 10) == pytest.approx(
        factor * damage_equivalent_load(values, slope, 10), rel=1e-9
    )


def test_del_of_a_one_hertz_sine_is_its_range():
    load = 3 * np.cos(2 * np.pi * np.arange(2001) / 20)
    assert damage_equivalent_load(load, 4, 100) == pytest.approx(6)
    assert damage_equivalent_load(load, 4, 100, frequency=16) == pytest.approx(3)


def test_racetrack_drops_small_reversals():
    assert totals(count_cycles([0, 10, 9, 12, 0, 1, -2, 8], threshold=3)) == {12: 0.5, 14: 0.5, 10: 0.5}


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_hole_never_becomes_a_del(bad):
    with pytest.raises(InputError, match="Sample 3"):
        damage_equivalent_load([1, 2, bad, 0], 4, 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt( timeSeriesData(:,1).^2 + timeSeriesData(:,$b$).^2 )", 5),
        ("-2^2 + 2^3^2 + 2^-1", 60.5),
        ("1.5D1./a.*(b - 2)", 10),
        ("max(a, b) * sind(30) + (a < b) + round(2.5)", 6),
    ],
)
def test_expressions_follow_matlab(text, expected):
    assert evaluate(parse(text), {1: 3.0, "a": 3.0, "b": 4.0}.get) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["system('ls')", "__import__(1)", "a +", "(" * 200 + "1", "a b", "sqrt(1, 2)"]
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


@given(st.text("ab12.,:()+-*/^$ <=sqrt", max_size=20))
def test_any_text_parses_or_is_refused(text):
    try:
        tree = parse(text)
    except InputError as error:
        assert "expression" in str(error) or "function" in str(error)
    else:
        assert np.ndim(evaluate(tree, lambda column: 2.0)) <= 1


def test_speed_weights_are_rayleigh_probabilities():
    weights = speed_weights(list(range(4, 25, 2)), 2, 10, (3, 25))
    assert weights.sum() == pytest.approx(np.exp(-np.pi / 4 * 0.3**2) - np.exp(-np.pi / 4 * 2.5**2))


def test_the_worst_direction_is_the_largest_of_each_direction():
    x, y = np.random.default_rng(3).normal(size=(2, 500)) * [[1], [2]]
    angles = np.arange(12) * np.pi / 12
    each = [damage_equivalent_load(x * np.cos(a) + (x + y) * np.sin(a), 10, 25) for a in angles]
    assert worst_direction_load(x, x + y, 10, 25) == pytest.approx(max(each), rel=1e-12)
    assert worst_direction_load(0 * x, 0 * x, 10, 25) == 0


def test_a_masked_value_is_never_counted():
    with pytest.raises(InputError, match=r"Sample 3 .* is masked"):
        damage_equivalent_load(np.ma.masked_equal([1, 3, -9999, 2], -9999), 4, 1)
    assert damage_equivalent_load(np.ma.masked_equal([0, 4, 0], -9999), 4, 1) == 4
