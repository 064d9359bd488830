"""SubDyn, which OpenFAST reads by position."""

import numpy as np

from openfast_ctrl.decks.upgrade.document import V4_1, V5_0, Document, heading, unquoted
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.upgrade.tables import Table, empty_table, row

_GUYAN_DAMPING = """
    0    | GuyanDampMod  | Damping of the Guyan modes; 0: none; 1: Rayleigh; 2: the matrix below
    0, 0 | RayleighDamp  | Factors on mass and stiffness, for GuyanDampMod 1
    6    | GuyanDampSize | Size of the matrix, for GuyanDampMod 2
"""
_MODE_FILES = """
    0 | OutCBModes  | 1 writes the Guyan and Craig-Bampton modes to a file
    0 | OutFEMModes | 1 writes the finite-element modes to a file
"""
_SPRING_COLUMNS = " ".join(f"k{i}{j}" for i in range(1, 7) for j in range(i, 7))
_CABLES = empty_table(
    "CABLE PROPERTIES", "NCablePropSets", "PropSetID EA MatDens T0 CtrlChannel", "(-) (N) (kg/m) (N) (-)"
)
_LINKS = empty_table("RIGID LINK PROPERTIES", "NRigidPropSets", "PropSetID MatDens", "(-) (kg/m)")
_SPRINGS = empty_table(
    "SPRING ELEMENT PROPERTIES", "NSpringPropSets", f"PropSetID {_SPRING_COLUMNS}", "(-) " + "(SI) " * 21
)
_RECTANGLES = empty_table(
    "RECTANGULAR BEAM CROSS-SECTION PROPERTIES",
    "NPropSetsRec",
    "PropSetID YoungE ShearG MatDens XsecSa XsecSb XsecT",
    "(-) (N/m2) (N/m2) (kg/m3) (m) (m) (m)",
)
_START = [
    heading("INITIAL RIGID-BODY POSITION, of a floating structure with several rotors"),
    row(["RBSurge", "RBSway", "RBHeave", "RBRoll", "RBPitch", "RBYaw"]),
    row(["(m)"] * 3 + ["(deg)"] * 3),
    row(["0.0"] * 6),
]
_CIRCULAR, _ARBITRARY, _SPRING = "1", "4", "5"
# As far as a member's cosine matrix may lie from the member's own axis.
_ALIGNED = 0.9999


def upgrade(sources: Sources, sub: Document) -> None:
    _reduction(sub)
    _joints(sub)
    _property_tables(sub)
    if sources.dated:
        Table(sub, "NCmass").add_columns(5, "JMXY=0 JMXZ=0 JMYZ=0 MCGX=0 MCGY=0 MCGZ=0")
        sub.add(sub.line("OutCOSM") - 1, _MODE_FILES)
    reactions = Table(sub, "NReact")
    for line in reactions.rows:
        for name in reactions.words(line)[7:8]:
            sources.data(sub, unquoted(name), bool(unquoted(name)) and "0" in reactions.cells(line)[1:])


def _reduction(sub: Document) -> None:
    correction = "GuyanLoadCorrection|ExtraMom|ExtraMoment"
    if "CBMod" in sub and not sub.flag(correction):
        sub.assumptions.append(
            "GuyanLoadCorrection was off, and since 4.0 is always on: loads now act on the deflected structure"
        )
    if "CBMod" in sub and not sub.flag("CBMod"):
        sub.set("Nmodes", -1, "which stands for CBMod = False")
    sub.remove(correction, "CBMod")
    if sub.add(sub.line("Nmodes") + 1, _GUYAN_DAMPING):
        sub.insert(sub.line("GuyanDampSize") + 1, [row(["0.0"] * 6)] * 6)
    matrix_end = sub.line("GuyanDampSize") + int(sub.number("GuyanDampSize")) + 1
    if sub.wants(V5_0, sub.line("NJoints") > matrix_end + 1, "an initial rigid-body position"):
        sub.insert(matrix_end, _START)
        sub.changes.append("added the initial rigid-body position, of 0")


