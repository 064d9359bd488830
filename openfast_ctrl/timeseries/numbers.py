"""Columns of numbers, as programs, loggers and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import fortran_float

NUMBER = re.compile(
    r"[-+−]?(\d[\d.,'’\xa0\u202f]*|[.,]\d+)([eEdD][-+−]?\d+|[-+]\d{3})?|[-+]?(nan|inf\w*)|\*+", re.I
)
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
        cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
        cell = cell.translate(_GROUPING)
        if other in cell and not grouped.fullmatch(cell):
            return np.nan
        try:
            return fortran_float(cell.replace(other, "").replace(mark, "."))
        except ValueError:
            return np.nan

    return np.array([number(cell) for cell in cells])
