"""Finds how a text table is laid out: its delimiter, its kinds of column, and its rows of names and units."""

import csv
import re
from collections import Counter

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.headings import STAMP_FORMAT
from openfast_ctrl.support.quantities import parse_unit
from openfast_ctrl.timeseries import stamps
from openfast_ctrl.timeseries.clock import names_time
from openfast_ctrl.timeseries.numbers import NUMBER

_DELIMITERS = ("\t", ";", "|", ",", None)
_UNIT = re.compile(r"[(\[].*[)\]]|-|TS|RN|UTC|yr|mo|dy|deg ?[CFT]|°[CF]|hPa|mbar", re.IGNORECASE)
_RULE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:,;]*")


def split_cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    cells = [
        cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or stamps.STAMP.fullmatch(cell))


def _kind(cell: str) -> str:
    if not stamps.STAMP.fullmatch(cell):
        return "number" if NUMBER.fullmatch(cell) else "text"
    return "date" if stamps.is_date(cell) else "clock" if stamps.is_clock(cell) else "stamp"


def is_data(cells: list[str], kinds: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled or sum(map(is_value, filled)) == len(filled) >= min(len(kinds), 2):
        return bool(filled)
    if kinds[0] != "text":
        return is_value(filled[0]) and len(cells) == len(kinds)
    # Rows open with a label, such as the site's name.
    lead = next((i for i, kind in enumerate(kinds) if kind != "text"), 0)
    return (
        lead < len(cells) <= len(kinds)
        and _kind(cells[lead]) == kinds[lead] != "text"
        and (len(cells) == len(kinds) or kinds[lead] != "number")
    )


def find_shape(sample: list[str]) -> tuple[str | None, list[str]]:
    """The delimiter that turns most of these lines' text into values, and the kind of each column."""
    best: tuple[float, str | None, list[str]] = 0.0, None, []
    for delimiter in _DELIMITERS:
        rows = [split_cells(line, delimiter) for line in sample]
        cells = [cell for row in rows for cell in row if cell]
        score = sum(len(cell) for cell in cells if is_value(cell)) / max(sum(map(len, cells)), 1)
        rows = [row for row in rows if sum(map(is_value, row)) > 1]
        if rows and score > best[0] + 0.05:
            width = Counter(map(len, rows)).most_common(1)[0][0]
            columns = zip(*(map(_kind, row) for row in rows if len(row) == width), strict=True)
            kinds = [
                max((kind for kind in column if kind != "text"), key=column.count, default="text")
                for column in columns
            ]
            best = score, delimiter, kinds
    if not best[0]:
        raise InputError("it holds no table of numbers with a time column and at least one more.")
    return best[1:]


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell) or parse_unit(cell) or STAMP_FORMAT.fullmatch(cell))


def find_headings(above: list[str], delimiter: str | None, width: int) -> list[list[str]]:
    """The names and the units, from the lines above the data."""
    above = [line for line in above if not _RULE.fullmatch(line)][-4:]
    rows = [split_cells(line, delimiter) for line in above]
    if delimiter is None:  # keep `Time (s)` together, and `Wind speed` where wider gaps part the names
        rows = [
            row if len(row) == width else _regrouped(line, width)
            for row, line in zip(rows, above, strict=True)
        ]
    full = [i for i, row in enumerate(rows) if len(row) >= width - 1]
    timed = [
        i for i in full if any(names_time(cell) and len(cell) < 40 and not _is_unit(cell) for cell in rows[i])
    ]
    if timed and timed[-1] == len(rows) - 1:
        return [rows[-1], []]
    for i in range(len(rows) - 1, 0, -1):
        filled = [cell for cell in rows[i] if cell]
        bracketed = len(rows[i - 1]) >= width and any(cell[0] in "([" for cell in filled)
        under_names = len(rows[i - 1]) == width or i - 1 in timed or bracketed
        if under_names and 2 * sum(map(_is_unit, filled)) >= len(filled):
            return [rows[i - 1], rows[i]]
    if timed and len(rows[timed[-1]]) == width and any(map(_is_unit, rows[timed[-1] + 1])):
        return [rows[timed[-1]], rows[timed[-1] + 1]]
    return [rows[-1] if len(rows) - 1 in full else [], []]


def _regrouped(line: str, width: int) -> list[str]:
    if len(apart := re.split(r"\s{2,}|\t", line.strip())) == width:
        return apart
    return re.findall(r"[(\[][^)\]]*[)\]]|\S+(?: +[(\[][^)\]]*[)\]])?", line)
