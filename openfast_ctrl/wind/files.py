"""The wind files that InflowWind reads: TurbSim's `.bts` and the uniform `.wnd`."""

import os
import re
from pathlib import Path

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.text import existing_file, fortran_float, is_text, read_text
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind.bts import read_bts, write_bts
from openfast_ctrl.wind.fields import Column, FullField, UniformWind, Wind

_ANGLES = [Column.DIRECTION, Column.UPFLOW]
# Where no turbine is given, a uniform wind's shear refers to a rotor of this height and diameter.
_NO_TURBINE = 90.0, 126.0


def reference(turbine: Turbine | None) -> tuple[float, float]:
    return (turbine.hub_height, 2 * turbine.rotor.tip_radius) if turbine else _NO_TURBINE


def read_wind(path: str | os.PathLike[str], turbine: Turbine | None = None) -> Wind:
    file = existing_file(path, "wind file")
    if file.suffix.lower() == ".bts":
        return read_bts(file)
    if not is_text(file):
        raise InputError(
            f"{file} is binary but no .bts file. Bladed and HAWC fields are not read: use a .bts."
        )
    return UniformWind(_read_uniform(file), *reference(turbine), file.name)


def write_wind(wind: Wind, path: Path) -> None:
    if isinstance(wind, FullField):
        write_bts(wind, path)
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
        if rows and row[0] <= rows[-1][0]:
            raise InputError(f"{file}, line {number}: the time {row[0]:g} s does not rise.")
        rows.append([*row, 0.0][:9])
    if not rows:
        raise InputError(f"{file} has no rows of wind.")
    table = np.array(rows)
    table[:, _ANGLES] *= DEGREE
    table[:, Column.DIRECTION] = np.unwrap(table[:, Column.DIRECTION])
    return table
