"""A file of power set points."""

from pathlib import Path

import numpy as np

from openfast_ctrl.discon.stages import Feed
from openfast_ctrl.errors import InputError, concerning
from openfast_ctrl.timeseries.columns import power_column
from openfast_ctrl.timeseries.files import read_timeseries

_STEP, _MOST_STEPS = 0.1, 200_000


def setpoint_feed(file: Path, rated_power: float, duration: float) -> Feed:
    """Each row's power holds until the next row. The first row is the start of the run."""
    series = read_timeseries(file, allow_gaps=True)
    with concerning(file):
        name, power = power_column(series, rated_power)
    if (wrong := (power < 0) | (power > 10 * rated_power)).any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{file}, {series.place(row)}: {power[row] / 1e3:g} kW in '{name}' is no set point for a turbine of "
            f"{rated_power / 1e3:g} kW. State the unit in the heading, as in `Power (MW)`."
        )
    step = _STEP * np.ceil(duration / _MOST_STEPS / _STEP)
    times = series.time[0] + np.arange(0, duration + step, step)
    return Feed("power_setpoint", power[np.searchsorted(series.time, times + 1e-6) - 1], float(step))
