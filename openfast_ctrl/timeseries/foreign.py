"""The results of HAWC2 and Bladed, which weio reads, and Excel workbooks."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.errors import InputError, warn
from openfast_ctrl.support.text import find_file
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.units import DAY

_BLADED_SUFFIX = re.compile(r"\.[$%](\d+|pj)", re.IGNORECASE)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """These libraries raise any exception on a damaged file, and print to where `--json` writes."""
    try:
        with redirect_stdout(io.StringIO()):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it cannot be read as {kind}, so it is incomplete or damaged ({error}).") from None


def is_hawc2(file: Path) -> bool:
    return file.suffix.lower() == ".sel" or (
        file.suffix.lower() == ".dat" and file.with_suffix(".sel").is_file()
    )


def read_hawc2(file: Path) -> Timeseries:
    """Channels take weio's names, which hold body and node, and answer to those of the `.sel` too."""
    from weio.hawc2_dat_file import HAWC2DatFile

    if not file.with_suffix(".dat").is_file():
        raise InputError(f"its data file, {file.stem}.dat, is not beside it.")
    with _reading("HAWC2 results"):
        results = HAWC2DatFile(str(file))
        listed = list(results.info["attribute_names"])
        names, units = zip(*(column[:-1].rsplit("_[", 1) for column in results.toDataFrame()), strict=True)
    clock = next((i for i, name in enumerate(listed) if name.lower() in ("time", "t")), None)
    if clock is None:
        raise InputError("it has no channel named Time. Add `general time` to HAWC2's output.")
    order = [clock, *(i for i in range(len(names)) if i != clock)]
    columns = list(np.asarray(results.data, float).T[order])
    # Binary files round the time to 16 bits, in which steps of a long record come out uneven or nil.
    even = np.linspace(columns[0][0], columns[0][-1], len(columns[0]))
    if np.abs(columns[0] - even).max() <= 1.01 * np.abs(even).max() / 32000:
        columns[0] = even
    series = Timeseries.from_columns(
        [names[i] for i in order], [units[i] for i in order], columns, "HAWC2 results"
    )
    return replace(
        series, aliases={key: listed[i] for key, i in zip(series.channels, order[1:], strict=True)}
    )


def is_bladed(file: Path) -> bool:
    return bool(_BLADED_SUFFIX.fullmatch(file.suffix))


def read_bladed(file: Path) -> Timeseries:
    """One group of outputs, or from a `.$PJ` every group that shares the run's main time axis."""
    from weio.bladed_out_file import read_bladed_output

    if whole_run := file.suffix.lower() == ".$pj":
        pattern = re.compile(re.escape(file.stem) + r"\.%\d+", re.IGNORECASE)
        headers = sorted(other for other in file.parent.iterdir() if pattern.fullmatch(other.name))
    else:
        headers = list(filter(None, [find_file(f"{file.stem}.%{file.suffix[2:]}", file.parent)]))
    if not headers:
        raise InputError(
            f"no header such as {file.stem}.%{'01' if whole_run else file.suffix[2:]} is beside it."
        )
    groups: dict[tuple[float, float, int], list[tuple[Path, Any, Any]]] = {}
    left_out = []
    for header in headers:
        try:
            with _reading("Bladed results"):
                data, info = read_bladed_output(str(header), readTimeFilesOnly=True)
                if not len(data) or not _is_over_time(header):
                    continue
                if np.shape(data := np.reshape(data, (len(data), -1))) != (
                    info["nMajor"],
                    len(info["ChannelName"]),
                ):
                    raise InputError(f"it is incomplete: {info['nMajor']} rows expected, {len(data)} found.")
                groups.setdefault((info.get("MIN", 0.0), info["STEP"], len(data)), []).append(
                    (header, data, info)
                )
        except InputError:
            if not whole_run:
                raise
            left_out.append(header.name)
    if not groups:
        raise InputError("it holds no series over time that can be read.")
    start, step, count = main = max(
        groups, key=lambda axis: sum(data.shape[1] for _, data, _ in groups[axis])
    )
    left_out += [header.name for axis, members in groups.items() if axis != main for header, *_ in members]
    if left_out:
        warn(
            f"{file}: {', '.join(left_out)} cannot be read or cover other times, and are left out. Name one to read it."
        )
    names, units, columns = ["Time"], ["s"], [start + step * np.arange(count)]
    for _, data, info in groups[main]:
        names += info["ChannelName"]
        units += (list(info.get("ChannelUnit", [])) + [""] * data.shape[1])[: data.shape[1]]
        columns += list(data.T.astype(float, order="C"))
    return Timeseries.from_columns(names, units, columns, "Bladed results")


def _is_over_time(header: Path) -> bool:
    """weio takes any even axis for the time, though it may count steps or wind speeds."""
    labels = re.findall(r"(?m)^AXISLAB\s+(.*)", header.read_text(encoding="latin-1"))
    return not labels or "time" in labels[-1].lower()


def sheets_as_text(file: Path) -> dict[str, str]:
    """Each sheet of a workbook as lines of tab-separated cells, so that it is read as any other table is."""
    from openpyxl import load_workbook

    with _reading("an Excel workbook"), file.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it skips
        sheets = {}
        for sheet in load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size
            rows = [list(map(_cell, row)) for row in sheet.iter_rows(values_only=True)]
            used = sorted({i for row in rows for i, cell in enumerate(row) if cell})
            sheets[sheet.title] = "".join(
                "\t".join(row[i] if i < len(row) else "" for i in used) + "\n" for row in rows
            )
        return sheets


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds() % DAY, 60)
        return f"{value.days} days {minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
