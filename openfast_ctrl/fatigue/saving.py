"""Puts the reports in a folder, in place of our earlier ones and of no other file."""

import glob
import os
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.support.outputs import Job, output_for, written_with
from openfast_ctrl.support.types import PathLike

PLOT = "fatigue.png"
Writers = Mapping[str, Callable[[Path], object]]
_METHOD = b"Rainflow counting to ASTM E1049"
_PLOT_WIDTH = 1300  # pixels


def save_reports(writers: Writers, root: str, out: PathLike) -> list[Path]:
    """Reports of different roots, from different settings files, can share a folder."""
    root = re.split(r"[\\/]", root)[-1] or "fatigue"
    job = Job(
        f"fatigue {root}", tuple(map(glob.escape, writers)), unlisted=partial(_signed, root, PLOT in writers)
    )
    with output_for(job, out) as output:
        for name, write in writers.items():
            write(output.scratch / name)
        output.publish()
    return [output.folder / name for name in writers]


def save_beside(writers: Writers, root: str, home: Path) -> list[Path]:
    """Beside a settings file, where MLife's own reports of the same names may stand."""
    if not os.access(home, os.W_OK):
        cause, folder = f"{home} is read-only.", Path.cwd()
    else:
        try:
            return save_reports(writers, root, home)
        except InputError as error:
            cause, folder = str(error).partition(" Move it")[0], home / "openfast-ctrl"
    warnings.warn(f"{cause} The reports go to {folder}.", OpenfastCtrlWarning, stacklevel=3)
    return save_reports(writers, root, folder)


def _signed(root: str, with_plot: bool, folder: Path) -> list[Path]:
    """The reports of a release that kept no list of its files. Each of them states its method."""
    names = [
        f"{root}_{title}.{kind}"
        for title in ("Short-term", "Lifetime", "Statistics")
        for kind in ("txt", "xlsx")
    ]
    reports = [folder / name for name in names if _states_method(folder / name)]
    if reports and with_plot and (plot := folder / PLOT).is_file():
        start = plot.read_bytes()[:200]
        if b"Matplotlib" in start and start[16:20] == struct.pack(">i", _PLOT_WIDTH):
            return written_with(plot, reports)  # the plot came last, so a later report was edited
    return reports


def _states_method(file: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile):
        if file.suffix == ".txt":
            with file.open("rb") as stream:
                return stream.read(len(_METHOD)) == _METHOD
        with zipfile.ZipFile(file) as book:
            unedited = (
                b"openpyxl" in book.read("docProps/core.xml")
                if "docProps/core.xml" in book.namelist()
                else False
            )
            return unedited and any(_METHOD in book.read(name) for name in book.namelist())
    return False
