"""One data file as the settings see it: scaled, with its calculated channels, and cut to its window."""

import dataclasses

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.fatigue.expressions import evaluate
from openfast_ctrl.fatigue.settings import Column, DataFile, Settings
from openfast_ctrl.support.text import is_text
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.delimited import Table, read_table
from openfast_ctrl.timeseries.files import read_timeseries
from openfast_ctrl.timeseries.series import Timeseries


class Record:
    """Its channels include time, so that a column's number is its place among them."""

    def __init__(self, file: DataFile, settings: Settings) -> None:
        table = _table(file, settings)
        names, units, columns = table.names, table.units, table.columns
        if len(settings.scales) > len(columns):
            raise InputError(f"it has {len(columns)} columns, but the settings list {len(settings.scales)}.")
        if settings.scales:
            factors = (1.0, *file.safety_factors)
            pairs = zip(settings.scales, columns, strict=False)
            columns = [(row.scale * values + row.offset) * factors[row.safety_type] for row, values in pairs]
            names, units = [row.name for row in settings.scales], [row.unit for row in settings.scales]
        self.series = Timeseries.from_columns(["", *names], ["", *units], [columns[0], *columns], table.title)
        self.series = dataclasses.replace(self.series, time=self.raw(settings.time_column), lines=table.lines)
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
        if isinstance(column, str):
            return self.series.resolve(column)
        if not 1 <= column <= len(self.series.channels):
            raise InputError(f"it has no column {column}; there are {len(self.series.channels)}.")
        return self.series.resolve(list(self.series.channels)[column - 1] + "#1")

    def raw(self, column: Column) -> Array:
        return self.series.channels[self.name(column)]

    def values(self, column: Column) -> Array:
        return self.series.complete(self.name(column) + "#1")


def _table(file: DataFile, settings: Settings) -> Table:
    if settings.layout and is_text(file.path):
        return read_table(file.path, settings.layout)
    series = read_timeseries(file.path)
    names, units = ["Time", *series.channels], ["s", *series.units.values()]
    return Table(names, units, [series.time, *series.channels.values()], series.lines, series.description)
