"""Shaltout's search for the best tip-speed ratio, (4.29) to (4.31), for a rotor whose model is wrong."""

from collections import deque

import numpy as np

from openfast_ctrl.controllers.mpc.energy_model import EnergyModel
from openfast_ctrl.discon.signals import Measurements
from openfast_ctrl.units import DEGREE

# The dissertation gives none of these.
_PERIOD = 10.0  # s
_NEARNESS = 0.6  # of tip-speed ratio, as are the steps and the spread
_GAIN = 5.0  # from the slope of Cp to a step
_LEAST_STEP, _MOST_STEP = 0.02, 0.1
_LEAST_PAIRS, _LEAST_SPREAD = 4, 0.05
_MOST_PITCH = 1.0 * DEGREE
_MEMORY = 200
_RANGE = np.array([0.75, 1.3])  # of the model's best ratio


class RatioSearch:
    """Climbs the slope of measured Cp against tip-speed ratio."""

    def __init__(self, model: EnergyModel) -> None:
        self.model = model
        self.ratio = model.surfaces.best_ratio
        self._tip_speed = model.tip_speed
        self._pairs: deque[tuple[float, float]] = deque(maxlen=_MEMORY)
        self._started = False
        self._samples: list[tuple[float, float, float, float, float]] = []

    @property
    def model_tip_speed(self) -> float:
        """The tip speed that stretches the model's tables to peak at `ratio`."""
        return self._tip_speed * self.model.surfaces.best_ratio / self.ratio

    def update(self, measured: Measurements) -> None:
        turbine = self.model.turbine
        speed = measured.generator_speed / turbine.rated_generator_speed
        power = speed * measured.generator_torque / turbine.rated_generator_torque
        self._samples.append((measured.time, speed, power, measured.preview_speed[0], measured.pitch.mean()))
        if measured.time - self._samples[0][0] >= _PERIOD:
            if self._started:  # the first period holds the start's transient, which would tilt every fit
                self._close_period()
            self._started = True
            del self._samples[:-1]

    def _close_period(self) -> None:
        model = self.model
        time, speed, power, wind, pitch = np.transpose(self._samples)
        if not wind.min() > 0 or pitch.mean() > model.surfaces.min_pitch + _MOST_PITCH:
            return
        ratio = float(np.mean(self._tip_speed * speed / wind))
        if abs(ratio - self.ratio) >= _NEARNESS:
            return
        stored = model.inertia_time * (speed[-1] ** 2 - speed[0] ** 2) / (time[-1] - time[0])
        self._pairs.append((ratio, (stored + _mean(power)) / _mean(model.wind_power(wind))))
        ratios, cps = np.transpose([pair for pair in self._pairs if abs(pair[0] - self.ratio) < _NEARNESS])
        if len(ratios) >= _LEAST_PAIRS and ratios.std() >= _LEAST_SPREAD:
            slope = np.polyfit(ratios, cps, 1)[0]
            step = np.sign(slope) * np.clip(_GAIN * abs(slope), _LEAST_STEP, _MOST_STEP)
            self.ratio = np.clip(self.ratio + step, *model.surfaces.best_ratio * _RANGE)


def _mean(samples: np.ndarray) -> float:
    return float(np.mean(samples[1:] + samples[:-1]) / 2)
