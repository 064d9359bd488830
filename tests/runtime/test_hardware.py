"""Sensors and actuators, seen from a law that logs what it measures and asks for steps."""

from typing import ClassVar

import numpy as np
import pytest
from scipy import signal

from openfast_ctrl import Controller, Demand, InputError


class Probe(Controller):
    pitch_deg: float = 8.0
    torque: float = 20e3
    channels: ClassVar = {"Seen": ("seen", "rpm"), "SeenAzim": ("azimuth", "deg")}

    def step(self, measured):
        self.seen, self.azimuth = measured.generator_speed, measured.azimuth
        return Demand(np.radians(self.pitch_deg), 20e3 if measured.first else self.torque)


def test_pitch_drive_follows_its_second_order_response(drive):
    result = drive(Probe(pitch_deg=9), {"actuators.pitch_frequency": 0.8, "actuators.pitch_damping": 0.5})
    frequency = 2 * np.pi * 0.8
    _, expected = signal.step(([frequency**2], [1, frequency, frequency**2]), T=result.time)
    np.testing.assert_allclose(result["PitchCmd2"][:-1], 8 + expected[1:], atol=1e-3)
    assert not result["PitchSat"].any()


@pytest.mark.parametrize("frequency", [0, 1, 50])
def test_pitch_keeps_to_its_limits_and_says_so(drive, frequency):
    result = drive(Probe(pitch_deg=-20), {"actuators.pitch_frequency": frequency, "actuators.min_pitch": -2})
    assert np.abs(np.diff(result["PitchCmd1"])).max() / 0.0125 == pytest.approx(8, rel=1e-3)
    assert result["PitchCmd1"].min() == pytest.approx(-2, abs=1e-5)
    assert result["PitchDem1"][-1] == pytest.approx(-20)
    assert (result["PitchSat"] == 3).all()


def test_generator_lags_and_keeps_to_its_limits(drive):
    small = drive(Probe(torque=21e3), {"actuators.generator_time_constant": 0.5})
    np.testing.assert_allclose(small["TorqueCmd"], 21 - np.exp(-small.time / 0.5), atol=1e-4)
    large = drive(Probe(torque=1e6))
    assert np.diff(large["TorqueCmd"]).max() / 0.0125 == pytest.approx(15, rel=1e-3)
    assert large["TorqueCmd"].max() == pytest.approx(47.40291)


def test_bias_and_delay(drive):
    settings = {"generator_speed.bias": 5, "generator_speed.delay": 0.1, "azimuth.bias": -30}
    result = drive(Probe, {"sensors": settings})
    np.testing.assert_allclose(result["Seen"][8:], result["GenSpeed"][:-8] + 5, atol=1e-3)
    np.testing.assert_allclose(result["SeenAzim"], (result["Azimuth"] - 30) % 360, atol=1e-3)


def test_noise_is_white_gaussian_and_seeded(drive):
    def noise(seed):
        result = drive(Probe, {"sensors": {"generator_speed.noise": 3, "noise_step": 0, "seed": seed}})
        return result["Seen"] - result["GenSpeed"]

    first = noise(1)
    assert first.std() == pytest.approx(3, rel=0.05)
    assert abs(first.mean()) < 0.2
    assert np.mean(np.abs(first) < 3) == pytest.approx(0.683, abs=0.03)
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.06
    np.testing.assert_array_equal(noise(1), first)
    assert abs(np.corrcoef(noise(2), first)[0, 1]) < 0.06


def test_pitch_sensor_bias_does_not_move_the_blades(drive):
    assert drive(Probe, {"sensors.pitch.bias": 2})["PitchCmd1"] == pytest.approx(8)


def test_crossed_limits_are_refused(drive):
    with pytest.raises(InputError, match=r"actuators\.min_pitch"):
        drive(Probe, {"actuators.min_pitch": 10, "actuators.max_pitch": 5})
