"""The battery and its schedulers, away from any plant."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import openfast_ctrl as oc
from openfast_ctrl.discon.records import as_record
from openfast_ctrl.systems.grid.battery import Battery, step_battery
from openfast_ctrl.systems.grid.battery_ageing import AGEING_STATE, equivalent_cycles
from openfast_ctrl.systems.grid.schedulers import Problem, Schedule, desired_soc, heuristic, optimal

PROBLEM = Problem((1, 2, 0.1, 0.2, 1), 0.5, 1.0, 1.0, 2.0, 0.2, 0.8)


def battery(turbine, **values):
    model = Battery(**values)
    return as_record(model.parameters(turbine)), as_record(model.state(turbine))


@given(asked=st.lists(st.floats(-3e6, 3e6), min_size=1, max_size=30), real=st.booleans())
def test_energy_is_conserved_within_the_limits(nrel5mw, asked, real):
    p, s = battery(nrel5mw, losses=real, ageing=real, cycle_life=20)
    taken = 0.0
    for power in asked:
        given_power = step_battery(p, s, power, 600.0)
        assert abs(given_power) <= min(abs(power), 1e6) + 1e-3
        assert 0.2 - 1e-12 <= s.soc <= 0.8 + 1e-12
        taken += 600 * given_power
    assert taken == pytest.approx(s.soc * s.capacity - 0.5 * 3.6e9 + s.lost, abs=1)
    assert s.lost >= -1e-3 if real else abs(s.lost) < 1e-3


def test_the_round_trip_loses_more_at_higher_power(nrel5mw):
    def round_trip(power):
        p, s = battery(nrel5mw, initial_soc=0.2, ageing=False)
        taken, given_back = (sum(step_battery(p, s, w, 500.0) for _ in range(500)) for w in (power, -power))
        return -given_back / taken

    assert round_trip(1e4) == pytest.approx(0.97**2, abs=0.001)
    assert round_trip(1e6) == pytest.approx(0.97**2 * 0.98 / 1.02, abs=0.003)


@given(seed=st.integers(0, 1000), exponent=st.floats(1, 3))
def test_ageing_counts_the_cycles_that_rainflow_does(seed, exponent):
    charges, state = np.random.default_rng(seed).random(150).round(1), as_record(AGEING_STATE)
    total = [equivalent_cycles(state, charge, exponent) for charge in charges][-1]
    assert total == pytest.approx(oc.damage_equivalent_load(charges, exponent, 1.0) ** exponent)


def test_ageing_outlasts_a_swing_that_never_closes():
    charges, state = (-0.99) ** np.arange(200), as_record(AGEING_STATE)
    total = [equivalent_cycles(state, charge, 2.0) for charge in charges][-1]
    assert total == pytest.approx(0.5 * np.sum(np.diff(charges) ** 2))


def test_the_cycle_life_costs_a_fifth_of_the_capacity(nrel5mw):
    p, s = battery(nrel5mw, min_soc=0, max_soc=1, initial_soc=0, cycle_life=50)
    for power in [1e6, -1e6] * 50 + [0.0]:
        step_battery(p, s, power, 7200.0)
    assert s.capacity == pytest.approx(0.8 * 3.6e9)


def least_cost(problem, now, powers, last_soc, first=None):
    """Equations 5.7 to 5.9 as a linear program, with the first move free or given."""
    (c1, c2, c3, c4, c5), (steps, count) = problem.weights, powers.shape
    size = steps * (4 + count) + 1
    power, charge, ramp, rate, short, end = np.split(np.eye(size), np.cumsum([steps] * 4 + [steps * count]))
    soc = np.cumsum(charge, axis=0) * problem.interval / problem.capacity
    change, before = np.diff(power, axis=0, prepend=0), np.eye(steps)[0] * now.power
    rows = [
        (np.repeat(power + charge, count, axis=0) - short, powers.ravel()),
        (soc, problem.max_soc - now.soc),
        (-soc, now.soc - problem.min_soc),
    ]
    for sign in (1, -1):
        rows += [(sign * change - ramp, sign * before), (sign * charge - rate, 0)]
        rows += [(sign * soc[-1:] - end, sign * (last_soc - now.soc))]
    limit = problem.max_battery_power
    bounds = [(0, 5)] * steps + [(-limit, limit)] * steps + [(0, problem.max_ramp)] * steps
    bounds += [(0, None)] * (size - 3 * steps)
    if first:
        bounds[0] = (first.power,) * 2
        bounds[steps] = ((first.soc - now.soc) * problem.capacity / problem.interval,) * 2
    cost = (-c1 * (power + charge) + c3 * ramp + c4 * rate / problem.capacity).sum(axis=0)
    cost += c2 * short.sum(axis=0) / count + c5 * end[0]
    limits = np.concatenate([np.broadcast_to(b, len(a)) for a, b in rows])
    return linprog(cost, np.vstack([a for a, _ in rows]), limits, bounds=bounds).fun


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), steps=st.sampled_from([1, 10]), capacity=st.sampled_from([0.5, 1, 5]))
def test_dynamic_programming_finds_the_linear_programs_optimum(seed, steps, capacity):
    random = np.random.default_rng(seed)
    problem = replace(PROBLEM, capacity=capacity, max_battery_power=capacity)
    now, last = Schedule(5 * random.random(), random.uniform(0.2, 0.8)), random.uniform(0.2, 0.8)
    powers = np.clip(random.uniform(0, 5, (steps, 1)) + random.normal(0, 0.6, (steps, 9)), 0, 5)
    plan = optimal(problem, now, powers, last, (501, 121) if steps == 1 else (101, 25))
    excess = least_cost(problem, now, powers, last, plan) - least_cost(problem, now, powers, last)
    assert excess < (0.01 if steps == 1 else 0.05)


@pytest.mark.parametrize(("soc", "power"), [(0.5, 2), (0.35, 1), (0.8, 3), (0.2, 0)])
def test_the_heuristic_follows_the_charge_within_the_ramp_limit(soc, power):
    assert heuristic(PROBLEM, Schedule(1, soc), np.array([1.0, 3.0])).power == pytest.approx(power)


def test_the_desired_charge_leaves_room_for_what_usually_follows():
    speeds = np.array([4, 8, 12, 8, 7, np.nan, 4])
    winds, socs = desired_soc(speeds, speeds, 0.2, 0.8)
    assert winds.tolist() == [4, 8, 12]
    assert socs == pytest.approx([0.2, (4 * 0.2 + 1 * 0.8) / 5, 0.8])