def _joints(sub: Document) -> None:
    Table(sub, "NJoints").add_columns(
        4, "JointType=1 JointDirX=0.0 JointDirY=0.0 JointDirZ=0.0 JointStiff=0.0"
    )
    if sub.to >= V5_0:
        Table(sub, "NInterf").add_columns(1, "TPID=1", lambda cells: len(cells) in (1, 7))


def _properties(sub: Document) -> list[Table]:
    """The tables between the members and the cosine matrices. Their labels vary, but their number tells which."""
    tables = [Table(sub, "NMembers")]
    while (top := tables[-1].end + 1) < sub.line("NCOSMs"):
        tables.append(Table(sub, top))
    if len(tables) - 1 not in (2, 4, 5, 6):
        raise sub.refusal(f"{len(tables) - 1} tables stand between the members and NCOSMs, as in no release.")
    return tables[1:]


def _property_tables(sub: Document) -> None:
    if len(tables := _properties(sub)) == 2:
        Table(sub, "NMembers").add_columns(5, "MType=1", lambda cells: True)
        sub.insert(tables[-1].end, [*_CABLES, *_LINKS])
        sub.changes.append("added empty tables of cables and rigid links")
    if len(tables := _properties(sub)) == 4:
        sub.insert(tables[-1].end, _SPRINGS)
        sub.changes.append("added an empty table of springs")
    members = Table(sub, "NMembers")
    members.require(6)
    members.add_columns(6, "COSMID=-1")
    if sub.wants(V4_1, len(tables := _properties(sub)) == 6, "a table of rectangular beams"):
        circular, arbitrary = tables[:2]
        for line in arbitrary.rows:
            arbitrary.numbers(line, 10)
            arbitrary.splice(line, 10, [arbitrary.words(line)[9]])
            sub.changes.append(
                "added the column XsecJt, equal to XsecJ0, which gave the torsional stiffness before"
            )
        arbitrary.splice(arbitrary.header, 10, ["XsecJt"])
        arbitrary.splice(arbitrary.units, 10, ["(m4)"])
        _spins(sub, members)
        sub.rename(circular.top, "NPropSetsCyl")
        sub.insert(circular.end, _RECTANGLES)
        sub.changes.append("added an empty table of rectangular beams")


def _spins(sub: Document, members: Table) -> None:
    """Since 4.1, a beam is turned about its axis by an angle, and only a spring by a cosine matrix."""
    joints, cosines = Table(sub, "NJoints"), Table(sub, "NCOSMs")
    places = {values[0]: np.array(values[1:]) for values in (joints.numbers(line, 4) for line in joints.rows)}
    frames = {
        values[0]: np.reshape(values[1:], (3, 3))
        for values in (cosines.numbers(line, 10) for line in cosines.rows)
    }
    for line in members.rows:
        member, start, end, _, _, _, frame = members.numbers(line, 7)
        kind, spin = members.cells(line)[5], 0.0
        if kind == _SPRING:
            continue
        if frame in frames and kind in (_CIRCULAR, _ARBITRARY) and {start, end} <= places.keys():
            axis = (places[end] - places[start]) / np.linalg.norm(places[end] - places[start])
            if not frames[frame][2] @ axis > _ALIGNED:
                raise sub.refusal(
                    f"the cosine matrix {frame:g} does not point along member {member:g}, which 4.1 requires."
                )
            # SubDyn's own x axis is level, and for an upright member lies along the global x.
            across = np.cross(axis, [0, 0, 1]) if np.hypot(*axis[:2]) > 1e-9 else np.array([1.0, 0, 0])
            spin = np.degrees(
                np.arctan2(frames[frame][0] @ np.cross(axis, across), frames[frame][0] @ across)
            )
        members.splice(line, 5, ["1c" if kind == _CIRCULAR else kind, f"{spin:.10g}"], drop=2)
    members.splice(members.header, 6, ["MSpin/COSMID"], drop=1)
    sub.changes.append("gave each beam its angle MSpin in place of COSMID, and wrote circular beams as 1c")
