"""The linear blocks, against scipy.signal."""

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import openfast_ctrl as oc
from openfast_ctrl import blocks

NOISE = np.random.default_rng(1).normal(size=120)
frequencies, dampings, steps = st.floats(0.1, 20), st.floats(0.05, 2), st.floats(0.002, 0.1)


def stepped(block, values, dt):
    return np.array([block.step(value, dt) for value in values])


def tustin(numerator, denominator, dt, values=NOISE, warped_at=None):
    rate = warped_at / (2 * np.tan(warped_at * dt / 2)) if warped_at else 1 / dt
    return signal.lfilter(*signal.bilinear(numerator, denominator, rate), values)


@given(frequencies, dampings, steps)
def test_second_order_filters_are_the_prewarped_bilinear_ones(w, zeta, dt):
    for block, numerator in (
        (blocks.LowPass(w, zeta, initial=0), [w * w]),
        (blocks.HighPass(w, zeta, initial=0), [1, 0, 0]),
        (blocks.BandPass(w, zeta, initial=0), [2 * zeta * w, 0]),
        (blocks.Notch(w, zeta, initial=0), [1, 0, w * w]),
        (blocks.Notch(w, zeta, gain=0.3, initial=0), [1, 0.6 * zeta * w, w * w]),
    ):
        expected = tustin(numerator, [1, 2 * zeta * w, w * w], dt, warped_at=w)
        np.testing.assert_allclose(stepped(block, NOISE, dt), expected, atol=1e-8)


@given(frequencies, steps)
def test_first_order_filters(w, dt):
    numerator, denominator, _ = signal.cont2discrete(([w], [1, w]), dt, "zoh")
    lagged = signal.lfilter(numerator[0, 1:], denominator, NOISE)
    np.testing.assert_allclose(stepped(blocks.LowPass(w, initial=0), NOISE, dt), lagged, atol=1e-9)
    washed = tustin([1, 0], [1, w], dt, warped_at=w)
    np.testing.assert_allclose(stepped(blocks.HighPass(w, initial=0), NOISE, dt), washed, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "gain"), [(blocks.LowPass, 1), (blocks.HighPass, 0), (blocks.BandPass, 0), (blocks.Notch, 1)]
)
def test_a_filter_starts_at_rest_on_its_first_input(kind, gain):
    assert stepped(kind(2.0), [122.9] * 9, 0.01) == pytest.approx(gain * 122.9, abs=1e-10)


def test_a_notch_follows_a_changing_frequency():
    speed = np.linspace(2, 4, 6000)
    notch, left = blocks.Notch(2.0, 0.3), []
    for frequency, value in zip(speed, np.sin(np.cumsum(speed) * 0.01), strict=True):
        notch.frequency = frequency
        left.append(notch.step(value, 0.01))
    assert np.abs(left[1500:]).max() < 0.01


@given(st.floats(-3, 3), st.floats(-3, 3), steps)
def test_a_free_pi_is_the_backward_euler_one(kp, ki, dt):
    expected = signal.lfilter([kp + ki * dt, -kp], [1, -1], NOISE)
    np.testing.assert_allclose(stepped(blocks.PI(kp, ki), NOISE, dt), expected, atol=1e-9)


@given(st.integers(0, 10**6), steps)
def test_a_continuous_system_of_any_size_follows_tustins_rule(seed, dt):
    random = np.random.default_rng(seed)
    a, b, c, d = (random.normal(size=shape) for shape in ((4, 4), (4, 2), (3, 4), (3, 2)))
    a = 30 * (a - a.T) - np.eye(4)  # large beside 1 / dt, so that the elimination must pivot
    inputs = NOISE.reshape(-1, 2)
    expected = signal.dlsim(signal.cont2discrete((a, b, c, d), dt, "bilinear"), inputs)[1]
    np.testing.assert_allclose(
        stepped(blocks.LinearSystem(control.ss(a, b, c, d)), inputs, dt), expected, atol=1e-9
    )


@pytest.mark.parametrize("make", [control.tf, signal.lti, lambda *parts: parts])
@pytest.mark.parametrize("parts", [([2, 1], [1, 3, 9]), ([1, 4], [1, 0]), ([5], [2])])
def test_a_transfer_function_is_taken_in_any_form(make, parts):
    block = blocks.LinearSystem(make(*parts))
    np.testing.assert_allclose(stepped(block, NOISE, 0.02), tustin(*parts, 0.02), atol=1e-9)


def test_a_transfer_matrix_needs_no_slycot():
    block = blocks.LinearSystem(control.tf([[[1], [2, 0]]], [[[1, 1], [1, 3]]]))
    expected = tustin([1], [1, 1], 0.02) + tustin([2, 0], [1, 3], 0.02, NOISE**2)
    np.testing.assert_allclose(stepped(block, np.c_[NOISE, NOISE**2], 0.02)[:, 0], expected, atol=1e-9)


def test_a_discrete_system_keeps_its_own_sample_time():
    system = control.tf([0.5, 0.1], [1, -0.6], 0.05)
    held = stepped(blocks.LinearSystem(system), NOISE, 0.0125)
    np.testing.assert_allclose(held, np.repeat(signal.lfilter([0.5, 0.1], [1, -0.6], NOISE[::4]), 4))
    assert stepped(blocks.LinearSystem(system, at_rest=True), [2, 2, 2], 0.05) == pytest.approx(3)
    for dt in (0.02, 0.1):
        with pytest.raises(ValueError, match="sample_time"):
            blocks.LinearSystem(system).step(1, dt)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (control.tf([1, 0], [1]), {}, "proper"),
        ("1 / s", {}, "This str is none"),
        (control.tf([1], [1, -0.5], True), {}, "no sample time"),
        (control.tf([1], [1, 0]), {"at_rest": True}, "integrator"),
    ],
)
def test_a_system_that_cannot_run_is_refused(system, options, message):
    with pytest.raises(oc.InputError, match=message):
        blocks.LinearSystem(system, **options)
