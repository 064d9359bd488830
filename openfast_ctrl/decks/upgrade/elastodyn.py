"""ElastoDyn, with its blade, tower and furling files."""

import math

from openfast_ctrl.decks.upgrade.channels import remove_foreign_channels
from openfast_ctrl.decks.upgrade.document import V4_2, V5_0, Document
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.upgrade.tables import Table

_ORDER = (
    "Echo Method DT [Gravity] FlapDOF1 FlapDOF2 EdgeDOF [PitchDOF] TeetDOF",
    "OoPDefl IPDefl BlPitch1 BlPitch2 BlPitch3 TeetDefl",
    "PtfmYaw NumBl TipRad HubRad PreCone1 PreCone2 PreCone3 HubCM UndSling Delta3",
    """TowerBsHt PtfmCMxt PtfmCMyt PtfmCMzt [PtfmRefxt] [PtfmRefyt] PtfmRefzt TipMass1 TipMass2 TipMass3 [PBrIner1]
    [PBrIner2] [PBrIner3] [BlPIner1] [BlPIner2] [BlPIner3] HubMass HubIner [HubIner_Teeter] GenIner NacMass NacYIner
    YawBrMass PtfmMass PtfmRIner PtfmPIner PtfmYIner [PtfmXYIner] [PtfmYZIner] [PtfmXZIner] BldNodes BldFile1
    BldFile2 BldFile3 TeetMod TeetDmpP TeetDmp TeetCDmp TeetSStP TeetHStP TeetSSSp TeetHSSp""",
    "GBoxEff GBRatio DTTorSpr DTTorDmp Furling FurlFile TwrNodes TwrFile",
)
_PRODUCTS_OF_INERTIA = """
    0 | PtfmXYIner | The platform's xy product of inertia, about its centre of mass (kg m^2)
    0 | PtfmYZIner | Its yz product (kg m^2)
    0 | PtfmXZIner | Its xz product (kg m^2)
"""
_YAW_FRICTION = """
    YAW-FRICTION
    0 | YawFrctMod | 0: no friction; 1: independent of the load; 2: growing with the load; 3: a user's routine
    0 | M_CSmax    | Coulomb friction at rest
    0 | M_FCSmax   | Its growth with the bearing's shear force
    0 | M_MCSmax   | Its growth with the bearing's bending moment
    0 | M_CD       | Coulomb friction in motion
    0 | M_FCD      | Its growth with the bearing's shear force
    0 | M_MCD      | Its growth with the bearing's bending moment
    0 | sig_v      | Viscous friction, linear in yaw rate (N-m s/rad)
    0 | sig_v2     | Viscous friction, quadratic in yaw rate (N-m s^2/rad^2)
    0 | OmgCut     | Yaw rate below which viscous friction is linear (rad/s)
"""
_REFERENCE_POINT = """
    0 | PtfmRefxt | How far downwind the platform's reference point lies (m)
    0 | PtfmRefyt | How far to the side it lies (m)
"""
_PITCH_INERTIA = "\n".join(
    f"0 | {key}({blade}) | Inertia of {part} {blade} about the pitch axis, for PitchDOF (kg m^2)"
    for key, part in (("PBrIner", "pitch drive"), ("BlPIner", "blade"))
    for blade in (1, 2, 3)
)
# ServoDyn's, and the magnitudes that WEIS works out afterwards and lists in its published decks.
_FOREIGN_CHANNEL = "GenTq|GenPwr|LSShft[FM]|RootMc[123]|TipDc[123]|TwrBsM"
_BLADE_COLUMNS = "BlFract StrcTwst BMassDen FlpStff EdgStff"


