"""Reads a deck into a `Turbine`, naming what the description cannot hold."""

import statistics
from collections.abc import Iterator, Mapping
from typing import Any

from openfast_ctrl.decks import keys
from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.input_file import InputFile
from openfast_ctrl.decks.templates import UNSTEADY_CONSTANTS
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.validation import nest

_PLATFORM_FREEDOMS = ("PtfmSgDOF", "PtfmSwDOF", "PtfmHvDOF", "PtfmRDOF", "PtfmPDOF", "PtfmYDOF")


def read_figures(deck: Deck) -> dict[str, Any]:
    """All of a turbine but its name and ratings."""
    main, structure = deck["Fst"], deck["ElastoDyn"]
    if main.number("CompElast") not in (1, 2) or main.number("CompAero") != 2:
        raise InputError(f"{main.path} must use ElastoDyn and AeroDyn 15: CompElast 1 or 2, and CompAero 2.")
    blade, tower, aero = deck["ElastoDynBlade"], deck["ElastoDynTower"], deck["AeroDyn"]
    airfoils = _airfoils(deck)
    stations = deck["AeroDynBlade"].table("NumBlNds", 7)[1]
    names, rows = blade.table("NBlInpSt", 5)
    wanted = ("blfract", "strctwst", "bmassden", "flpstff", "edgstff")
    columns = [names.index(name) for name in wanted] if set(wanted) <= set(names) else [0, -4, -3, -2, -1]
    return nest(
        {
            **_figures(structure, keys.ELASTODYN),
            **_figures(blade, keys.BLADE),
            **_figures(tower, keys.TOWER),
            "time_step": main.number("DT"),
            "air_density": aero.number("AirDens", main.number("AirDens", 1.225)),
            "nacelle.centre_of_mass": [structure.number(f"NacCM{axis}n") for axis in "xyz"],
            "drivetrain.gearbox_efficiency": structure.number("GBoxEff") / 100,
            "drivetrain.generator_efficiency": deck["ServoDyn"].number("GenEff") / 100,
            "tower.structure": [row[:4] for row in tower.table("NTwInpSt", 4)[1]],
            "tower.outline": _outline(aero, structure.number("TowerHt")),
            "tower.fore_aft_modes": [_mode(tower, *names) for names in keys.FORE_AFT_MODES],
            "tower.side_side_modes": [_mode(tower, *names) for names in keys.SIDE_SIDE_MODES],
            "blade.structure": [[row[i] for i in columns] for row in rows],
            "blade.aerodynamics": [(*row[:3], *row[4:6], f"airfoil_{row[6]:g}") for row in stations],
            "blade.curve_deg": curve if any(curve := [row[3] for row in stations]) else (),
            "blade.flap_modes": [_mode(blade, *names) for names in keys.FLAP_MODES],
            "blade.edge_mode": _mode(blade, *keys.EDGE_MODE),
            "blade.pitching_moment": aero.flag("UseBlCm"),
            "airfoils": airfoils,
            "modelling": _modelling(deck),
        }
    )


def _figures(file: InputFile, paths: Mapping[str, str]) -> dict[str, float]:
    """Of a figure that each blade has, the middle one."""
    figures = {}
    for key, path in paths.items():
        value = statistics.median(file.number(key.replace("*", blade)) for blade in "123")
        figures[path] = int(value) if value.is_integer() else value
    return figures


def _mode(file: InputFile, shape: str, damping: str, tuner: str) -> dict[str, Any]:
    return {
        "shape": [file.number(f"{shape}({power})") for power in range(2, 7)],
        "damping": file.number(damping) / 100,
        "stiffness_tuner": file.number(tuner) if tuner else 1.0,
    }


def _outline(aero: InputFile, height: float) -> list[list[float]]:
    if aero.number("NumTwrNds") < 2:
        return [[0, 1e-3], [height, 1e-3]]
    return sorted(row[:2] for row in aero.table("NumTwrNds", 3)[1])


