"""Columns of numbers and timestamps, as programs, loggers and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import fortran_float

NUMBER = re.compile(
    r"[-+−]?(\d[\d.,'’\xa0\u202f]*|[.,]\d+)([eEdD][-+−]?\d+|[-+]\d{3})?|[-+]?(nan|inf\w*)|\*+", re.I
)
CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*(Z|[-+]\d\d:?\d\d)?", re.IGNORECASE)
DATE = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[ T]+(.+))?")
_GROUPING = str.maketrans({"'": None, "’": None, "\xa0": None, "\u202f": None, " ": None, "−": "-"})


def decimal_mark(cells: Sequence[str], delimiter: str | None) -> str:
    """`.` or `,`, from the cells that can be read in only one way."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    grouped = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
    for cell in numbers:
        marks = re.findall("[.,]", cell)
        if marks and not grouped.fullmatch(cell):
            repeated = len(marks) > 1 and marks[0] == marks[-1]
            return {".": ",", ",": "."}[marks[0]] if repeated else marks[-1]
    doubtful = next((cell for cell in numbers if "," in cell), None)
    if doubtful and delimiter != ";":
        raise InputError(
            f"'{doubtful}' could have a decimal comma or a thousands comma. Save it with points."
        )
    return "," if doubtful else "."


def to_numbers(cells: Sequence[str], mark: str) -> NDArray[np.float64]:
    """NaN for a cell that holds no number."""
    other = "," if mark == "." else "."
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?")

    def number(cell: str) -> float:
        cell = cell.translate(_GROUPING)
        if other in cell and not grouped.fullmatch(cell):
            return np.nan
        try:
            return fortran_float(cell.replace(other, "").replace(mark, "."))
        except ValueError:
            return np.nan

    return np.array([number(cell) for cell in cells])


def to_seconds(cells: Sequence[str]) -> NDArray[np.float64]:
    """Timestamps as seconds from the first. Day and month are never guessed."""
    dates = [DATE.fullmatch(cell) for cell in cells]
    found = [date for date in dates if date]
    order = (1, 3, 4)
    if found and len(found[0][1]) < 4:
        day_first = found[0][2] == "." or any(int(date[1]) > 12 for date in found)
        month_first = any(int(date[3]) > 12 for date in found)
        if not (day_first or month_first) and len({date.group(1, 3, 4) for date in found}) > 1:
            raise InputError(f"'{found[0][0]}' could be day first or month first. Write dates as YYYY-MM-DD.")
        order = (4, 3, 1) if day_first else (4, 1, 3)
    seconds = np.full(len(cells), np.nan)
    for row, (cell, date) in enumerate(zip(cells, dates, strict=True)):
        try:
            year, month, day = (int(date[group]) for group in order) if date else (2000, 1, 1)
            midnight = datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC).timestamp()
        except ValueError:
            continue
        seconds[row] = midnight + _time_of_day((date[5] or "0:00") if date else cell)
    return np.round(seconds - seconds[0], 6)


def _time_of_day(text: str) -> float:
    clock = CLOCK.fullmatch(text)
    if clock is None:
        return np.nan
    hours = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
    zone = (clock[5] or "Z").upper().replace(":", "").replace("Z", "+0000")
    offset = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:]))
    return 3600 * hours + 60 * (int(clock[2]) - offset) + float((clock[3] or "0").replace(",", "."))
