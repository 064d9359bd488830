"""The wind files that InflowWind reads: uniform ones, and the fields of TurbSim, Bladed and HAWC2."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from openfast_ctrl.errors import InputError, concerning
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.text import existing_file, fortran_float, is_text, read_text
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind import bladed, mann
from openfast_ctrl.wind.boxes import Placement
from openfast_ctrl.wind.bts import read_bts, write_bts
from openfast_ctrl.wind.fields import Column, FullField, UniformWind, Wind
from openfast_ctrl.wind.limits import check_bytes

Kind = Literal["bts", "bladed", "scaled", "mann", "measured", "uniform"]
FIELD_WRITERS: dict[str, Callable[[FullField, Path], None]] = {
    ".bts": write_bts,
    ".wnd": bladed.write_bladed,
    **dict.fromkeys((".u", ".bin", ".hawc"), mann.write_mann),
}
_TABLES = (".csv", ".txt", ".tsv", ".out", ".outb", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_FASTEST = 200.0  # m/s
_ANGLES = [Column.DIRECTION, Column.UPFLOW]
# Where no turbine is given, a uniform wind's shear refers to a rotor of this height and diameter.
_NO_TURBINE = 90.0, 126.0


def reference(turbine: Turbine | None) -> tuple[float, float]:
    return (turbine.hub_height, 2 * turbine.rotor.tip_radius) if turbine else _NO_TURBINE


def kind_of(file: Path) -> Kind:
    """By its content, where a suffix serves several kinds."""
    suffix = file.suffix.lower()
    if suffix == ".bts":
        return "bts"
    if suffix in mann.BOX_SUFFIXES:
        return "mann"
    if file.is_file() and suffix not in (".csv", ".tsv", ".out", ".outb", ".xlsx"):
        if bladed.is_bladed(file):
            return "bladed"
        if is_text(file) and bladed.is_scaling_file(file):
            return "scaled"
        if mann.is_description(file):
            return "mann"
    return "measured" if suffix in _TABLES else "uniform"


def files_of(file: Path) -> list[Path]:
    """The file, and those that are read with it."""
    kind = kind_of(file)
    others: list[Path | None] = []
    with concerning(file):
        if kind == "bladed":
            others = [bladed.beside(file, ".sum"), bladed.beside(file, ".twr")]
        elif kind == "scaled":
            others = [bladed.scaled_field_file(file)]
        elif kind == "mann":
            boxes, description = mann.mann_files(file)
            others = [*boxes, description]
    return list(dict.fromkeys([file, *filter(None, others)]))


def read_wind(
    path: str | os.PathLike[str], turbine: Turbine | None = None, placement: Placement | None = None
) -> Wind:
    file = existing_file(path, "wind file")
    kind = kind_of(file)
    if kind == "bts":
        return read_bts(file)
    if kind in ("measured", "uniform"):
        if not is_text(file):
            raise InputError(f"{file} is binary, but no .bts file, Bladed field or Mann box (.u or .bin).")
        return UniformWind(_read_uniform(file), *reference(turbine), file.name)
    check_bytes(4 * sum(part.stat().st_size for part in files_of(file)), str(file), "Make a smaller wind.")
    placement = replace(placement or Placement(), hub_height=turbine.hub_height if turbine else None)
    with concerning(file):
        if kind == "scaled":
            return bladed.read_scaled(file)
        return (bladed.read_bladed if kind == "bladed" else mann.read_mann)(file, placement)


def write_wind(wind: Wind, path: Path) -> None:
    """A field takes the format of the path's suffix."""
    if isinstance(wind, FullField):
        FIELD_WRITERS.get(path.suffix.lower(), write_bts)(wind, path)
        return
    rows = wind.rows.copy()
    rows[:, _ANGLES] /= DEGREE
    if len(rows) == 1:  # InflowWind wants two rows
        rows = np.vstack([rows, rows + np.eye(len(Column))[Column.TIME]])
    header = (
        f"{' '.join(wind.description.split())}\n"
        f"Reference height {wind.reference_height:g} m and length {wind.reference_length:g} m\n"
        + " ".join(column.name.lower() for column in Column)
    )
    with replacing(path) as scratch:
        np.savetxt(scratch, rows, fmt="%.10g", header=header, comments="! ", encoding="utf-8")


def _read_uniform(file: Path) -> np.ndarray:
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(file, "wind file").split("\n"), 1):
        content = re.split("[!#%]", line)[0]
        if (
            re.search(r"\d,\d", content)
            and "." not in content
            and len(re.split(r"[\s;]+", content.strip())) > 7
        ):
            content = content.replace(",", ".")  # decimal commas between blanks or semicolons
        if not (words := re.findall(r"[^\s,;\"]+", content)):
            continue
        try:
            row = [fortran_float(word) for word in words]
        except ValueError:
            if not rows and not re.match(r"[-+.]?\d", words[0]):
                continue  # a heading
            raise InputError(
                f"{file}, line {number}: '{line.strip()[:60]}' is not a row of numbers."
            ) from None
        if len(row) not in (8, 9) or not np.isfinite(row).all():
            raise InputError(f"{file}, line {number}: a uniform wind row has 8 or 9 finite numbers.")
        if wrong := [value for value in row[1:] if abs(value) >= 999] or [
            v for v in row[1:2] if abs(v) > _FASTEST
        ]:
            raise InputError(
                f"{file}, line {number}: {wrong[0]:g} is no wind. Is it a logger's code for a missing value?"
            )
        if rows and [*row, 0.0][:9] == rows[-1]:
            continue  # ROSCO's examples repeat whole rows
        if rows and row[0] <= rows[-1][0]:
            raise InputError(f"{file}, line {number}: the time {row[0]:g} s does not rise.")
        rows.append([*row, 0.0][:9])
    if not rows:
        raise InputError(f"{file} has no rows of wind.")
    table = np.array(rows)
    table[:, _ANGLES] *= DEGREE
    table[:, Column.DIRECTION] = np.unwrap(table[:, Column.DIRECTION])
    return table
