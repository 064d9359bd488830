"""A measured series of wind speeds, from a logger's or a spreadsheet's CSV."""

import re
from pathlib import Path

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.files import read_timeseries
from openfast_ctrl.timeseries.series import Timeseries

_SPEED_NAME = re.compile(r"speed|spd|^ws|^wind(1velx)?$|^[uv]$|^vel|geschw|vitesse", re.IGNORECASE)
_OTHER_STATISTIC = re.compile(r"std|dev|max|min|gust|dir|rot|gen|sd\b", re.IGNORECASE)
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "kt": 0.514444}
_UNITS |= {"": 1.0, "-": 1.0, "ms-1": 1.0, "m/sec": 1.0, "mps": 1.0, "knots": 0.514444, "kts": 0.514444}
_UNITS |= {"metres/second": 1.0, "meters/second": 1.0}


def speed_column(series: Timeseries, file: Path, column: str | None, setting: str) -> tuple[str, Array]:
    """The name of the wind speed's column, and its values in m/s. `setting` is how a user names it."""
    names = list(series.channels)
    likely = [name for name in names if _SPEED_NAME.search(name) and not _OTHER_STATISTIC.search(name)]
    if column is None and len(likely or names) != 1:
        raise InputError(f"{file} has the columns {', '.join(names)}. Name the wind speed's, as {setting}.")
    name = series.resolve(column or (likely or names)[0])
    unit = series.units.get(name, "").lower().replace(" ", "")
    if unit not in _UNITS:
        raise InputError(f"{file}: '{name}' is in {unit}, which is no speed. Use m/s, km/h, mph or knots.")
    return name, series[name] * _UNITS[unit]


def read_measured(file: Path, column: str | None = None) -> tuple[Array, Array]:
    """Seconds from the first row, and m/s. A gap or an impossible speed is refused with its line."""
    series = read_timeseries(file)
    name, speed = speed_column(series, file, column, "wind.column")
    if not (sound := (speed >= 0) & (speed < 150)).all():
        row = int(np.argmin(sound))
        raise InputError(
            f"{file}, {series.place(row)}: '{name}' is {series[name][row]:g}, which is no wind speed."
        )
    return series.time - series.time[0], speed
