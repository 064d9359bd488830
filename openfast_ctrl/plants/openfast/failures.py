"""Turns OpenFAST's log and output into a plain cause."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from openfast_ctrl.decks.versions import Version
from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.support.processes import describe_exit
from openfast_ctrl.timeseries.outb import read_outb
from openfast_ctrl.timeseries.series import Timeseries

_PROGRESS = re.compile(r"Time:\s+(\d+) of ")
_SOLVER_CHANNELS = ("ConvIter", "ConvError", "NumUJac")
# What OpenFAST says -> what it means.
_MEANINGS = {
    r"Tower strike": "A blade struck the tower.",
    r"Grid too small|FF wind array boundaries": "A blade or the tower left the wind grid.",
    r"wind array was exhausted": "The wind file ran out.",
    r"Mach number exceeds|Failed to converge|does not converge|NaN": "The simulation became unstable.",
    r"dynamic library .* could not be loaded": "The controller library did not load.",
    r"not an available output|not a valid output": "OpenFAST does not know a requested channel.",
    r"Invalid \w+ input|Premature EOF|variable .* was not found|not assigned valid": (
        "OpenFAST {version} could not read an input file. If the field named below looks right, a version "
        "mismatch between the deck and the executable is likely."
    ),
}


def simulated_time(text: str) -> float | None:
    """The last progress report in a piece of the log."""
    reports = _PROGRESS.findall(text)
    return float(reports[-1]) if reports else None


def explain(log: Path, code: int, version: Version) -> RunError:
    text = log.read_text(errors="replace").replace("\r", "\n")
    text = re.sub(r"(?m)^( ?\S{97,98})\n ?", r"\1", text)  # a long word is cut where its line is full
    before, found, after = text.rpartition("OpenFAST encountered an error")
    stated = re.search(r"at simulation time\s+([-+.\dE]+)", after if found else "")
    time = float(stated[1]) if stated else simulated_time(text)
    body = before if found else text
    # The error is the last block that opens with a chain of routine names.
    chains = list(re.finditer(r"^\s*(?:FAST_\w+|Solver_\w+):", body, re.MULTILINE))
    said = body[chains[-1].start() :] if chains and found else "\n".join(body.strip().splitlines()[-6:])
    said = " ".join(re.sub(r"\b(?:\w+(?:\([^)]*\))?:\s*)+(?=\w*_\w+:)|\b[A-Za-z]+_\w+:", "", said).split())
    said = said.lstrip(": ")[:900]
    meaning = next((m for pattern, m in _MEANINGS.items() if re.search(pattern, said)), None)
    lead = (
        meaning.format(version=version)
        if meaning
        else f"OpenFAST {'stopped' if found else describe_exit(code)}."
    )
    return RunError(f"{lead} OpenFAST said: {said} The whole log is {log}", time)


def read_result(file: Path, scenario: Scenario, requested: list[str]) -> Timeseries:
    """The output, unless it is short or not finite, whatever the exit code was."""
    if not file.exists():
        raise RunError(f"OpenFAST ended without writing {file.name}.")
    try:
        series = read_outb(file)
    except InputError as error:
        raise RunError(str(error)) from None
    expected = int(scenario.duration / scenario.output_step + 1e-6) + 1
    if len(series.time) < expected - 1:
        cause = f"OpenFAST's output is incomplete: {expected} rows expected, {len(series.time)} found."
        raise RunError(cause, float(series.time[-1]))
    bad = {
        name: int(np.argmin(ok)) for name, v in series.channels.items() if not (ok := np.isfinite(v)).all()
    }
    if bad:
        name = min(bad, key=bad.__getitem__)
        raise RunError(
            f"The simulation became unstable: {name} is NaN or infinite.", float(series.time[bad[name]])
        )
    names = {name: _full_name(name, requested) for name in series.channels if name not in _SOLVER_CHANNELS}
    channels = {new: series.channels[old][:expected] for old, new in names.items()}
    units = {new: series.units[old] for old, new in names.items()}
    for axis, blade in product("xy", "123"):
        name, beamdyn = f"RootM{axis}b{blade}", f"B{blade}RootM{axis}r"
        if beamdyn in channels:  # ElastoDyn's root loads are void then; these are in the same frame
            channels[name], units[name] = channels[beamdyn] / 1000, "kN-m"
    time = np.arange(len(series.time[:expected])) * scenario.output_step
    return Timeseries(time, channels, units, series.description)


def _full_name(cut: str, requested: list[str]) -> str:
    """Undo the file's cut at ten characters, and spell the name as it was asked for last."""
    matches = {name.lower(): name for name in requested if name[:10].lower() == cut.lower()}
    return next(iter(matches.values())) if len(matches) == 1 else cut
