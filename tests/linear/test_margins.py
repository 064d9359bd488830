"""Margins against python-control and against the poles of the loop that they speak of."""

import math

import control
import numpy as np
import pytest

from openfast_ctrl.linear.feedback import Feedback
from openfast_ctrl.linear.model import LinearModel, Point
from openfast_ctrl.linear.systems import delay, transfer


def model_of(system, inputs=("pitch",), outputs=("y",)):
    a, b, c, d = (
        np.array(getattr(system, n, None) if hasattr(system, n) else getattr(system, n.upper()))
        for n in "abcd"
    )
    return LinearModel(
        a, b, c, d, tuple(f"x{i}" for i in range(len(a))), inputs, outputs, Point(0, 0, 0, 0), {}
    )


def single(plant, law):
    return Feedback(model_of(plant), {("pitch", "y"): -law})


@pytest.mark.parametrize("seed", range(8))
def test_margins_are_those_of_python_control(seed):
    lag, drive, integral = np.random.default_rng(seed).uniform([0.05, 2, 0.05], [0.5, 8, 0.3])
    bottom = np.polymul([1, lag], [1, 1.4 * drive, drive**2])
    found = single(transfer(drive**2, bottom), transfer([0.6, integral], [1, 0])).margins("pitch")
    loop = control.tf(drive**2, bottom) * control.tf([0.6, integral], [1, 0])
    gain, phase, distance, _, crossover, _ = control.stability_margins(loop)
    expected = 20 * math.log10(gain), -math.inf, phase, math.radians(phase) / crossover, 1 / distance
    assert found.stable and found[:5] == pytest.approx(expected, rel=2e-3)


def test_a_narrow_resonance_sets_the_margin():
    plant = transfer(1, [1, 0.1]) + transfer([-0.01, 0], [1, 0.004, 4])
    law = transfer(0.3)
    gain = 10 ** (single(plant, law).margins("pitch").gain_db / 20)
    assert single(plant, 0.98 * gain * law).stable and not single(plant, 1.06 * gain * law).stable


def test_the_delay_margin_is_the_delay_that_the_loop_takes():
    plant, law = transfer(1, [1, 0.1]), transfer([1, 0.3], [1, 0])
    seconds = single(plant, law).margins("pitch").delay_s
    assert [single(plant, delay(share * seconds) * law).stable for share in (0.99, 1.01)] == [True, False]


def test_an_unstable_loop_says_how_much_gain_must_go():
    plant = transfer(1, [1, 3, 3, 1])  # three equal lags oscillate at a gain of 8
    found = single(plant, transfer(16)).margins("pitch")
    assert not found.stable and found.gain_db == pytest.approx(-6.02, abs=0.01)
    assert found.phase_deg < 0 and found.delay_s == 0 and found.sensitivity_peak == math.inf


def test_an_integrator_of_the_wrong_sign_has_no_gain_that_helps():
    found = single(transfer(1, [1, 1]), transfer(-0.1, [1, 0])).margins("pitch")
    assert not found.stable and found.gain_db == -math.inf


def test_an_unstable_plant_has_a_least_gain():
    assert single(transfer(1, [1, -1]), transfer(2)).margins("pitch").lower_gain_db == pytest.approx(
        -6.02, abs=0.01
    )
    assert single(transfer(1, [1, -1]), transfer(0.5)).margins("pitch").lower_gain_db == pytest.approx(
        6.02, abs=0.01
    )


@pytest.mark.parametrize("loop", ["pitch", "cyclic"])
@pytest.mark.parametrize("seed", range(4))
def test_each_of_several_coupled_loops_turns_unstable_at_its_margin(seed, loop):
    rng, names = np.random.default_rng(seed), ("pitch", "pitch_cos", "pitch_sin")
    plant = control.ss(
        -np.eye(3) + 0.2 * rng.normal(size=(3, 3)), np.eye(3), np.eye(3) + 0.2 * rng.normal(size=(3, 3)), 0
    )
    laws = {(name, name): -transfer(0.1, [1, 0]) * delay(0.5) for name in names}
    closed = Feedback(model_of(plant, names, names), laws)
    gain = 10 ** (closed.margins(loop).gain_db / 20)
    growth = [np.linalg.eigvals(closed.matrix(loop, share * gain)).real.max() for share in (0.99, 1.01)]
    assert closed.stable and growth[0] < 0 < growth[1]


def test_systems_join_as_their_responses_do():
    first, second, omega = transfer([1, 2], [1, 2, 1]), transfer([3, 1], [1, 4]), np.array([0.1, 1, 7])
    s = 1j * omega
    expected = 2 * (s + 2) / (s + 1) ** 2 * (3 * s + 1) / (s + 4) + np.exp(-0.1 * s) + 3
    assert (np.float64(2) * first * second + delay(0.1) + transfer(3)).at(omega) == pytest.approx(expected)
    assert delay(0).at(omega) == pytest.approx(1)


def test_an_undamped_resonator_on_one_axis_adds_no_crossover_to_the_other():
    names = ("pitch_cos", "pitch_sin")
    plant = model_of(control.ss(-5 * np.eye(2), 5 * np.eye(2), np.eye(2), 0), names, names)

    def margins(leak):
        laws = -transfer(0.3, [1, 0]), -transfer([0.2, 0], [1, leak, 9])
        return Feedback(plant, {(name, name): law for name, law in zip(names, laws, strict=True)}).margins(
            "cyclic"
        )

    assert (
        margins(0).phase_deg == pytest.approx(margins(1e-3).phase_deg, abs=0.5) and margins(0).phase_deg > 50
    )
