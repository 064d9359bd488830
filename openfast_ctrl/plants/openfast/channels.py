"""The channels that a run asks OpenFAST for, and those that it works out where a module has them by other names."""

import re

import numpy as np

from openfast_ctrl.decks.deck import AERODYN, BEAMDYN, SIMPLE_ELASTODYN, Deck, split_override
from openfast_ctrl.decks.generate import gauges
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.channels import find_channel, standard_channels
from openfast_ctrl.units import DEGREE

PLATFORM_CHANNELS = ("PtfmSurge", "PtfmSway", "PtfmHeave", "PtfmRoll", "PtfmPitch", "PtfmYaw")
_OF_BLADES = r"Root|OoPDefl|IPDefl"
_OF_BEAMDYN = ("RootMxr", "RootMyr", "RootFxr", "RootFyr", "RootFzr", "TipTDxr", "TipTDyr")
_OF_SIMPLE_ELASTODYN = r"Azimuth|RotSpeed|GenSpeed|BldPitch|RotTorq"
# The module of a channel that is not in our table, by how its name begins; `Module.Channel` says so outright.
_PREFIXES = {
    "InflowWind": r"Wind",
    "ServoDyn": r"YawMom(Com)?$|BlAirFl|BlFlap|[BNTS]StC",
    "AeroDyn": r"Rt[A-Z]|B\dN\d|B\d(Pitch|Azimuth|Aero|Fld)|TwN\d|DBEMT",
    "HydroDyn": r"Hydro|Waves?[FM]|[MJ]\d+N?\d*[A-Z]",
    "SeaState": r"Wave\d",
    "BeamDyn": r"B\d(Root|Tip)",
    "MoorDyn": r"FairTen|AnchTen",
}


def set_channels(deck: Deck, scenario: Scenario) -> None:
    wanted = usual_channels(deck)
    for channel in scenario.channels:
        module, name = _home(channel)
        if not (module in deck.active_modules or (module == "SeaState" and deck.has_sea)):
            raise InputError(f"The channel '{channel}' is {module}'s, which this deck does not use.")
        wanted.setdefault(module, []).append(re.sub(r"^B\d", "", name) if module == "BeamDyn" else name)
    _place_gauges(deck, scenario)
    for module, names in wanted.items():
        for file in deck.files(module):
            file.add_channels(names)
    if deck.has_sea and not (sea := deck["SeaState"]).count("NWaveElev"):
        sea.set(NWaveElev=1, WaveElevxi=0, WaveElevyi=0)


def _place_gauges(deck: Deck, scenario: Scenario) -> None:
    """A deck with none gets those of the built-in plants, once a channel needs them."""
    structure = deck["ElastoDyn"]
    families = [found.family for found in map(find_channel, scenario.channels) if found and found.gauge]
    for prefix, count, nodes in (("TwHt", "NTwGages", "TwrGagNd"), ("Spn", "NBlGages", "BldGagNd")):
        if any(family.startswith(prefix) for family in families) and not structure.count(count):
            structure.set(**{key: gauges(scenario.turbine)[key] for key in (count, nodes)})


def usual_channels(deck: Deck) -> dict[str, list[str]]:
    """By module: the standard ones that the deck's modules have, and its platform's and sea's."""
    main, wanted = deck["Fst"], dict[str, list[str]]()
    absent = {
        "AeroDyn": main.number("CompAero") != AERODYN,
        "InflowWind": "InflowWind" not in deck.active_modules or not deck["InflowWind"].count("NWindVel"),
        "ServoDyn": "ServoDyn" not in deck.active_modules,
    }
    for name, channel in standard_channels(deck["ElastoDyn"].count("NumBl")).items():
        if channel.module != "ElastoDyn":
            is_there = not absent[channel.module]
        elif main.number("CompElast") == SIMPLE_ELASTODYN:
            is_there = bool(re.match(_OF_SIMPLE_ELASTODYN, name))
        else:
            is_there = not (main.number("CompElast") == BEAMDYN and re.match(_OF_BLADES, name))
        if is_there:
            wanted.setdefault(channel.module, []).append(name)
    if main.number("CompElast") == BEAMDYN:
        wanted["BeamDyn"] = list(_OF_BEAMDYN)
    if deck.platform_moves:
        wanted["ElastoDyn"] += PLATFORM_CHANNELS
    if deck.has_sea:
        wanted["SeaState"] = ["Wave1Elev"]
    return wanted


def _home(channel: str) -> tuple[str, str]:
    if not re.fullmatch(r"(\w+\.)?[A-Za-z]\w*", channel, re.ASCII):
        raise InputError(f"'{channel}' is not the name of an OpenFAST channel.")
    if "." in channel:
        return split_override(channel)
    guesses = (module for module, start in _PREFIXES.items() if re.match(start, channel, re.IGNORECASE))
    return known.module if (known := find_channel(channel)) else next(guesses, "ElastoDyn"), channel


def derived_channels(channels: dict[str, Array]) -> dict[str, tuple[Array, str]]:
    """Values and units, under ElastoDyn's and ServoDyn's names, of what other modules gave."""
    derived: dict[str, tuple[Array, str]] = {}
    for blade in (blade for blade in "123" if f"B{blade}RootMxr" in channels):
        # BeamDyn's root frame is ElastoDyn's `b`, which pitches; `c` does not.
        own = {name: channels[f"B{blade}{name}"] for name in _OF_BEAMDYN}
        pitch = channels[f"BldPitch{blade}"] * DEGREE
        edge, flap = own["RootMxr"] / 1e3, own["RootMyr"] / 1e3
        moments = {
            "xb": edge,
            "yb": flap,
            **dict(zip(("xc", "yc"), _unpitched(edge, flap, pitch), strict=True)),
        }
        derived |= {f"RootM{axis}{blade}": (values, "kN-m") for axis, values in moments.items()}
        derived |= {f"RootF{axis}b{blade}": (own[f"RootF{axis}r"] / 1e3, "kN") for axis in "xyz"}
        out_of_plane, in_plane = _unpitched(own["TipTDxr"], own["TipTDyr"], pitch)
        derived |= {f"OoPDefl{blade}": (out_of_plane, "m"), f"IPDefl{blade}": (in_plane, "m")}
    if "GenTq" not in channels:  # with no ServoDyn the generator takes no torque
        idle = np.zeros_like(channels["RotSpeed"])
        derived |= {"GenPwr": (idle, "kW"), "GenTq": (idle, "kN-m")}
    return derived


def _unpitched(x: Array, y: Array, pitch: Array) -> tuple[Array, Array]:
    return x * np.cos(pitch) + y * np.sin(pitch), y * np.cos(pitch) - x * np.sin(pitch)
