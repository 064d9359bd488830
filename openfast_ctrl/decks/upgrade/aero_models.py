"""The models that AeroDyn reads from files of their own: OLAF, AeroAcoustics and the tail fin."""

from statistics import fmean

from openfast_ctrl.decks.upgrade.document import Document, heading
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.upgrade.tables import empty_table
from openfast_ctrl.support.text import find_file

# OLAF reads by position, and its labels vary. These lines have not moved since 3.0.
_CIRCULATION_METHOD, _CIRCULATION_FILE, _NEAR_WAKE = 8, 12, 16
# Lines below FWShedVorticity whose defaults 3.4 changed, with the old default.
_OLD_DEFAULTS = {
    5: ("WakeRegMethod", 1),
    13: ("VelocityMethod", 1),
    14: ("TreeBranchFactor", 2.0),
    19: ("nVTKBlades", 1),
}
_LAST_VTK_LINE = 21
_GRID_COLUMNS = "GridName GridType TStart TEnd DTGrid XStart XEnd nX YStart YEnd nY ZStart ZEnd nZ"

_SLENDER_BODY = """
    Unsteady slender body model
    0       | TFinKp    | Potential-flow lift coefficient, for TFinMod 2
    0, 0, 0 | TFinSigma | Rates at which the flow separates, for TFinMod 2
    0, 0, 0 | TFinAStar | Angles at which it separates, for TFinMod 2 (deg)
    0       | TFinKv    | Vortex lift coefficient, for TFinMod 2
    0       | TFinCDc   | Drag coefficient, for TFinMod 2
"""


def olaf(sources: Sources, wake: Document) -> None:
    if wake.line("FWShedVorticity") == _NEAR_WAKE + 3:
        wake.rename(_NEAR_WAKE + 1, "nFWPanels")
        wake.rename(_NEAR_WAKE + 2, "nFWPanelsFree")
        wake.add(_NEAR_WAKE, "default | nNWPanelsFree | Near-wake panels that move freely; by default all")
        lines = wake.below("FWShedVorticity", _LAST_VTK_LINE)
        for offset, (key, old) in _OLD_DEFAULTS.items():
            if wake.text(lines[offset - 1]).lower() == "default":
                wake.set(lines[offset - 1], old)
                wake.changes.append(f"set {key} to {old}, which was its default before 3.4")
        if "nGridOut" not in wake:
            wake.insert(lines[-1] + 1, empty_table("", "nGridOut", _GRID_COLUMNS, "(-) " * 14)[1:])
            wake.changes.append("added nGridOut = 0")
    sources.data(wake, wake.text(_CIRCULATION_FILE), wake.number(_CIRCULATION_METHOD, 1) == 3)


def acoustics(sources: Sources, noise: Document) -> None:
    if "TICalcTabFile" in noise:
        intensity, speed = _turbulence(noise)
        noise.add(
            "TICalcTabFile",
            f"""{intensity:.12g} | TI | Turbulence intensity of the wind, for TICalcMeth 1
            {speed:.12g} | avgV | Mean wind speed, for TICalcMeth 1 (m/s)""",
        )
        noise.remove("TICalcTabFile")
    sources.data(noise, noise.text(noise.below("BluntMod", 2)[1]))


def _turbulence(noise: Document) -> tuple[float, float]:
    """One intensity and the mean speed, from the grid of intensities that 4.0 did away with."""
    name = noise.text("TICalcTabFile")
    used = noise.number("TICalcMeth") == 1 and noise.number(noise.above("TICalcMeth")) > 0
    if not (file := find_file(name, noise.path.parent)):
        if used:
            raise noise.refusal(f"TICalcTabFile names the file '{name}', which does not exist.")
        return 0.0, 0.0
    grid = Document(file, noise.to, free=False)
    # Five values, each under a line of text, come before the rows.
    rows = grid.below(9, int(grid.number(grid.below(0, 5)[-1])))
    values = [grid.parsed(word, line) for line in rows for word in grid.lines[line].replace(",", " ").split()]
    if not values:
        raise grid.refusal("it holds no turbulence intensities.")
    if used and min(values) != max(values):
        noise.assumptions.append(
            f"TI is the mean of {name}, which ranges from {min(values):g} to {max(values):g}, since 4.0 takes one value"
        )
    return fmean(values), grid.number(1)


def tail_fin(_: Sources, fin: Document) -> None:
    if fin.line("TFinChord") < fin.line("TFinAFID"):
        chord = fin.lines.pop(fin.line("TFinChord"))
        fin.insert(fin.line("TFinAFID") + 1, [chord])
        fin.changes.append("moved TFinChord below TFinAFID")
    if "TFinKp" not in fin:
        # 3.x ended on this section's heading, or on nothing.
        rest = [line for line in fin.lines[fin.line("TFinChord") + 1 :] if line.strip()]
        fin.add("TFinChord", _SLENDER_BODY)
        fin.insert(fin.line("TFinCDc") + 1, [heading("Not read")] * bool(rest))
