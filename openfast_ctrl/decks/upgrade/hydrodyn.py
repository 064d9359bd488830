"""HydroDyn, and its potential-flow data."""

import math

from openfast_ctrl.decks.upgrade import seastate
from openfast_ctrl.decks.upgrade.document import V4_1, V5_0, Document, heading
from openfast_ctrl.decks.upgrade.labels import free_labels
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.upgrade.tables import Table, empty_table, row

_EXCITATION = """
    0    | ExctnDisp   | Waves excite the body 0: where it rests, as before 4.0; 1: where it is; 2: at its filtered place
    10   | ExctnCutOff | Corner of that filter (Hz)
    0    | PtfmYMod    | The reference heading 0: is fixed; 1: follows the filtered yaw
    0    | PtfmRefY    | That heading, or its first value (deg)
    0.01 | PtfmYCutOff | Corner of the yaw filter (Hz)
    36   | NExctnHdg   | Headings at which the excitation is worked out, for PtfmYMod 1
"""
_STRIP_THEORY = """
    STRIP THEORY OPTIONS
    0 | WaveDisp | Members meet the waves 0: where they rest, as before 4.0; 1: where they are
    0 | AMMod    | Added mass acts 0: below still water, as before 4.0; 1: up to the surface
"""
_HYDROSTATICS = "1 | HstMod | Buoyancy acts 0: below still water; 1: up to a stretched surface, as before 5.0"
_MANY_NODES = 500
_RECTANGLE = ("CdA", "CdB", "CaA", "CaB", "Cp", "AxCd", "AxCa", "AxCp", "Cb")


def upgrade(sources: Sources, hydro: Document) -> None:
    free_labels(hydro)
    hydro.line("NBody")
    hydro.keep_title("Echo", 2)
    if "WaveMod" in hydro:
        seastate.split_off(sources, hydro)
    bodies = int(hydro.number("NBody"))
    hydro.add("ExctnMod", _EXCITATION)
    hydro.add(
        "PtfmCOByt",
        f"{' '.join('0' * max(1, bodies))} | NAddDOF | Each body's modes beyond the six rigid ones",
        V5_0,
    )
    _preload(hydro)
    hydro.add(hydro.above("NAxCoef") - 1, _STRIP_THEORY)
    hydro.add("AMMod", _HYDROSTATICS, V5_0)
    if sources.dated:
        Table(hydro, "NAxCoef").add_columns(4, "AxFDMod=0 AxVnCOff=0.0 AxFDLoFSc=1.0")
    _buoyancy_coefficients(hydro)
    _members(hydro)
    _rectangular_members(hydro)
    if sources.dated and hydro.to >= V5_0:
        _warn_of_slow_start(hydro)
    _potential_flow(sources, hydro, bodies if hydro.number("NBodyMod") > 1 else 1)


def _potential_flow(sources: Sources, hydro: Document, count: int) -> None:
    needs = [".hst", ".1", ".3", *[".ssexctn"] * (hydro.number("ExctnMod") == 2)]
    for index, root in enumerate(hydro.values("PotFile")):
        sources.family(hydro, root, hydro.number("PotMod") == 1 and index < count, needs=needs)


def _preload(hydro: Document) -> None:
    """Some snapshots give the preload as a row, and every release reads a column."""
    if "AddF0" in hydro and "AddCLin" in hydro and hydro.below("AddF0", 1) == [hydro.line("AddCLin")]:
        first, *others = hydro.values("AddF0")
        hydro.set("AddF0", first)
        hydro.insert(hydro.line("AddF0") + 1, others)
        hydro.changes.append("wrote AddF0 as a column")


def _simple_table(hydro: Document) -> Table:
    """The one-row table for cylinders, which has no count and follows the cross-sections."""
    sections = Table(hydro, "NPropSetsRec" if "NPropSetsRec" in hydro else "NPropSets|NPropSetsCyl")
    return Table(hydro, hydro.below(sections.end - 1, 1)[0], 1)


def _buoyancy_coefficients(hydro: Document) -> None:
    for table, width, columns in (
        (_simple_table(hydro), 12, "SimplCb=1.0 SimplCbMG=1.0"),
        (Table(hydro, "NCoefDpth|NCoefDpthCyl"), 13, "DpthCb=1.0 DpthCbMG=1.0"),
        (
            Table(hydro, "NCoefMembers|NCoefMembersCyl"),
            25,
            "MemberCb1=1.0 MemberCb2=1.0 MemberCbMG1=1.0 MemberCbMG2=1.0",
        ),
    ):
        table.require(width)
        table.add_columns(width, columns)


def _members(hydro: Document) -> None:
    def flag_in(column: int, cells: list[str]) -> bool:
        """PropPot is a row's only flag, so its place shows which columns the row has."""
        return len(cells) > column and cells[column].lstrip(".")[0] in "TtFf"

    members = Table(hydro, "NMembers")
    members.require(8)
    members.add_columns(
        7 if members.column("MSecGeom") is None else 9, "MHstLMod=1", lambda cells: flag_in(7, cells)
    )
    if hydro.to >= V4_1:
        members.add_columns(5, "MSecGeom=1 MSpinOrient=0", lambda cells: flag_in(8, cells))


def _warn_of_slow_start(hydro: Document) -> None:
    joints, members = Table(hydro, "NJoints"), Table(hydro, "NMembers")
    places = {values[0]: values[1:] for values in (joints.numbers(line, 4) for line in joints.rows)}
    nodes = len(places)
    for _, start, end, *_, step in (members.numbers(line, 8) for line in members.rows):
        if step > 0 and {start, end} <= places.keys():
            nodes += math.ceil(math.dist(places[start], places[end]) / step) - 1
    if nodes > _MANY_NODES:
        hydro.assumptions.append(
            f"MDivSize is kept, though 5.0 opens a run by factorizing a matrix with six rows for each of the {nodes}"
            " nodes, which can take minutes"
        )


def _rectangular_members(hydro: Document) -> None:
    if not hydro.wants(V4_1, "NPropSetsRec" in hydro, "NPropSetsRec"):
        return

    def names(prefix: str, ends: tuple[str, ...] = ("",)) -> list[str]:
        return [
            f"{prefix}{name}{growth}{end}" for name in _RECTANGLE for growth in ("", "MG") for end in ends
        ]

    simple = names("Simpl")
    title = heading("SIMPLE COEFFICIENTS OF RECTANGULAR MEMBERS")
    hydro.insert(
        _simple_table(hydro).end, [title, row(simple), row(["(-)"] * len(simple)), row(["0.0"] * len(simple))]
    )
    for key, subject, columns in (
        ("NPropSets", "CROSS-SECTIONS", ["PropSetID", "PropA", "PropB", "PropThck"]),
        ("NCoefDpth", "DEPTH-BASED COEFFICIENTS", ["Dpth", *names("Dpth")]),
        ("NCoefMembers", "MEMBER-BASED COEFFICIENTS", ["MemberID", *names("Member", ("1", "2"))]),
    ):
        hydro.rename(f"{key}|{key}Cyl", f"{key}Cyl")
        units = " ".join(
            "(m)" if name in ("Dpth", "PropA", "PropB", "PropThck") else "(-)" for name in columns
        )
        table = empty_table(f"{subject} OF RECTANGULAR MEMBERS", f"{key}Rec", " ".join(columns), units)
        hydro.insert(Table(hydro, f"{key}Cyl").end, table)
    hydro.changes.append("added the four tables for rectangular members, of which there are none")
