"""A measured series of wind speeds, from a logger's or a spreadsheet's CSV."""

from pathlib import Path

import numpy as np

from openfast_ctrl.errors import InputError, concerning, warn
from openfast_ctrl.timeseries.columns import (
    direction_column,
    direction_columns,
    other_wind_columns,
    speed_column,
)
from openfast_ctrl.timeseries.files import read_timeseries
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind.deterministic import Columns

_HIGHEST_GUST = 90.0  # m/s: above that of IEC 61400-1's typhoon class, and below the code 99


def read_measured(file: Path, column: str | None = None, facing: float | None = None) -> Columns:
    """Seconds from the first row, m/s and, with `facing`, the direction from the rotor's axis in radians.

    A gap or an impossible speed is refused with its line.
    """
    series = read_timeseries(file)
    with concerning(file):
        name, speed = speed_column(series, column, "wind.column")
        if not (sound := (speed >= 0) & (speed < _HIGHEST_GUST)).all():
            row = int(np.argmin(sound))
            value = series.channels[name][row]
            value = (series.codes or {}).get(name, value) if np.isnan(value) else value
            shown = "missing" if np.isnan(value) else f"{value:g}"
            raise InputError(
                f"{series.place(row)}: '{name}' is {shown}, which is no wind speed. "
                "Fill the gap, or cut the file there."
            )
        columns = {"time": series.time - series.time[0], "speed": speed}
        if facing is not None:
            turned = direction_column(series) - facing * DEGREE
            columns["direction"] = turned - 2 * np.pi * np.round(turned[0] / (2 * np.pi))
    if facing is None and (directions := direction_columns(series)):
        warn(
            f"{file}: the direction, '{directions[0]}', is not used, so the wind blows along the rotor's axis. To use "
            "it, set wind.facing to the direction in degrees that the rotor faces."
        )
    if others := other_wind_columns(series, name):
        warn(f"{file}: '{name}' is the wind. The columns {', '.join(others[:8])} are not used.")
    return columns
