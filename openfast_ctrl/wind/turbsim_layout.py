"""The layouts of TurbSim's input file since version 1.5: any of them read, and the installed one written."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.support.text import is_text, read_text

# Today's lines, in order. `|` is a divider and `.` a free line; a key with no value must be supplied.
_ENTRIES = """
. . | Echo=False RandSeed1 RandSeed2=RanLux WrBHHTP=False WrFHHTP=False WrADHH=False WrADFF=True WrBLFF=False
WrADTWR=False WrHAWCFF=False WrFMTFF=False WrACT=False ScaleIEC=0
. | NumGrid_Z NumGrid_Y TimeStep AnalysisTime UsableTime HubHt GridHeight GridWidth VFlowAng HFlowAng
. | TurbModel UserFile=unused IECstandard IECturbc IEC_WindType ETMc WindProfileType ProfileFile=unused RefHt URef
ZJetMax=default PLExp Z0
. | Latitude=default RICH_NO=0.05 UStar=default ZI=default PC_UW=default PC_UV=default PC_VW=default
. | SCMod1=default SCMod2=default SCMod3=default InCDec1=default InCDec2=default InCDec3=default CohExp=default
. | CTEventPath=unused CTEventFile=les Randomize=True DistScl=1 CTLy=0.5 CTLz=0.5 CTStartTime=30
""".split()  # noqa: SIM905
DEFAULTS = {key: value for key, _, value in (entry.partition("=") for entry in _ENTRIES) if value} | {
    "Clockwise": "True"
}
_TODAY = " ".join(entry.partition("=")[0] for entry in _ENTRIES)
_WITH_CLOCKWISE = _TODAY.replace("WrHAWCFF WrFMTFF WrACT", "WrFMTFF WrACT Clockwise")
_VERSION_1 = re.sub(r"Echo |UserFile |ProfileFile |\. \| SCMod1 SCMod2 SCMod3 ", "", _WITH_CLOCKWISE)
_LAYOUTS = [layout.split() for layout in (_TODAY, _WITH_CLOCKWISE, _VERSION_1)]
_KEYS = {key.lower(): key for layout in _LAYOUTS for key in layout if key not in ".|"}
_VALUE = re.compile(
    r"""\s*("[^"]*"|'[^']*'|[“”][^“”]*[“”]|\S+?(?=[,;]?(?:\s|$)|,[A-Za-z]|!))"""
    r"""[\s,;!]*(?:[-+.\d]\S*\s+)?(\w*)"""
)


class Entry(NamedTuple):
    line: int
    value: str


def is_turbsim_input(file: Path) -> bool:
    if not (file.is_file() and is_text(file)):
        return False
    with file.open("rb") as stream:
        return bool(re.search(rb"(?i)RandSeed1|NumGrid_Z", stream.read(8192).replace(b"\0", b"")))


def input_values(path: Path) -> dict[str, Entry]:
    """Each key's value. TurbSim goes by a line's position, and so does this, unless lines were added or lost."""
    lines = read_text(path, "TurbSim input").split("\n")
    found = {n: match for n, line in enumerate(lines, 1) if (match := _VALUE.match(line))}
    values = {n: Entry(n, match[1].strip("\"'“”").strip()) for n, match in found.items()}
    labels: dict[str, int] = {}
    for number, match in found.items():
        if number > 2 and match[2].lower() in _KEYS and not match[1].startswith(("--", "==", "#")):
            labels.setdefault(_KEYS[match[2].lower()], number)
    layout = _layout_of(labels, values)
    places = {key: number for number, key in enumerate(layout, 1) if key not in ".|"}
    moved = {key: number for key, number in labels.items() if number != places.get(key)}
    if (
        moved
        and all(key in places for key in moved)
        and {places[key] for key in moved} == set(moved.values())
    ):
        key, number = next(iter(moved.items()))
        warnings.warn(
            f"{path}, line {number} is labelled {key}, but TurbSim reads by position, "
            f"so it is read as {layout[number - 1]}.",
            OpenfastCtrlWarning,
            stacklevel=2,
        )
    elif moved:
        places = _between_labels(places, labels) | labels
    return {key: values[number] for key, number in places.items() if number in values}


def _layout_of(labels: Mapping[str, int], values: Mapping[int, Entry]) -> list[str]:
    if labels.keys() & {"Echo", "UserFile", "SCMod1"} or re.match(
        r"\.?[tf]", values.get(4, Entry(4, "")).value, re.I
    ):
        return _LAYOUTS["Clockwise" in labels]
    return _LAYOUTS[2]


def _between_labels(places: Mapping[str, int], labels: Mapping[str, int]) -> dict[str, int]:
    """The lines of keys whose labels are reworded, where the known labels on both sides have moved alike."""
    shifts = [(places[key], labels[key] - places[key]) for key in places if key in labels]
    found = {}
    for key, place in places.items():
        before = [shift for other, shift in shifts if other < place][-1:]
        after = [shift for other, shift in shifts if other > place][:1]
        if before and before == after and place + before[0] not in labels.values():
            found[key] = place + before[0]
    return found


def format_values(values: Mapping[str, object], with_clockwise: bool = False) -> str:
    """`with_clockwise` is for a TurbSim that is older than its HAWC2 output."""
    lines, known = [], DEFAULTS | dict(values)
    for key in _LAYOUTS[with_clockwise][1:]:
        if key not in ".|" and key not in known:
            raise InputError(f"it has no line for {key}. Is it a TurbSim input file?")
        value = str(known.get(key, ""))
        value = f'"{value}"' if re.search(r"[\s,/;]|^$", value) else value
        lines.append({".": "", "|": "----"}[key] if key in ".|" else f"{value:20} {key}")
    return "\n".join(["---- TurbSim v2 input, written by openfast-ctrl ----", *lines, ""])
