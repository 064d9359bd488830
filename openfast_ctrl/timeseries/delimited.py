"""Text tables: OpenFAST's `.out`, and CSV in the forms that people really save it in."""

import csv
import os
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.errors import InputError, concerning
from openfast_ctrl.support.text import read_text
from openfast_ctrl.timeseries.numbers import CLOCK, DATE, NUMBER, decimal_mark, to_numbers, to_seconds

_DELIMITERS = ("\t", ";", "|", ",", None)
_NAME_WITH_UNIT = re.compile(r"(.+?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(r"[(\[].*[)\]]|s|sec|seconds|-|m/s|rpm|deg|[kM]?N[-·*. ]?m?|[kM]?W|TS", re.IGNORECASE)
_NOTHING = re.compile(r"[\s,;|\"]*")


class Table(NamedTuple):
    """Cells that hold no number are NaN, and timestamps are seconds from the first."""

    names: list[str]
    units: list[str]
    columns: list[NDArray[np.float64]]
    lines: NDArray[np.int64] | None
    title: str


class Layout(NamedTuple):
    """Line numbers, from 1, where a settings file states them. 0 is none."""

    names: int
    units: int
    first_data: int


def read_table(path: str | os.PathLike[str], layout: Layout | None = None) -> Table:
    text = read_text(path, "data file")
    with concerning(path):
        try:
            return _parse(text, layout)
        except csv.Error as error:
            raise InputError(f"it is not a table of text ({error}).") from None


def _parse(text: str, layout: Layout | None) -> Table:
    lines = text.split("\n")
    filled = [i for i, line in enumerate(lines) if line[:1].isdigit() or not _NOTHING.fullmatch(line)]
    body = [
        i
        for i in filled
        if i >= (layout.first_data - 1 if layout else 0) and lines[i].lstrip()[0] not in "#!%"
    ]
    delimiter, width = _shape([lines[i] for i in body[len(body) // 2 :][:20]])
    first = next(i for i in body if _is_data(_split(lines[i], delimiter), min(width, 2) if layout else width))
    above = [_split(lines[i], delimiter) for i in body[: body.index(first)][-2:]]
    if [len(cells) for cells in above] == [width] * 2 and 2 * sum(map(_is_value, above[1])) >= width:
        first = body[body.index(first) - 1]  # under the names, that is a row whose first cell is spoilt
    if layout and first != body[0]:
        raise InputError(
            f"line {body[0] + 1} should be the first of the data, and is '{lines[body[0]][:40]}'."
        )
    rows = [i for i in body if i >= first]
    if layout:
        heads = [_split(lines[n - 1], delimiter) if 0 < n <= len(lines) else [] for n in layout[:2]]
    else:
        heads = _headings([lines[i].lstrip("#!% ") for i in filled if i < first], delimiter, width)
    if not text.endswith("\n") and rows[-1] == len(lines) - 1 and len(rows) > 1:
        _check_last_number(lines[rows[-2]], lines[-1], len(lines))
    columns = _columns([lines[i] for i in rows], rows, delimiter, width)
    names, units = ((head + [""] * len(columns))[: len(columns)] for head in heads)
    for i, name in enumerate(names):
        if not units[i] and (both := _NAME_WITH_UNIT.fullmatch(name)):
            names[i], units[i] = both.groups()
    names = [name or f"Column{i}" for i, name in enumerate(names, 1)]
    return Table(
        names, units, columns, np.array(rows) + 1, lines[filled[0]].strip() if filled[0] < first else ""
    )


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    cells = [
        cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell) or CLOCK.fullmatch(cell))


def _is_data(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = sum(map(_is_value, filled))
    return bool(filled) and (
        numbers == len(filled) >= min(width, 2) or (_is_value(filled[0]) and len(cells) == width)
    )


def _shape(sample: list[str]) -> tuple[str | None, int]:
    """The delimiter that turns most of these lines' text into values, and the usual number of cells."""
    best: tuple[float, str | None, int] = 0.0, None, 0
    for delimiter in _DELIMITERS:
        rows = [_split(line, delimiter) for line in sample]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        cells = [cell for row in rows for cell in row if cell]
        score = sum(len(cell) for cell in cells if _is_value(cell)) / max(sum(map(len, cells)), 1)
        if width > 1 and score > best[0] + 0.05 and any(_is_data(row, width) for row in rows):
            best = score, delimiter, width
    if not best[0]:
        raise InputError("it holds no table of numbers with a time column and at least one more.")
    return best[1:]


def _headings(above: list[str], delimiter: str | None, width: int) -> list[list[str]]:
    """The names and the units, from the lines above the data."""
    rows = [_split(line, delimiter) for line in above[-3:]]
    if delimiter is None:  # keep `Time (s)` together
        rows = [
            row if len(row) == width else re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(row)) for row in rows
        ]
    for i in range(len(rows) - 1, 0, -1):
        filled = [cell for cell in rows[i] if cell]
        if len(rows[i - 1]) >= width and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= len(
            filled
        ):
            return [rows[i - 1], rows[i]]
    return [rows[-1] if rows and len(rows[-1]) >= width - 1 else [], []]


def _check_last_number(previous: str, last: str, number: int) -> None:
    """With no line end after it, a number that has lost its exponent was cut."""
    exponent = re.compile(r"\.\d+[eEdD][-+]\d\d+\s*$")
    if exponent.search(previous) and not exponent.search(last) and re.search(r"\d[eEdD][-+]\d", last):
        raise InputError(f"line {number} is cut short, so the file is incomplete.")


def _columns(
    lines: list[str], rows: list[int], delimiter: str | None, width: int
) -> list[NDArray[np.float64]]:
    with suppress(ValueError):  # the usual file, at the speed of C
        return list(np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2).T.copy())
    cells = [_split(line, delimiter) for line in lines]
    for row, line, found in zip(rows, lines, cells, strict=True):
        count = len(found) if delimiter is None else max(len(found), min(line.count(delimiter) + 1, width))
        if count < width or (count > width and delimiter in (None, ",")):
            cut = ", so the file is incomplete" if row == rows[-1] and count < width else ""
            raise InputError(f"line {row + 1} has {count} values where the others have {width}{cut}.")
    texts = [[found[i] if i < len(found) else "" for found in cells] for i in range(width)]
    mark = decimal_mark([cell for found in cells[:2000] for cell in found], delimiter)
    columns = []
    for i, column in enumerate(texts):
        if DATE.fullmatch(column[0]):
            clock = texts[i + 1] if i + 1 < width and CLOCK.fullmatch(texts[i + 1][0]) else None
            columns.append(
                to_seconds([f"{a} {b}" for a, b in zip(column, clock, strict=True)] if clock else column)
            )
        elif CLOCK.fullmatch(column[0]):
            joined = i and DATE.fullmatch(texts[i - 1][0])
            columns.append(columns[-1] if joined else to_seconds(column))
        else:
            columns.append(to_numbers(column, mark))
    return columns
