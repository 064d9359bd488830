"""Writes tables as CSV, Excel, LaTeX and text. A name that a user typed stays text in all of them."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from openfast_ctrl.support.paths import replacing

Rows = Sequence[Mapping[str, Any]]
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "[": "{[}",
        "\n": " ",
    }
)


def columns_of(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def write_csv(path: Path, rows: Rows, columns: Sequence[str] = ()) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, float) and math.isnan(value):
            return ""
        return (
            f"'{value}"
            if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
            else value
        )

    names = list(dict.fromkeys([*columns, *columns_of(rows)]))
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(cell, names))
        writer.writerows([cell(row.get(name)) for name in names] for row in rows)


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet, names = book.create_sheet(title), columns_of(rows)
        lines: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
        for values in lines:
            cells = []
            for value in values:
                as_text = isinstance(value, str) or (isinstance(value, float) and not math.isfinite(value))
                cells.append(
                    WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", str(value)) if as_text else value)
                )
                if as_text:
                    cells[-1].data_type = "s"
            sheet.append(cells)
    with replacing(path) as scratch:
        book.save(scratch)


def _cells(rows: Rows, number_format: str) -> list[list[str]]:
    """The heading and the rows, less the columns that hold nothing."""
    names = [name for name in columns_of(rows) if any(row.get(name) is not None for row in rows)]

    def cell(value: Any) -> str:
        if value is None or value != value:
            return "-"
        return (number_format % value).strip() if isinstance(value, float) else str(value)

    return [names, *([cell(row.get(name)) for name in names] for row in rows)]


def as_text(rows: Rows, number_format: str = "%.5g") -> str:
    table = _cells(rows, number_format)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)


def write_latex(path: Path, rows: Rows) -> None:
    head, *body = (
        " & ".join(cell.translate(_LATEX) for cell in line) + r" \\" for line in _cells(rows, "%.4g")
    )
    lines = [rf"\begin{{tabular}}{{{'l' * (head.count(' & ') + 1)}}}", r"\hline", head, r"\hline", *body]
    with replacing(path) as scratch:
        scratch.write_text("\n".join([*lines, r"\hline", r"\end{tabular}", ""]), encoding="utf-8")
