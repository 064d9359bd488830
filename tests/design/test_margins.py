"""Margins of black boxes, against the same laws written as transfer functions and against nonlinear runs."""

import math

import control
import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.design.multisine import unaliased_lines
from openfast_ctrl.linear.aeroelastic import linear_model
from openfast_ctrl.linear.feedback import Feedback
from openfast_ctrl.linear.systems import delay, transfer

WIND, SLOPE, RESET, CORNER = 18.0, 0.005, 0.3, 1.57
DRIVE = transfer(math.tau**2, [1, 1.4 * math.tau, math.tau**2])
LAW = transfer([SLOPE, RESET * SLOPE], [1, 0]) * transfer(CORNER, [1, CORNER])


class Pi(oc.Controller):
    gain: float = 1.0
    setpoint: float = 1.0
    sample_time = 0.05

    def start(self, turbine):
        self.speed, self.torque = (
            self.setpoint * turbine.rated_generator_speed,
            turbine.rated_generator_torque,
        )

    def step(self, measured):
        if measured.first:
            self.error, self.integral = 0.0, measured.start_pitch
        self.error += (measured.generator_speed - self.speed - self.error) * -math.expm1(
            -CORNER * measured.dt
        )
        self.integral += self.gain * RESET * SLOPE * self.error * measured.dt
        return oc.Demand(self.integral + self.gain * SLOPE * self.error, self.torque)


class SlowPi(Pi):
    sample_time = 0.2


class SlowerPi(Pi):
    sample_time = 0.5


@pytest.fixture(scope="module")
def measured(nrel5mw):
    return oc.linearize(nrel5mw, WIND, Pi)


def by_hand(turbine, law):
    return Feedback(linear_model(turbine, WIND), {("pitch", "GenSpeed"): law}).margins("pitch")


def check(margins, expected):
    (row,) = margins.itertuples()
    assert (row.loop, row.stable) == ("pitch", expected.stable) and row.fit_percent > 98
    assert row.gain_margin_db == pytest.approx(expected.gain_db, abs=0.3)
    assert row.phase_margin_deg == pytest.approx(expected.phase_deg, abs=1)
    assert (row.delay_margin_s, row.sensitivity_peak) == pytest.approx(expected[3:5], rel=0.03)


def test_a_python_class_has_the_margins_of_its_transfer_function(nrel5mw, measured):
    check(measured.margins, by_hand(nrel5mw, DRIVE * LAW))


def test_a_sensors_delay_counts_and_its_noise_does_not(nrel5mw):
    settings = {"sensors.generator_speed.delay": 0.3, "sensors.generator_speed.noise": 5}
    check(
        oc.linearize(nrel5mw, WIND, Pi, settings=settings).margins, by_hand(nrel5mw, DRIVE * LAW * delay(0.3))
    )


def test_a_lidars_noise_does_not_count(nrel5mw):
    quiet, noisy = (
        oc.linearize(nrel5mw, 12.1, "fatigue-mpc", settings={"sensors.lidar.noise": noise}).margins.set_index(
            "loop"
        )
        for noise in (0, 1)
    )
    assert noisy.loc["pitch"].fit_percent > 90
    assert noisy.phase_margin_deg.tolist() == pytest.approx(quiet.phase_margin_deg.tolist())


class Dithering(Pi):
    def step(self, measured):
        if measured.first:
            self.random, self.dither = np.random.default_rng(1), 0.0
        self.dither += 3e-4 * self.random.standard_normal() - 0.015 * self.dither
        demand = super().step(measured)
        return oc.Demand(demand.pitch + self.dither, demand.torque)


def test_a_dither_that_hides_the_law_is_named(nrel5mw):
    with pytest.warns(UserWarning, match="keeps moving its demands"):
        oc.linearize(nrel5mw, WIND, Dithering)


def test_a_library_has_the_margins_of_its_transfer_function(nrel5mw, c_library):
    library = c_library(
        f"""static double error, integral;
        if (swap[0] == 0) integral = swap[3];
        error += (swap[19] - {nrel5mw.rated_generator_speed} - error) * {CORNER} * swap[2];
        integral += {RESET * SLOPE} * error * swap[2];
        swap[41] = swap[42] = swap[43] = swap[44] = integral + {SLOPE} * error;
        swap[46] = {nrel5mw.rated_generator_torque};"""
    )
    check(oc.linearize(nrel5mw, WIND, library).margins, by_hand(nrel5mw, LAW))


