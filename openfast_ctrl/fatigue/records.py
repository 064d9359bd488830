"""One data file as the settings see it: scaled, with its calculated channels, and cut to its window."""

import dataclasses

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.fatigue.expressions import evaluate
from openfast_ctrl.fatigue.settings import Column, DataFile, Settings
from openfast_ctrl.support.headings import read_heading
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.columns import speed_column
from openfast_ctrl.timeseries.delimited import read_table
from openfast_ctrl.timeseries.files import is_plain_table, read_timeseries
from openfast_ctrl.timeseries.missing import without_codes
from openfast_ctrl.timeseries.series import Timeseries


class Record:
    """Its channels include time, so that a column's number is its place among them."""

    def __init__(self, file: DataFile, settings: Settings) -> None:
        source = _columns(file, settings)
        if len(settings.scales) > len(source.channels):
            raise InputError(
                f"it has {len(source.channels)} columns, but the settings list {len(settings.scales)}."
            )
        if settings.scales:
            factors = (1.0, *file.safety_factors)
            pairs = zip(settings.scales, source.channels.values(), strict=False)
            columns = [(row.scale * values + row.offset) * factors[row.safety_type] for row, values in pairs]
            names, units = [row.name for row in settings.scales], [row.unit for row in settings.scales]
            scaled = Timeseries.from_columns(
                ["", *names], ["", *units], [columns[0], *columns], source.description
            )
            source = dataclasses.replace(scaled, lines=source.lines)
        self.series = source
        self.series = dataclasses.replace(source, time=self.raw(settings.time_column))
        self.series.check_time()
        for derived in settings.derived:
            if derived.name in self.series:
                raise InputError(f"the calculated channel '{derived.name}' has the name of another channel.")
            values = evaluate(derived.expression, self.raw)
            self.series.channels[derived.name] = np.broadcast_to(values, self.series.time.shape).astype(float)
            self.series.units[derived.name] = derived.unit
        if settings.skip is not None:
            self.series = self.series.after(settings.skip)

    def name(self, column: Column) -> str:
        if isinstance(column, str) and column.isdecimal() and column not in self.series:
            column = int(column)  # as HAWC2's users name their channels
        if isinstance(column, str):
            return self.series.resolve(column)
        if not 1 <= column <= len(self.series.channels):
            raise InputError(f"it has no column {column}; there are {len(self.series.channels)}.")
        return self.series.resolve(list(self.series.channels)[column - 1] + "#1")

    def raw(self, column: Column) -> Array:
        return self.series.channels[self.name(column)]

    def values(self, column: Column) -> Array:
        return self.series.complete(self.name(column) + "#1")

    def mean_wind(self, column: Column) -> float:
        """In m/s."""
        name = self.name(column)
        if not np.isfinite(speed := speed_column(self.series, name + "#1", "")[1]).all():
            self.values(column)
            row = int(np.argmin(np.isfinite(speed)))
            raise InputError(
                f"{self.series.place(row)}: {name} is {self.raw(column)[row]:g}, "
                "a logger's code for a missing value."
            )
        return float(speed.mean())


def _columns(file: DataFile, settings: Settings) -> Timeseries:
    if settings.layout and is_plain_table(file.path):  # the settings say which column is the time
        table = read_table(file.path, settings.layout)
        names, units, _ = zip(*map(read_heading, table.names, table.units), strict=True)
        columns = [without_codes(values)[0] for values in table.columns]
        series = Timeseries.from_columns(["", *names], ["", *units], [columns[0], *columns], table.title)
        return dataclasses.replace(series, lines=table.lines)
    series = read_timeseries(file.path)
    clock = "Time" if "Time" not in series.channels else "Time (s)"
    return dataclasses.replace(
        series, channels={clock: series.time} | series.channels, units={clock: "s"} | series.units
    )
