"""TurbSim's input file, read into a `Turbulence` and written from one."""

import re
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import fortran_float, read_text
from openfast_ctrl.support.validation import validate
from openfast_ctrl.wind.iec import Turbulence

# The file's lines, in order. `|` is a divider and `.` a free line; a key with no value must be supplied.
_LAYOUT = """
. . | Echo=False RandSeed1 RandSeed2=RanLux WrBHHTP=False WrFHHTP=False WrADHH=False WrADFF=True WrBLFF=False
WrADTWR WrHAWCFF=False WrFMTFF=False WrACT=False ScaleIEC
. | NumGrid_Z NumGrid_Y TimeStep AnalysisTime UsableTime HubHt GridHeight GridWidth VFlowAng HFlowAng
. | TurbModel UserFile=unused IECstandard IECturbc IEC_WindType ETMc WindProfileType ProfileFile=unused RefHt URef
ZJetMax=350 PLExp Z0
. | Latitude=default RICH_NO=0.05 UStar=default ZI=default PC_UW=default PC_UV=default PC_VW=default
. | SCMod1=default SCMod2=default SCMod3=default InCDec1=default InCDec2=default InCDec3=default CohExp=default
. | CTEventPath=unused CTEventFile=les Randomize=True DistScl=1 CTLy=0.5 CTLz=0.5 CTStartTime=30
""".split()  # noqa: SIM905
_NUMBERS = {
    "RandSeed1": "seed",
    "ScaleIEC": "scaling",
    "NumGrid_Z": "rows",
    "NumGrid_Y": "columns",
    "TimeStep": "time_step",
    "AnalysisTime": "analysis_time",
    "HubHt": "hub_height",
    "GridHeight": "height",
    "GridWidth": "width",
    "VFlowAng": "upflow",
    "HFlowAng": "direction",
    "RefHt": "reference_height",
    "URef": "reference_speed",
    "ETMc": "etm_c",
    "PLExp": "exponent",
    "Z0": "roughness",
}
_WORDS = {"TurbModel": "spectrum", "IECturbc": "level", "WindProfileType": "profile"}
_OTHER_OUTPUTS = ("WrBHHTP", "WrFHHTP", "WrADHH", "WrBLFF", "WrHAWCFF", "WrFMTFF", "WrACT")
_LINE = re.compile(r"""\s*("[^"]*"|'[^']*'|\S+)[\s,;]+(\w+)""")


def format_input(spec: Turbulence) -> str:
    values: dict[str, Any] = {key: getattr(spec, field) for key, field in (_NUMBERS | _WORDS).items()}
    values |= {
        "WrADTWR": spec.tower_points,
        "UsableTime": spec.usable_time or "ALL",
        "IECstandard": f"1-ED{spec.edition}",
        "IECturbc": spec.level.rstrip("%"),
        "IEC_WindType": "NTM" if spec.wind_type == "NTM" else f"{spec.turbine_class}{spec.wind_type}",
    }
    lines = []
    for key, _, default in (entry.partition("=") for entry in _LAYOUT):
        lines.append({".": "", "|": "----"}[key] if key in ".|" else f"{default or values[key]!s:20} {key}")
    return "\n".join(["---- TurbSim v2 input, written by openfast-ctrl ----", *lines[1:], ""])


def input_values(path: Path) -> dict[str, tuple[int, str]]:
    """Each key's line number and value. A line whose key is reworded is known by its position."""
    lines = read_text(path, "TurbSim input").split("\n")
    keys = [entry.partition("=")[0] for entry in _LAYOUT]
    spelling = {key.lower(): key for key in (*keys, "Clockwise") if key not in ".|"}
    values: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(lines[2:], 3):
        match = _LINE.match(line)
        if match and match[2].lower() in spelling:
            values.setdefault(spelling[match[2].lower()], (number, match[1].strip("\"',;")))
    if all(keys[number - 1 : number] == [key] for key, (number, _) in values.items()):
        for number, (key, line) in enumerate(zip(keys, lines, strict=False), 1):
            if key not in ".|" and (match := _LINE.match(line + " _")):
                values.setdefault(key, (number, match[1].strip("\"',;")))
    return values


