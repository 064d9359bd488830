"""OpenFAST's `.lin` files as linear models."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.linear.lin_names import input_name, output_name, state_names
from openfast_ctrl.linear.model import LinearModel, Point
from openfast_ctrl.linear.multiblade import Coordinates, averaged, transformed
from openfast_ctrl.linear.systems import System
from openfast_ctrl.support.text import existing_file, read_text
from openfast_ctrl.support.types import Array, PathLike

# `ROOT.3.lin` is the third azimuth of the case ROOT, and `ROOT.3.ED.lin` is one module's part of it.
_AZIMUTH = re.compile(r"(\.\d+)?\.lin$", re.IGNORECASE)
_MODULE = re.compile(r"\.\d+\.[A-Za-z]+\d*\.lin$", re.IGNORECASE)


def find_cases(sources: Iterable[PathLike]) -> list[list[Path]]:
    """The files of each operating point, from files and folders."""
    files: list[Path] = []
    for source in map(Path, sources):
        if not source.is_dir():
            files.append(existing_file(source, "linearization file"))
        elif found := [
            f for f in sorted(source.iterdir()) if _AZIMUTH.search(f.name) and not _MODULE.search(f.name)
        ]:
            files += found
        else:
            raise InputError(f"{source} holds no .lin file.")
    cases: dict[str, list[Path]] = {}
    for file in dict.fromkeys(file.absolute() for file in files):
        cases.setdefault(_AZIMUTH.sub("", str(file)), []).append(file)
    return list(cases.values())


def read_model(files: Sequence[Path]) -> LinearModel:
    """The mean over the azimuths of one operating point, after the multi-blade transform."""
    parts = [_read(file) for file in files]
    first = parts[0]
    for file, part in zip(files, parts, strict=True):
        if any(_described(part, vector) != _described(first, vector) for vector in "xuy"):
            raise InputError(f"{file} has other states, inputs or outputs than {files[0].name}.")
    states = Coordinates(state_names(_described(first, "x")))
    columns = _distinct(map(input_name, _described(first, "u")))
    channels = [output_name(text) for text in _described(first, "y")]
    rows = _distinct(channel and channel[:2] for channel in channels)
    inputs, outputs = Coordinates(columns), Coordinates(rows)
    taken, given = list(columns.values()), list(rows.values())
    to_si = np.array([channel[2] if channel else 1.0 for channel in channels])[given]

    systems, steady, held = [], [], []
    for part in parts:
        nx, nu, ny = (len(part[vector]) for vector in "xuy")
        b, c, d = (
            part.get(name, np.zeros(size))
            for name, size in (("B", (nx, nu)), ("C", (ny, nx)), ("D", (ny, nu)))
        )
        system = System(
            part["A"], b[:, taken], to_si[:, None] * c[given], to_si[:, None] * d[given][:, taken]
        )
        systems.append(transformed(system, states, inputs, outputs, part["Azimuth"], part["RotSpeed"]))
        steady.append(outputs.to_fixed(to_si * part["y"][given], part["Azimuth"]))
        held.append(inputs.to_fixed(part["u"][taken], part["Azimuth"]))
    values = dict(zip(outputs.names, np.mean(steady, axis=0).tolist(), strict=True))
    known = values | dict(zip(inputs.names, np.mean(held, axis=0).tolist(), strict=True))
    wind = float(np.mean([part["WindSpeed"] for part in parts]))
    point = Point(
        known.get("wind", math.nan) if math.isnan(wind) else wind,
        float(np.mean([part["RotSpeed"] for part in parts])),
        known.get("pitch", known.get("pitch_blade1", known.get("BldPitch", math.nan))),
        known.get("torque", known.get("GenTq", math.nan)),
    )
    a, b, c, d = averaged(systems)
    # After the transform nothing depends on the azimuth, which would only add a pole at zero.
    kept = np.array([name != "generator" for name in states.names])
    names = tuple(name for name in states.names if name != "generator")
    return LinearModel(
        a[kept][:, kept], b[kept], c[:, kept], d, names, inputs.names, outputs.names, point, values
    )


def _distinct(variables: Iterable[tuple[str, int] | None]) -> dict[tuple[str, int], int]:
    """The first place of each variable that has a name."""
    found: dict[tuple[str, int], int] = {}
    for place, variable in enumerate(variables):
        if variable:
            found.setdefault(variable, place)
    return found


def _described(part: Any, vector: str) -> list[str]:
    return [str(text) for text in part[f"{vector}_info"]["Description"]] if len(part[vector]) else []


def _read(file: Path) -> dict[str, Any]:
    from tempfile import TemporaryDirectory

    from weio.fast_linearization_file import FASTLinearizationFile

    text = read_text(file, "linearization file")
    if "Number of continuous states" not in text[:5000]:
        raise InputError(
            f"{file} is not one of OpenFAST's .lin files: it gives no number of continuous states."
        )
    try:
        # weio reads in the locale's encoding, so it gets a plain copy.
        with TemporaryDirectory() as folder, redirect_stdout(StringIO()):
            (copy := Path(folder, file.name)).write_text(text, encoding="ascii", errors="replace")
            part = dict(FASTLinearizationFile(str(copy)))
    except Exception as error:  # weio raises bare exceptions
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{file} is cut short or damaged ({cause}). If it holds asterisks, widen OutFmt in the .fst."
        ) from None
    empty: Array = np.zeros(0)
    part = dict.fromkeys("xuy", empty) | part
    if not len(part["x"]):
        raise InputError(f"{file} has no continuous states, so it has no modes.")
    needed = (
        "A"
        + "B" * bool(len(part["u"]))
        + "C" * bool(len(part["y"]))
        + "D" * bool(len(part["u"]) * len(part["y"]))
    )
    if lacking := [name for name in needed if name not in part or not np.isfinite(part[name]).all()]:
        raise InputError(f"{file} is cut short or damaged: its matrix {lacking[0]} is missing or not finite.")
    if not all(
        math.isfinite(part.get(name) or 0) and part.get(name) is not None for name in ("Azimuth", "RotSpeed")
    ):
        raise InputError(f"{file} gives no azimuth or rotor speed, which the multi-blade transform needs.")
    return part | {"WindSpeed": math.nan if part.get("WindSpeed") is None else part["WindSpeed"]}
