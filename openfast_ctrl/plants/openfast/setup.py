"""Sets a deck up for one run, and catches what would silently spoil it."""

import re
import warnings
from pathlib import Path

from openfast_ctrl.decks.copying import copy_deck
from openfast_ctrl.decks.deck import Deck, split_override
from openfast_ctrl.decks.fields import plain_key
from openfast_ctrl.decks.generate import generate_deck
from openfast_ctrl.decks.versions import Version
from openfast_ctrl.discon.interface import InstalledLibrary
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.units import DEGREE, RPM
from openfast_ctrl.wind.fields import FullField
from openfast_ctrl.wind.files import write_wind

_NEVER = 9999999.0
_BLADE_CHANNELS = "BldPitch RootMyb RootMxb RootMyc RootMxc"
STANDARD_CHANNELS = {
    "ElastoDyn": "Azimuth GenSpeed RotSpeed RotThrust RotTorq TTDspFA TTDspSS TwrBsMxt TwrBsMyt YawBrMyp "
    "YawBrMzp YawBrTAxp YawBrTAyp",
    "AeroDyn": "RtAeroCp RtAeroFxh RtAeroMxh RtTSR RtVAvgxh",
    "InflowWind": "Wind1VelX Wind1VelY Wind1VelZ",
    "ServoDyn": "GenPwr GenTq",
}
# A requested channel's module, by how its name begins; `Module.Channel` says so outright.
_PREFIXES = {
    "InflowWind": r"Wind",
    "ServoDyn": r"BlPitchC|GenPwr|GenTq|HSSBrTqC|YawMom(Com)?$|BlAirFl|BlFlap|[BNTS]StC",
    "AeroDyn": r"Rt[A-Z]|B\dN\d|B\d(Pitch|Azimuth|Aero|Fld)|TwN\d|DBEMT",
    "HydroDyn": r"Hydro|Waves?[FM]|[MJ]\d+N?\d*[A-Z]",
    "SeaState": r"Wave\d",
    "BeamDyn": r"B\d(Root|Tip)",
}
# Keys that the run itself decides, and the way to change each.
_OWNED = {
    "Fst.tmax": "--duration",
    "Fst.dt_out": "--output-step",
    "Fst.tstart": "--skip",
    "Fst.outfilefmt": "",
    "ServoDyn.dll_filename": "--controller",
    "ServoDyn.dll_infile": "--controller-input",
    **{f"InflowWind.{key}": "--wind" for key in ("windtype", "filename_bts", "filename_uni", "hwindspeed")},
    **{f"InflowWind.{key}": "--set wind.shear" for key in ("plexp", "refht")},
}


def write_deck(scenario: Scenario, installed: InstalledLibrary, folder: Path, version: Version) -> Path:
    """A deck that `openfast case.fst` runs in `folder`, wind included."""
    deck = prepare_deck(scenario, installed, folder, version)
    write_wind(scenario.wind, folder / _wind_file(scenario))
    return deck["Fst"].path


def prepare_deck(scenario: Scenario, installed: InstalledLibrary, folder: Path, version: Version) -> Deck:
    for name in scenario.deck_overrides:
        module, key = split_override(name)
        if (way := _OWNED.get(f"{module}.{plain_key(key)}")) is not None:
            raise InputError(f"--deck-set {name}: the run sets this key" + (f". Use {way}." if way else "."))
    if scenario.deck:
        original = Deck(scenario.deck)
        original.override(scenario.deck_overrides)
        _check_original(original, version)
        deck = Deck(copy_deck(original, folder))
    else:
        deck = Deck(generate_deck(scenario.turbine, folder, version))
    _set_time(deck, scenario)
    _set_start(deck, scenario)
    _set_wind(deck, scenario)
    _set_control(deck, scenario, installed)
    _set_channels(deck, scenario)
    if scenario.deck:  # files that overrides name came along in the copy, under new names
        deck.override(
            {k: v for k, v in scenario.deck_overrides.items() if not re.search("File|Names", k, re.I)}
        )
    else:
        deck.override(scenario.deck_overrides)
    _check_run(deck, scenario, version)
    deck.save()
    return deck


