"""BeamDyn and its blade file."""

from openfast_ctrl.decks.upgrade.channels import remove_channels
from openfast_ctrl.decks.upgrade.document import V5_0, Document
from openfast_ctrl.decks.upgrade.sources import Sources

_MODAL_DAMPING = """
    MODAL DAMPING
    1   | n_modes | Number of damping ratios below, for damp_type 2
    0.0 | zeta    | Damping ratio of each mode
"""
# The title, two keys, and the four lines of the stiffness-proportional damping.
_LAST_DAMPING_LINE = 8


def upgrade(sources: Sources, beam: Document) -> None:
    beam.learn_labels("order_elem BldFile")
    beam.wants(V5_0, "UsePitchAct" not in beam, "no UsePitchAct")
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
    first = blade.below(_LAST_DAMPING_LINE, 3)[1]
    # The first station's line has its position alone, and a row of its matrix follows.
    if "n_modes" not in blade and len(blade.lines[first + 1].split()) >= 6:
        blade.add(_LAST_DAMPING_LINE, _MODAL_DAMPING, V5_0)