def test_an_unstable_loop_says_how_far_beyond_its_margin_it_is(nrel5mw, measured):
    result = oc.linearize(nrel5mw, WIND, Pi(gain=2 * 10 ** (measured.margins.gain_margin_db[0] / 20)))
    (row,) = result.margins.itertuples()
    assert not row.stable and row.gain_margin_db == pytest.approx(-6.02, abs=0.3) and row.phase_margin_deg < 0
    assert result.modes.query("loop == 'closed'").damping_percent.min() < 0 and "unstable at 18" in repr(
        result
    )


def test_a_law_of_the_wrong_sign_is_unstable(nrel5mw):
    (row,) = oc.linearize(nrel5mw, WIND, Pi(gain=-1)).margins.itertuples()
    assert not row.stable and row.gain_margin_db == -math.inf


@pytest.mark.parametrize("law", [Pi, SlowPi, SlowerPi])
def test_the_gain_margin_is_where_a_run_starts_to_oscillate(nrel5mw, law):
    (row,) = oc.linearize(nrel5mw, WIND, law).margins.itertuples()
    assert row.fit_percent > 99

    def growth(share):
        gain = share * 10 ** (row.gain_margin_db / 20)
        pitch = oc.run(nrel5mw, law(gain=gain), WIND, 120, plant="aeroelastic")["BldPitch1"]
        return np.ptp(pitch[-400:]) / np.ptp(pitch[200:600])

    assert growth(0.9) < 1 < growth(1.1)


def test_a_sampled_law_just_beyond_its_margin_is_told_the_cut(nrel5mw):
    limit = oc.linearize(nrel5mw, WIND, SlowPi).margins.gain_margin_db[0]
    (row,) = oc.linearize(nrel5mw, WIND, SlowPi(gain=10 ** ((limit + 0.5) / 20))).margins.itertuples()
    assert not row.stable and row.gain_margin_db == pytest.approx(-0.5, abs=0.2)


@pytest.mark.parametrize("sample_times", [[0.1], [0.5], [0.2, 0.25]])
def test_no_two_lines_of_the_probe_look_alike_to_a_sampler(sample_times):
    hertz = unaliased_lines(200, 50, sample_times) / 200
    for step in sample_times:
        assert np.diff(np.sort(np.cos(math.tau * hertz * step))).min() > 1e-9 and hertz.max() > 0.5 / step
    assert len(hertz) > 150


def test_the_turbine_is_linearized_where_the_controller_holds_it(nrel5mw):
    points = oc.linearize(nrel5mw, WIND, Pi(setpoint=0.9)).points
    run = oc.run(nrel5mw, Pi(setpoint=0.9), WIND, 90, plant="aeroelastic", settings={"wind.shear": 0})
    assert points.rotor_speed_rpm[0] == pytest.approx(0.9 * 12.1, abs=0.02)
    assert points.pitch_deg[0] == pytest.approx(run["BldPitch1"][-200:].mean(), abs=0.15)


def test_the_measured_controller_closes_the_loop_in_python_control(measured):
    law = measured.controller(WIND)
    poles = control.feedback(
        measured.model(WIND, inputs=law.output_labels, outputs=law.input_labels), law, 1
    ).poles()
    mode = measured.modes.set_index(["loop", "name"]).loc["closed", "rotor speed"]
    assert np.abs(np.abs(poles) / math.tau - mode.frequency_hz).min() < 1e-6


def test_each_loop_that_acts_has_a_row(nrel5mw):
    margins = oc.linearize(nrel5mw, [8, WIND], "ipc").margins
    assert margins.groupby("speed").loop.agg(list).tolist() == [["torque"], ["pitch", "torque", "cyclic"]]
    assert margins.stable.all() and (margins.phase_margin_deg > 20).all()


def test_a_loop_that_a_gentle_probe_does_not_wake_keeps_its_row(nrel5mw):
    class DeadBand(Pi):
        def step(self, measured):
            if measured.first:
                self.usual, self.pitch = measured.generator_speed, measured.start_pitch
            error = measured.generator_speed - self.usual
            self.usual += 0.1 * error * measured.dt
            beyond = error - np.clip(error, -0.025, 0.025)
            return oc.Demand(self.pitch + 0.002 * beyond, self.torque + 100 * error)

    assert oc.linearize(nrel5mw, WIND, DeadBand).margins.loop.tolist() == ["pitch", "torque"]


def test_a_controller_that_raises_is_named(nrel5mw):
    def step(measured):
        raise KeyError("no such gain")

    with pytest.raises(oc.RunError, match="no such gain"):
        oc.linearize(nrel5mw, WIND, step)