def _warn(message: str) -> None:
    warnings.warn(message, OpenfastCtrlWarning, stacklevel=3)


def _wind_file(scenario: Scenario) -> str:
    return "wind.bts" if isinstance(scenario.wind, FullField) else "wind.wnd"


def _check_original(deck: Deck, version: Version) -> None:
    main = deck["Fst"]
    if deck.generation != version.deck_generation:
        newer = max(deck.generation, version.deck_generation)
        file, key = {(5, 0): (main, "ModCoupling"), (4, 2): (deck["ElastoDyn"], "HubIner_Teeter")}.get(
            newer, (main, "CompSeaSt")
        )
        raise InputError(
            f"{file.path} {'has' if key in file else 'lacks'} the field {key}, so it is for OpenFAST "
            f"{deck.generation}, and the executable is {version}: a version mismatch. Point --openfast at "
            f"a {deck.generation} build, update the deck, or use --plant aeroelastic."
        )
    for module in ("ElastoDyn", "InflowWind", "AeroDyn", "ServoDyn", *deck.active_modules):
        deck[module]  # a missing file is named here, not by the solver


def _set_time(deck: Deck, scenario: Scenario) -> None:
    deck["Fst"].set(TMax=scenario.duration, DT_Out=scenario.output_step, TStart=0, OutFileFmt=4, SttsTime=1)
    deck["Fst"].set(ChkptTime=_NEVER, Linearize=False, AbortLevel="FATAL")


def _set_start(deck: Deck, scenario: Scenario) -> None:
    start, structure = scenario.start, deck["ElastoDyn"]
    structure.set(RotSpeed=start.rotor_speed / RPM, Azimuth=0, AzimB1Up=0)
    structure.set(**{f"BlPitch{blade}": start.pitch / DEGREE for blade in "123"})
    structure.set(TTDspFA=start.tower_fore_aft, TTDspSS=start.tower_side_side)
    if deck["Fst"].number("CompElast") == 1:
        structure.set(OoPDefl=start.blade_out_of_plane, IPDefl=start.blade_in_plane)


def _set_wind(deck: Deck, scenario: Scenario) -> None:
    wind, inflow = scenario.wind, deck["InflowWind"]
    deck["Fst"].set(CompInflow=1)
    inflow.set(PropagationDir=0 - scenario.yaw_error / DEGREE, VFlowAng=0)
    if inflow.number("NWindVel") < 1 or not scenario.deck:
        inflow.set(
            NWindVel=1, WindVxiList=0, WindVyiList=0, WindVziList=round(scenario.turbine.hub_height, 4)
        )
    if isinstance(wind, FullField):
        inflow.set(WindType=3, FileName_BTS=_from(inflow.path, deck, _wind_file(scenario)))
    else:
        inflow.set(WindType=2, FileName_Uni=_from(inflow.path, deck, _wind_file(scenario)))
        inflow.set(RefHt_Uni=wind.reference_height, RefLength=wind.reference_length)


def _from(module: Path, deck: Deck, name: str) -> str:
    """The path from a module's file to a file beside the main one."""
    return "../" * len(module.parent.relative_to(deck["Fst"].path.parent).parts) + name


def _set_control(deck: Deck, scenario: Scenario, installed: InstalledLibrary) -> None:
    servo = deck["ServoDyn"]
    deck["Fst"].set(CompServo=1)
    library, input_file = (
        _from(servo.path, deck, name) for name in (installed.library, installed.input_file)
    )
    servo.set(DLL_FileName=f"./{library}", DLL_InFile=input_file, DLL_ProcName=installed.entry)
    wanted: dict[str, object] = {"PCMode": 5, "VSContrl": 5, "TPCOn": 0, "TimGenOn": 0}
    wanted |= {"GenTiStr": True, "GenTiStp": True}
    changed = [
        key for key, value in wanted.items() if (servo.flag if value is True else servo.number)(key) != value
    ]
    servo.set(**{key: wanted[key] for key in changed})
    if not installed.is_outside or not scenario.deck:
        servo.set(Ptch_Cntrl=1)
    for key in ("TPitManS1", "TPitManS2", "TPitManS3", "TimGenOf"):
        if (time := servo.number(key)) <= scenario.duration:
            servo.set(**{key: _NEVER})
            changed += [key] if time < 9999 else []
    if changed:
        _warn(f"In the copy of ServoDyn, {', '.join(changed)} changed, so that the controller's demands act.")


