"""A made-up site: Weibull 10-minute means with weather and a daily cycle.

The three constants are fitted to one column of Ma's table 5.1, the errors of persistence at Bull Creek.
"""

import math

import numpy as np
from scipy.signal import lfilter
from scipy.special import log_ndtr

from openfast_ctrl.forecasting.record import WindRecord
from openfast_ctrl.units import DAY, HOUR

# Bull Creek's Weibull distribution (Ma, section 5.1).
MEAN_SPEED, WEIBULL_SHAPE = 8.21, 2.7515
_STEP = 600.0
_DAILY_SHARE = 0.1
_WEATHER_TIME, _SMOOTHING_TIME = 18 * HOUR, 0.2 * HOUR


def synthetic_record(days: float, seed: int, mean_speed: float = MEAN_SPEED) -> WindRecord:
    count, settling = round(days * DAY / _STEP), round(5 * _WEATHER_TIME / _STEP)
    random = np.random.default_rng(seed)
    slow, quick = math.exp(-_STEP / _WEATHER_TIME), math.exp(-_STEP / _SMOOTHING_TIME)
    variance = (1 + slow * quick) / ((1 - slow * quick) * (1 - slow**2) * (1 - quick**2))
    weather = lfilter([1], np.poly([slow, quick]), random.standard_normal(settling + count))[settling:]
    daily = np.sin(2 * math.pi * (np.arange(count) * _STEP / DAY + random.random()))
    normal = math.sqrt((1 - _DAILY_SHARE) / variance) * weather + math.sqrt(2 * _DAILY_SHARE) * daily
    scale = mean_speed / math.gamma(1 + 1 / WEIBULL_SHAPE)
    speed = scale * (-log_ndtr(-normal)) ** (1 / WEIBULL_SHAPE)
    return WindRecord(speed, _STEP, f"synthetic wind of mean {mean_speed:g} m/s")
