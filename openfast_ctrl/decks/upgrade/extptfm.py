"""ExtPtfm, whose superelement and loads 5.0 reads from two files."""

from functools import partial

from openfast_ctrl.decks.upgrade.channels import remove_channels, rename_channels
from openfast_ctrl.decks.upgrade.document import V5_0, Document
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.upgrade.tables import row

_LOADS = """
    CONNECTION INPUTS
    False    | Connections    | Whether other modules are joined to points of the structure
    "unused" | Conn_FileName  | The file of those points
    USER FORCING INPUTS
    False    | UserForcing    | Whether the modes are loaded from a file
    "unused" | Force_FileName | That file
    False    | ConnForcing    | Whether the connection points are loaded from a file
    "unused" | FConn_FileName | That file
"""
_CHANNELS = {"InpF": "Extrn", "CBQ": "CBD", "CBQD": "CBV", "CBF": "CBF"}
_GUYAN_SIZE = 6


def upgrade(sources: Sources, platform: Document) -> None:
    if not platform.wants(V5_0, "RBMod" in platform, "RBMod"):
        sources.search(platform)
        return
    guyan = platform.number("FileFormat") == 0
    platform.add("FileFormat", "0 | RBMod | 0: the structure has no rigid-body motion, as before 5.0")
    platform.remove("FileFormat", "RedCst_FileName")
    platform.add("InitVelList", _LOADS)
    remove_channels(platform, "InitVelList", "WavElev")
    for old, new in _CHANNELS.items():
        rename_channels(platform, "InitVelList", rf"{old}_(\w+)", rf"\1{new}\2")
    sources.module(
        platform, "Red_FileName", partial(_superelement, platform=platform, guyan=guyan), free=False
    )


def _superelement(sources: Sources, element: Document, platform: Document, guyan: bool) -> None:
    size, loads = _from_guyan(element) if guyan else _from_flex(element)
    zeros = row(["0"] * size)
    element.insert(
        len(element.lines) - 1,
        ["!Weight constant, which the loads hold", zeros, "!Weight stiffness", *[zeros] * size],
    )
    element.changes.append("wrote the matrices as 5.0 reads them, with no weight of their own")
    if loads:
        lines = [f"!NSteps: {len(loads)}", "!Forcing: time, and the load on each mode", *loads]
        forcing = sources.create(element, f"{element.path.stem}_forcing.dat", lines)
        forcing.changes.append(f"made from the loads in {element.path.name}")
        platform.set("UserForcing", True, "for the loads that the superelement's file held")
        sources.point(platform, "Force_FileName", forcing)


def _from_flex(element: Document) -> tuple[int, list[str]]:
    def marked(*marks: str) -> list[int]:
        return [i for i, line in enumerate(element.lines) if line.upper().startswith(marks)]

    if not (sizes := marked("!DIMENSION")):
        raise element.refusal("it has no line that begins with !Dimension.")
    size = int(element.parsed("".join(element.lines[sizes[0]][11:].split()[:1]), sizes[0]))
    start = (marked("!LOADING") or [len(element.lines)])[0]
    loads = [line for line in element.lines[start + 2 :] if line.strip() and not line.startswith("!")]
    element.lines[start:] = [""]
    # The line under each heading is no longer skipped.
    for number in reversed(marked("!MASS MATRIX", "!STIFFNESS MATRIX", "!DAMPING MATRIX")):
        del element.lines[number + 1]
    return size, loads


def _from_guyan(element: Document) -> tuple[int, list[str]]:
    """A title, three matrices under a heading each, and loads under three lines."""
    end = element.below(0, 3 * (1 + _GUYAN_SIZE))[-1] + 1
    loads = [line for line in element.lines[end + 3 :] if line.strip()]
    element.lines[end:] = [""]
    for index, name in enumerate(("Mass", "Damping", "Stiffness")):
        element.lines[1 + index * (1 + _GUYAN_SIZE)] = f"!{name} matrix{element.carriage_return}"
    element.insert(1, [f"!Dimension: {_GUYAN_SIZE}"])
    return _GUYAN_SIZE, loads
