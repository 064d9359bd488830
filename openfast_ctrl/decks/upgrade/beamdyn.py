"""BeamDyn and its blade file."""

import re

from openfast_ctrl.decks.upgrade.channels import remove_channels
from openfast_ctrl.decks.upgrade.document import V5_0, Document, is_heading
from openfast_ctrl.decks.upgrade.sources import Sources

_MODAL_DAMPING = """
    MODAL DAMPING
    1   | n_modes | Number of damping ratios below, for damp_type 2
    0.0 | zeta    | Damping ratio of each mode
"""
# The title, two keys, and the four lines of the stiffness-proportional damping.
_LAST_DAMPING_LINE = 8
_STATION_LINES = 13  # its place, and two matrices of six rows


def upgrade(sources: Sources, beam: Document) -> None:
    beam.learn_labels("order_elem BldFile")
    if beam.to < V5_0 and "UsePitchAct" not in beam:
        raise beam.refusal(f"it has no UsePitchAct, so it is of 5.0, and cannot be taken back to {beam.to}.")
    if beam.to >= V5_0 and "UsePitchAct" in beam:
        if beam.flag("UsePitchAct"):
            raise beam.refusal(
                "UsePitchAct asks for BeamDyn's pitch actuator, which OpenFAST 5.0 removed. ElastoDyn's PitchDOF takes"
                " its place, but feels the blade's loads and needs other constants. Set UsePitchAct to False."
            )
        beam.remove("UsePitchAct", "PitchJ", "PitchK", "PitchC", with_heading=True)
        remove_channels(beam, "OutNd", "PAngInp|PAngAct|PRatAct|PAccAct")
    sources.module(beam, "BldFile", _blade, free=False)


def _blade(_: Sources, blade: Document) -> None:
    # Modal damping has a heading of its own, so a second one follows.
    modal = "n_modes" in blade or is_heading(blade.lines[blade.below(_LAST_DAMPING_LINE, 4)[-1]])
    if blade.wants(V5_0, modal, "modal damping"):
        modal = blade.add(_LAST_DAMPING_LINE, _MODAL_DAMPING, V5_0)
    _space_matrices(blade, _LAST_DAMPING_LINE + (5 if modal else 2))


def _space_matrices(blade: Document, start: int) -> None:
    """Since 3.5 the line after each matrix is skipped unread, where blank lines used to be optional."""
    filled = [i for i in range(start, len(blade.lines)) if blade.lines[i].strip()]
    filled = filled[: _STATION_LINES * int(blade.number(3))]
    if not all(re.match(r"\s*[-+]?\.?\d", blade.lines[i]) for i in filled):
        return  # remarks stand in the blank lines' place, so the file is of 3.5 or later
    for index, number in reversed(list(enumerate(filled))[1:]):
        if index % _STATION_LINES in (0, 7) and filled[index - 1] == number - 1:
            blade.insert(number, [""])
            blade.changes.append("put a blank line after each matrix")