def upgrade(sources: Sources, ed: Document) -> None:
    ed.learn_labels(*_ORDER)
    if "Gravity" in ed:
        if ed.number("Gravity") != sources.main.number("Gravity"):
            ed.assumptions.append(f"the main file's Gravity holds, and not this file's {ed.text('Gravity')}")
        ed.remove("Gravity", with_heading=True)
    ed.add(
        "EdgeDOF",
        "False | PitchDOF | True makes pitch a freedom; False sets it to the demand, as before 5.0",
        V5_0,
    )
    ed.add("PtfmCMzt", _REFERENCE_POINT, V5_0)
    ed.add("TipMass3", _PITCH_INERTIA, V5_0)
    _hub_inertia(ed)
    ed.add("PtfmYIner", _PRODUCTS_OF_INERTIA)
    ed.add("TeetHSSp", _YAW_FRICTION)
    remove_foreign_channels(ed, "TwrFile", _FOREIGN_CHANNEL)
    for blade in (1, 2, 3):
        used = sources.main.number("CompElast") == 1 and blade <= ed.number("NumBl")
        sources.module(ed, f"BldFile{blade}", _blade, used)
    sources.module(ed, "FurlFile", _furling, ed.flag("Furling"))
    sources.module(ed, "TwrFile", lambda *_: None, free=False)


def _hub_inertia(ed: Document) -> None:
    """Before 4.2, a two-bladed hub's `HubIner` was about the teeter pin, and gave that about the shaft too."""
    teeters = ed.number("NumBl") == 2
    line = (
        f"{ed.text('HubIner') if teeters else 0} | HubIner_Teeter | Hub inertia about the teeter pin (kg m^2)"
    )
    if ed.add("HubIner", line, V4_2) and teeters:
        offset = ed.number("HubMass") * (ed.number("UndSling") - ed.number("HubCM")) ** 2
        about_shaft = (ed.number("HubIner") - offset) / math.cos(math.radians(ed.number("Delta3"))) ** 2
        if about_shaft != ed.number("HubIner"):
            ed.set(
                "HubIner",
                f"{about_shaft:.12g}",
                "the inertia about the shaft that ElastoDyn used to derive from it",
            )


def _blade(sources: Sources, blade: Document) -> None:
    blade.keep_title("NBlInpSt", 3)
    blade.learn_labels("FlStTunr2 AdjBlMs AdjFlSt AdjEdSt")
    for key in ("AdjBlMs", "AdjFlSt", "AdjEdSt"):
        blade.rename(key, key)
    blade.aliases.clear()
    table = Table(blade, blade.below("AdjEdSt", 1)[0], int(blade.number("NBlInpSt")))
    table.require(5)
    if blade.to < V5_0 or not table.rows:
        return
    width = len(table.cells(table.rows[0]))
    if any(table.column(name) is None for name in _BLADE_COLUMNS.split()):
        table.name_first(_BLADE_COLUMNS.replace(" ", " PitchAxis ", int(width > 5)))
    if (names := len(table.words(table.header))) > width:
        table.splice(table.header, width, ["!"])
        blade.changes.append(f"made a remark of the {names - width} words that follow the columns' names")
    if sources.dated and (column := table.column("PitchAxis")) is not None:
        table.drop_column(column)
        blade.changes.append("removed the column PitchAxis, which only AeroDyn 14 used")


def _furling(_: Sources, furl: Document) -> None:
    if "RFrlCMxn" not in furl:
        return
    if rubbing := [
        key for key in ("RFrlCDmp", "TFrlCDmp") if furl.number(key, 0) and furl.flag(f"{key[:4]}DOF")
    ]:
        raise furl.refusal(
            f"{rubbing[0]} asks for Coulomb friction in a furl hinge, which OpenFAST 3.4 removed. Set it to 0."
        )
    for point in ("RFrlCM", "BoomCM", "TFinCM", "RFrlPnt", "TFrlPnt"):
        keys = [f"{point}{axis}n" for axis in "xyz"]
        furl.add(
            keys[-1], f"{', '.join(map(furl.text, keys))} | {point}_n | x, y and z from the tower top (m)"
        )
        furl.remove(*keys)
    # The fin's aerodynamics were AeroDyn 14's.
    furl.remove(
        "TFinCPxn", "TFinCPyn", "TFinCPzn", "TFinSkew", "TFinTilt", "TFinBank", "RFrlCDmp", "TFrlCDmp"
    )
    furl.keep_title("RFrlDOF", 3)