def _set_channels(deck: Deck, scenario: Scenario) -> None:
    wanted = {module: names.split() for module, names in STANDARD_CHANNELS.items()}
    blades = range(1, scenario.turbine.rotor.blades + 1)
    if deck["Fst"].number("CompElast") == 2:
        wanted["ElastoDyn"] += [f"BldPitch{blade}" for blade in blades]
        wanted["BeamDyn"] = ["RootMxr", "RootMyr"]
    else:
        wanted["ElastoDyn"] += [f"{name}{blade}" for name in _BLADE_CHANNELS.split() for blade in blades]
        wanted["ElastoDyn"] += ["OoPDefl1", "IPDefl1"]
    for channel in scenario.channels:
        if not re.fullmatch(r"(\w+\.)?[A-Za-z]\w*", channel, re.ASCII):
            raise InputError(f"'{channel}' is not the name of an OpenFAST channel.")
        guesses = (module for module, start in _PREFIXES.items() if re.match(start, channel, re.IGNORECASE))
        module, name = split_override(channel) if "." in channel else (next(guesses, "ElastoDyn"), channel)
        wanted.setdefault(module, []).append(re.sub(r"^B\d", "", name) if module == "BeamDyn" else name)
    for module, names in wanted.items():
        deck[module].add_channels(names)


def _check_run(deck: Deck, scenario: Scenario, version: Version) -> None:
    main, servo, structure = deck["Fst"], deck["ServoDyn"], deck["ElastoDyn"]
    ignored = {
        "Fst.CompServo is not 1": main.number("CompServo") != 1,
        "ServoDyn.PCMode is not 5": servo.number("PCMode") != 5,
        "ServoDyn.VSContrl is not 5": servo.number("VSContrl") != 5,
        "ElastoDyn.GenDOF is False": not structure.flag("GenDOF"),
    }
    for fault in (fault for fault, found in ignored.items() if found):
        raise InputError(
            f"{fault}, so OpenFAST would ignore the controller's demands. Change it with --deck-set."
        )
    if main.number("CompAero") != 2 or main.number("CompInflow") != 1:
        raise InputError("A run needs AeroDyn and InflowWind: set Fst.CompAero=2 and Fst.CompInflow=1.")
    step = main.number("DT")
    if step <= 0:
        raise InputError(f"Fst.DT is {step:g}; it must be positive.")
    control_step = servo.number("DLL_DT", servo.number("DT", step))
    for name, interval in (("The output step", scenario.output_step), ("ServoDyn.DLL_DT", control_step)):
        if interval < 0.999 * step or abs(interval / step - round(interval / step)) > 1e-4:
            raise InputError(f"{name}, {interval:g} s, is not a whole multiple of Fst.DT, {step:g} s.")
    if servo.number("HSSBrMode") and main.number("ModCoupling", 1) > 1:
        raise InputError("OpenFAST 5 takes no brake with ModCoupling 2 or 3: set ServoDyn.HSSBrMode=0.")
    if (cutoff := servo.number("BPCutoff")) < 20:
        dip = " In OpenFAST 5 it starts from zero pitch." if version >= (5, 0) else ""
        _warn(f"ServoDyn.BPCutoff filters the pitch demand at {cutoff:g} Hz, on top of any actuator.{dip}")
    if structure.flag("PitchDOF") or servo.flag("DLL_Ramp"):
        _warn("The deck delays the pitch (PitchDOF or DLL_Ramp), on top of any actuator model.")
    if not servo.number("Ptch_Cntrl"):
        _warn("ServoDyn.Ptch_Cntrl is 0: all blades follow the collective demand. Set it to 1 for IPC.")