class _Input:
    def __init__(self, path: Path) -> None:
        self.path, self.values = path, input_values(path)

    def word(self, key: str, default: str | None = None) -> str:
        if key not in self.values and default is None:
            raise InputError(f"{self.path} has no line for {key}. Is it a TurbSim input file?")
        return self.values.get(key, (0, default or ""))[1].upper()

    def place(self, key: str) -> str:
        return f"{self.path}, line {self.values[key][0]}: {key} is '{self.values[key][1]}'"

    def number(self, key: str) -> float:
        word = self.word(key)
        try:
            return fortran_float(word)
        except ValueError:
            hint = " Use a point for decimals." if "," in word else ""
            raise InputError(f"{self.place(key)}, which is not a number.{hint}") from None

    def flag(self, key: str) -> bool:
        word = self.word(key, "FALSE").strip(".")
        if word not in ("TRUE", "T", "FALSE", "F"):
            raise InputError(f"{self.place(key)}, not True or False.")
        return word.startswith("T")

    def require(self, key: str, pattern: str, default: str | None = None) -> re.Match[str]:
        match = re.fullmatch(pattern, self.word(key, default))
        if match is None:
            raise self.unsupported(key)
        return match

    def unsupported(self, key: str) -> InputError:
        return InputError(
            f"{self.place(key)}, which the built-in generator does not support. Use real TurbSim "
            "(--generator turbsim; `conda install -c conda-forge openfast` brings it), or change that line."
        )


def read_input(path: Path) -> Turbulence:
    """Refuses, by name, each option that the built-in generator would otherwise ignore."""
    file = _Input(path)
    spectrum = file.require("TurbModel", "IECKAI|IECVKM")[0]
    for key in filter(file.flag, _OTHER_OUTPUTS):
        raise file.unsupported(key)
    standard = file.require("IECstandard", r"(1|3)(?:-?ED([23]))?")
    kind = file.require("IEC_WindType", r"NTM|([123])(ETM|EWM1|EWM50)")
    extreme = (kind[2] or "").startswith("EWM")
    fields: dict[str, Any] = {
        "spectrum": spectrum,
        "edition": int(standard[2] or (3 if spectrum == "IECKAI" else 2)) if standard[1] == "1" else 3,
        "level": re.sub(r"(?<=[\d.])$", "%", file.require("IECturbc", r"[ABC]|[\d.]+%?")[0]),
        "wind_type": kind[2] or "NTM",
        "turbine_class": int(kind[1] or 1),
        "profile": file.require("WindProfileType", "(PL|LOG|IEC)|DEFAULT")[1] or "IEC",
        "exponent": 0.11 if extreme else 0.14 if standard[1] == "3" else 0.2,
        "reference_speed": 1.0,  # unused by the extreme wind model
        "usable_time": None if file.word("UsableTime") == "ALL" else file.number("UsableTime"),
        "tower_points": file.flag("WrADTWR"),
        "coherence": [_coherence(file, component) for component in "123"],
    }
    optional = ("ETMc", "PLExp", "Z0", *(["URef"] if extreme else []))
    for key, field in _NUMBERS.items():
        if key not in optional or file.word(key) != "DEFAULT":
            fields[field] = file.number(key)
    if not re.fullmatch("RANLUX|RNSNLW", file.word("RandSeed2")):  # a second seed is part of the seed
        fields["seed"] = abs(fields["seed"]) + 2**32 * (1 + abs(file.number("RandSeed2")) % 2**20)
    fields |= {name: int(fields[name]) for name in ("scaling",) if fields[name] in (0, 1, 2)}
    try:
        return validate(Turbulence, fields, str(path))
    except InputError as error:
        names = {
            f"'{field}'": key for key, field in (_NUMBERS | _WORDS | {"UsableTime": "usable_time"}).items()
        }
        raise InputError(re.sub(r"'\w+'", lambda name: names.get(name[0], name[0]), str(error))) from None


def _coherence(file: _Input, component: str) -> tuple[float, float] | bool:
    model = file.require(f"SCMod{component}", "DEFAULT|IEC|NONE", "DEFAULT")[0]
    if model == "NONE" or (model == "DEFAULT" and component != "1"):
        return False
    constants = file.require(f"InCDec{component}", r"DEFAULT|([\d.E+-]+)(?:[\s,]+([\d.E+-]+))?", "DEFAULT")
    try:
        return True if constants[1] is None else (abs(float(constants[1])), float(constants[2] or 0))
    except ValueError:
        raise file.unsupported(f"InCDec{component}") from None