def _airfoils(deck: Deck) -> dict[str, Any]:
    aero = deck["AeroDyn"]
    columns = [int(aero.number(f"InCol_{name}")) for name in ("Alfa", "Cl", "Cd", "Cm")]
    airfoils = {}
    for number, name in enumerate(aero.following("AFNames", int(aero.number("NumAFfiles"))), 1):
        file = InputFile(deck.named("AeroDyn", name, "AFNames"), title_lines=0)
        rows = file.table("NumAlf", max(columns))[1]
        stated = [
            key for key in UNSTEADY_CONSTANTS.split() if key in file and file.text(key).lower() != "default"
        ]
        constants = {key: file.number(key) for key in stated} or {"eta_e": 1.0}
        airfoils[f"airfoil_{number}"] = {
            "polar": [[row[column - 1] if column else 0 for column in columns] for row in rows],
            "reynolds": file.number("Re") * 1e6 or 1e6,
            "unsteady": constants if file.flag("InclUAdata") else {},
        }
    return airfoils


def _modelling(deck: Deck) -> dict[str, Any]:
    aero, structure = deck["AeroDyn"], deck["ElastoDyn"]
    inflow = aero.number("DBEMT_Mod") * (aero.number("WakeMod", 2) == 2)
    unsteady = aero.number("UA_Mod", 0) or aero.number("UAMod", 0) * (aero.number("AFAeroMod", 2) == 2)
    return {
        "locked": [freedom for key, freedom in keys.FREEDOMS.items() if not structure.flag(key)],
        "dynamic_inflow": inflow > 0,
        "inflow_time_constant": aero.number("tau1_const") if inflow in (1, 3) else None,
        "unsteady_airfoils": unsteady > 0,
        "tower_influence": aero.number("TwrPotent") > 0,
        "drag_in_induction": aero.flag("AIDrag"),
        "left_out": list(_left_out(deck, unsteady)),
        "unsupported": list(_unsupported(deck)),
    }


def _unsupported(deck: Deck) -> Iterator[str]:
    main, structure = deck["Fst"], deck["ElastoDyn"]
    moves = any(map(structure.flag, _PLATFORM_FREEDOMS))
    if moves and (main.number("CompMooring") or not main.number("CompSub")):
        yield "a floating platform"
    if main.number("MHK", 0):
        yield "a rotor in water"
    if main.number("NRotors", 1) > 1 or main.flag("MirrorRotor") or structure.flag("Furling"):
        yield "several rotors, a mirrored one, or furling"


def _left_out(deck: Deck, unsteady_model: float) -> Iterator[str]:
    main, structure, aero, servo = (deck[name] for name in ("Fst", "ElastoDyn", "AeroDyn", "ServoDyn"))
    asked = {id(file): set(file.asked) for file in deck.opened}
    offshore = [
        name for name in deck.active_modules if name not in ("ElastoDyn", "InflowWind", "AeroDyn", "ServoDyn")
    ]
    per_blade = [(structure, key) for key in ("PreCone", "TipMass", "BldFile")] + [(aero, "ADBlFile")]
    plain_momentum = all(map(aero.flag, ("TipLoss", "HubLoss", "TanInd"))) and aero.flag(
        "AIDrag"
    ) == aero.flag("TIDrag")
    features = {
        "BeamDyn (ElastoDyn's blade modes stand in)": "BeamDyn" in offshore,
        f"{', '.join(n for n in offshore if n != 'BeamDyn')} (the tower's base is fixed)": set(offshore)
        - {"BeamDyn"},
        "the yaw and pitch freedoms": structure.flag("YawDOF") or structure.flag("PitchDOF"),
        "the nacelle's yaw angle": structure.number("NacYaw"),
        "differences between the blades": any(
            len({f.text(f"{key}{b}") for b in "123"}) > 1 for f, key in per_blade
        ),
        "tower shadow": aero.number("TwrShadow"),
        "drag on the tower and nacelle": aero.flag("TwrAero") or aero.flag("NacelleDrag"),
        "the deck's wake options (plain blade-element momentum stands in)": not plain_momentum
        or aero.number("Wake_Mod", aero.number("WakeMod", 1)) not in (1, 2)
        or aero.number("BEM_Mod", 1) == 2
        or aero.flag("SectAvg"),
        f"unsteady airfoil model {unsteady_model:g} (model 3 stands in)": unsteady_model not in (0, 3),
        "all but the first table of each airfoil": aero.number("AFTabMod") > 1,
        "structural control": any(servo.number(f"Num{part}StC", 0) for part in "BNTS"),
        "another gravity than Earth's": abs(main.number("Gravity", 9.81) - 9.81) > 0.05,
    }
    # These keys shape nothing, so a --deck-set of one must not pass for having an effect.
    for file in (main, structure, aero, servo):
        file.asked = asked[id(file)]
    yield from (feature for feature, present in features.items() if present)
