"""Real TurbSim: finding it, running it, and explaining its failures."""

import os
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, Literal

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError, concerning
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.processes import StalledError, describe_exit, find_program, run_program
from openfast_ctrl.support.text import find_file, read_text
from openfast_ctrl.wind.iec import Turbulence
from openfast_ctrl.wind.limits import check_turbsim
from openfast_ctrl.wind.turbsim_input import TurbsimInput, spec_values
from openfast_ctrl.wind.turbsim_layout import format_values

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


def run_turbsim(executable: Path, source: TurbsimInput | Turbulence, out: Path) -> None:
    """Run on an input in the layout of this executable. Other outputs that a user's file asks for go beside `out`."""
    with tempfile.TemporaryDirectory(prefix="turbsim-") as scratch:
        folder = Path(scratch)
        if isinstance(source, Turbulence):
            check_turbsim(source.rows, source.columns, source.steps[0])
            name, values = "the wind", spec_values(source)
        else:
            name, values = str(source.path), _portable(source, folder)
        program = executable.read_bytes()
        old = b"Clockwise" in program and b"WrHAWCFF" not in program
        if old and isinstance(source, TurbsimInput) and source.flag("WrHAWCFF"):
            warn_skipped(source, ["WrHAWCFF"], "this TurbSim is too old to write it")
        with concerning(name):
            (folder / "wind.inp").write_text(format_values(values, old), encoding="utf-8")
        try:
            code = run_program([executable, "wind.inp"], folder / "turbsim.log", stall_seconds=_STALL_SECONDS)
        except StalledError:
            raise RunError("TurbSim hung.") from None
        if code or not (folder / "wind.bts").exists():
            raise _explain((folder / "turbsim.log").read_text(errors="replace"), code, name)
        if (listing := folder / "wind.hawc").exists():
            listing.write_bytes(
                re.sub(rb"wind(?=-[uvw]\.bin)", lambda _: out.stem.encode(), listing.read_bytes())
            )
        for file in list(folder.glob("wind*")):
            if file.suffix == ".bts" or (isinstance(source, TurbsimInput) and file.suffix != ".inp"):
                beside = out.with_name(out.stem + file.name.removeprefix("wind"))
                with replacing(out if file.suffix == ".bts" else beside) as part:
                    shutil.move(file, part)


def warn_skipped(source: TurbsimInput, keys: list[str], reason: str) -> None:
    message = f"{source.path} asks for {', '.join(keys)}, which is skipped: {reason}. The field is the same."
    warnings.warn(message, OpenfastCtrlWarning, stacklevel=2)


def _portable(source: TurbsimInput, folder: Path) -> dict[str, Any]:
    """The user's values, with the files that they name copied to `folder`."""
    values, home = source.for_turbsim(), source.path.parent
    rows, columns, step, length = map(source.number, ("NumGrid_Z", "NumGrid_Y", "TimeStep", "AnalysisTime"))
    if source.word("UsableTime") != "ALL":
        length = max(length, source.number("UsableTime"))
    if min(rows, columns, step) > 0:  # TurbSim names what is not
        check_turbsim(rows, columns, length / step)
    for key in ("UserFile", "ProfileFile"):
        if file := find_file(values.get(key, ""), home):
            (folder / f"{key}.txt").write_text(read_text(file), encoding="utf-8")
            values[key] = f"{key}.txt"
    events = home / values.get("CTEventPath", "unused").replace("\\", "/")
    billow = source.word("IECturbc") == "KHTEST"  # with which TurbSim turns WrACT on
    if billow and not events.is_dir():
        raise InputError(
            f"{source.place('IECturbc')}, which needs TurbSim's event files. CTEventPath, {events}, is no folder."
        )
    if billow or source.flag("WrACT"):
        possible = events.is_dir() and not source.word("TurbModel").startswith("IEC")
        values |= {"CTEventPath": str(events), "WrACT": str(possible)}
        if not possible:
            warn_skipped(source, ["WrACT"], "it needs a model that is not IEC's, and the folder CTEventPath")
    return values


def _explain(log: str, code: int, name: str) -> Exception:
    head, aborted, _ = log.rpartition("Aborting TurbSim")
    paragraphs = [
        " ".join(part.split()) for part in re.split(r"\n\s*\n", head if aborted else log) if part.strip()
    ]
    said = re.sub(r"\b(?:\w+:)+(?=\S)", "", paragraphs[-1] if paragraphs else "nothing")[:700]
    if re.search(r"allocat", said, re.IGNORECASE):
        return RunError(f"TurbSim ran out of memory for {name}. Use the built-in generator. It said: {said}")
    if aborted and "Calculating the spectral" not in head:
        return InputError(f"TurbSim refused {name}: {said}")
    return RunError(f"TurbSim {describe_exit(code)} on {name}. It said: {said}")
