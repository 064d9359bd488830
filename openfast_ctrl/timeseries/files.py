"""Any file of time series: OpenFAST's `.outb` and `.out`, or CSV."""

import dataclasses
import os
import re

import numpy as np

from openfast_ctrl.errors import InputError, concerning
from openfast_ctrl.support.text import existing_file, is_text
from openfast_ctrl.timeseries.delimited import Table, read_table
from openfast_ctrl.timeseries.outb import read_outb
from openfast_ctrl.timeseries.series import Timeseries

_TIME_NAME = re.compile(
    r"t|(date.?)?time(.?stamp|_?s(ec\w*)?)?|date|zeit|temps|tiempo|sec\w*|elapsed.*", re.IGNORECASE
)
_SECONDS = {"ms": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hr": 3600.0, "hours": 3600.0}


def read_timeseries(path: str | os.PathLike[str], *, allow_gaps: bool = False) -> Timeseries:
    """Read a file of time series: OpenFAST's, HAWC2's or Bladed's results, a CSV file or a workbook.

    Args:
        path: a `.outb` or `.out`, a HAWC2 `.sel` or `.dat`, a Bladed `.$PJ` or `.%nn`, a CSV or an `.xlsx`.
        allow_gaps: accept a time that skips, which is otherwise an `InputError`, as a cut file always is.

    Returns:
        The channels in the file's own units, over a time in seconds.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("loads.csv").write_text("Time (ms),Thrust (kN)\\n0,410\\n50,415\\n100,405\\n")
        >>> series = oc.read_timeseries("loads.csv")
        >>> series.time.tolist(), series.units
        ([0.0, 0.05, 0.1], {'Thrust': 'kN'})
    """
    file = existing_file(path, "data file")
    with concerning(file):
        if file.suffix.lower() in (".xls", ".xlsx", ".ods"):
            raise InputError("spreadsheets are not read. Save the sheet as CSV.")
        binary = file.suffix.lower() == ".outb" or not is_text(file)
        series = read_outb(file) if binary else _with_time(read_table(file))
        series.check_time(allow_gaps)
    return series


def _with_time(table: Table) -> Timeseries:
    clocks = [i for i, name in enumerate(table.names) if _TIME_NAME.fullmatch(name)]
    clock = clocks[0] if clocks else 0
    if not clocks and (table.names[0] == "Column1") != (table.names[1] == "Column2"):
        raise InputError("it has no time column. Name one `Time`, in seconds.")
    if not clocks and len(table.columns[0]) > 1 and np.mean(np.diff(table.columns[0]) > 0) < 0.9:
        raise InputError(f"it has no time column: '{table.names[0]}' does not rise. Add one named `Time`.")
    time = table.columns[clock] * _SECONDS.get(table.units[clock].strip("()[]").lower(), 1.0)
    order = [clock, *(i for i, values in enumerate(table.columns) if values is not table.columns[clock])]
    names, units = ([words[i] for i in order] for words in (table.names, table.units))
    series = Timeseries.from_columns(
        names, units, [time, *(table.columns[i] for i in order[1:])], table.title
    )
    return dataclasses.replace(series, lines=table.lines)
