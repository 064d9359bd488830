"""Real TurbSim: finding it, running it, and explaining its failures."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Literal

from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.processes import StalledError, describe_exit, find_program, run_program
from openfast_ctrl.support.text import find_file, read_text
from openfast_ctrl.wind.turbsim_input import input_values

Generator = Literal["auto", "turbsim", "builtin"]
_STALL_SECONDS = 24 * 3600.0  # it is silent while it works, and large grids take hours


def find_turbsim() -> Path | None:
    """`TURBSIM_EXE`, then PATH, then beside `OPENFAST_EXE`."""
    beside = os.environ.get("OPENFAST_EXE") and shutil.which(
        "turbsim", path=Path(os.environ["OPENFAST_EXE"]).parent
    )
    return find_program("turbsim", None, "TURBSIM_EXE") or (Path(beside).absolute() if beside else None)


def choose_turbsim(generator: Generator) -> Path | None:
    """The executable to use, or None for the built-in generator."""
    executable = None if generator == "builtin" else find_turbsim()
    if generator == "turbsim" and executable is None:
        raise InputError(
            "TurbSim was not found. Install it with `conda install -c conda-forge openfast`, point "
            "TURBSIM_EXE to it, or use the built-in generator."
        )
    return executable


def run_turbsim(executable: Path, source: Path | str, out: Path) -> None:
    """Run on a user's file, or on the text of one. Any other outputs that it asks for go beside `out`."""
    with tempfile.TemporaryDirectory(prefix="turbsim-") as scratch:
        folder = Path(scratch)
        text = _portable(source, folder) if isinstance(source, Path) else source
        (folder / "wind.inp").write_text(text, encoding="utf-8")
        try:
            code = run_program([executable, "wind.inp"], folder / "turbsim.log", stall_seconds=_STALL_SECONDS)
        except StalledError:
            raise RunError("TurbSim hung.") from None
        if code or not (folder / "wind.bts").exists():
            raise _explain((folder / "turbsim.log").read_text(errors="replace"), code, source)
        for file in folder.glob("wind*"):
            if file.suffix == ".bts" or (isinstance(source, Path) and file.suffix != ".inp"):
                target = (
                    out if file.suffix == ".bts" else out.with_name(out.stem + file.name.removeprefix("wind"))
                )
                with replacing(target) as part:
                    shutil.move(file, part)


def _portable(source: Path, folder: Path) -> str:
    """The user's input, asking for a `.bts`, with the files that it names copied to `folder`."""
    lines, values = read_text(source, "TurbSim input").split("\n"), input_values(source)
    if "WrADFF" in values:
        lines[values["WrADFF"][0] - 1] = "True WrADFF"
    for key in ("UserFile", "ProfileFile"):
        if key in values and (file := find_file(values[key][1], source.parent)):
            (folder / f"{key}.txt").write_text(read_text(file), encoding="utf-8")
            lines[values[key][0] - 1] = f'"{key}.txt" {key}'
    return "\n".join(lines)


def _explain(log: str, code: int, source: Path | str) -> Exception:
    head, aborted, _ = log.rpartition("Aborting TurbSim")
    paragraphs = [
        " ".join(part.split()) for part in re.split(r"\n\s*\n", head if aborted else log) if part.strip()
    ]
    said = re.sub(r"\b(?:\w+:)+(?=\S)", "", paragraphs[-1] if paragraphs else "nothing")[:700]
    name = source if isinstance(source, Path) else "the wind"
    if re.search(r"allocat", said, re.IGNORECASE):
        return RunError(f"TurbSim ran out of memory for {name}. Use the built-in generator. It said: {said}")
    if aborted and "Calculating the spectral" not in head:
        hint = " It reads by line position: is a line missing, or the file for another version?"
        return InputError(f"TurbSim refused {name}: {said}{hint if 'Invalid' in said else ''}")
    return RunError(f"TurbSim {describe_exit(code)} on {name}. It said: {said}")
