"""Units of measurement, however people spell them."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from openfast_ctrl.units import DAY, DEGREE, GRAVITY, HOUR, RPM


class Unit(NamedTuple):
    quantity: str
    factor: float
    """To SI."""


_FOOT, _MILE, _NAUTICAL_MILE, _POUND_FORCE = 0.3048, 1609.344, 1852.0, 4.4482216152605
# Spellings are in the form that `_plain` gives: lower case, with no blanks, dots or dashes.
_TIMES = {
    1e-9: "ns nsec nanos nanosec nanosecond",
    1e-6: "us μs usec μsec micros microsec microsecond",
    1e-3: "ms msec millis millisec millisecond millisekunden мс 毫秒",
    1.0: "s sec sek seg second seconde sekunde sekunden sekunder segundo secondi с сек 秒",
    60.0: "min minute minuten minutter minuto minuti мин 分钟",
    HOUR: "h hr hour heure stunde stunden hora uur ч 小时",
    DAY: "d day tage jour dia",
}
_LENGTHS = {
    1e-6: "μm um",
    1e-3: "mm",
    1e-2: "cm",
    1.0: "m meter metre metro м 米",
    1e3: "km kilometer kilometre км",
    _FOOT: "ft feet foot",
    _MILE: "mi mile",
}
_ANGLES = {DEGREE: "deg degree ° grad degres grado", 1.0: "rad radian"}
_FORCES = {1.0: "n newton", 1e3: "kn", 1e6: "mn", _POUND_FORCE: "lbf"}
_OTHERS = {
    "speed": {
        1.0: "mps",
        1e3 / HOUR: "kph kmph km/t km/u",
        _MILE / HOUR: "mph",
        _FOOT: "fps",
        _NAUTICAL_MILE / HOUR: "kt knt knot knoten knop knob noeud nœud nudo",
    },
    "angular speed": {RPM: "rpm r/min rev/min u/min tr/min 1/min min1", 2 * math.pi: "rps rev/s"},
    "acceleration": {1.0: "m/s2 ms2 m/s/s m/sec2", GRAVITY: "g"},
    "angular acceleration": {1.0: "rad/s2", DEGREE: "deg/s2 °/s2"},
    "moment": {1.0: "nm", 1e3: "knm", 1e6: "mnm", 1e-3: "nmm", _POUND_FORCE * _FOOT: "lbfft ftlbf ftlb lbft"},
    "power": {1.0: "w watt", 1e3: "kw kilowatt", 1e6: "mw megawatt", 1e9: "gw"},
    "energy": {1.0: "j", HOUR: "wh", 1e3 * HOUR: "kwh", 1e6 * HOUR: "mwh"},
    "stress": {1.0: "pa", 1e3: "kpa", 1e6: "mpa n/mm2", 1e9: "gpa", 1e3 * _POUND_FORCE / 0.0254**2: "ksi"},
    "frequency": {1.0: "hz"},
    "share": {1.0: "pu perunit", 0.01: "% pct percent"},
}


def _spellings(quantity: str, table: dict[float, str]) -> dict[str, Unit]:
    units = {word: Unit(quantity, factor) for factor, words in table.items() for word in words.split()}
    return {word + "s": unit for word, unit in units.items() if len(word) > 2 or word in ("hr", "kt")} | units


def _rates(quantity: str, amounts: dict[float, str]) -> dict[str, Unit]:
    times = _spellings("time", {factor: _TIMES[factor] for factor in (1.0, 60.0, HOUR)})
    return {
        spelling: Unit(quantity, amount.factor / time.factor)
        for above, amount in _spellings("", amounts).items()
        for below, time in times.items()
        for spelling in (f"{above}/{below}", f"{above}per{below}", f"{above}{below}1")
    }


_UNITS = _rates("speed", _LENGTHS) | _rates("angular speed", _ANGLES)
for _quantity, _table in {
    "length": _LENGTHS,
    "time": _TIMES,
    "angle": _ANGLES,
    "force": _FORCES,
    **_OTHERS,
}.items():
    _UNITS |= _spellings(_quantity, _table)
# Names of columns cannot hold a slash, so `m_s` and `ms` are a speed where one is expected. `kn` is then a knot.
_EXPECTED = {(unit.quantity, word.replace("/", "")): unit for word, unit in _UNITS.items()}
_EXPECTED["speed", "kn"] = _UNITS["kt"]


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("é", "e").replace("è", "e")
    return re.sub(r"[\s_.·⋅*^{}()\[\]−–-]", "", text.replace("∕", "/"))


@lru_cache(maxsize=4096)
def parse_unit(text: str, expected: str | None = None) -> Unit | None:
    """None where the text is no unit that we know, or none of the `expected` quantity."""
    plain = _plain(text)
    unit = _UNITS.get(plain)
    if expected and not (unit and unit.quantity == expected):
        unit = None if "/" in plain or text.strip() == "kN" else _EXPECTED.get((expected, plain))
    if unit and re.match(r"[(\[\s]*m(N|W|Pa)", text):  # milli only where the letter case is deliberate
        return unit._replace(factor=unit.factor * 1e-9)
    return unit


def is_unstated(text: str) -> bool:
    return _plain(text) in ("", "/", "?", "none", "n/a")


def same_unit(first: str, second: str) -> bool:
    one, other = parse_unit(first), parse_unit(second)
    if one and other and one.quantity == other.quantity:
        return math.isclose(one.factor, other.factor)
    if one or other:
        # OpenFAST's middle dot is often spoilt by another code page.
        spoilt = [parse_unit(re.sub("[\ufffd?Â]", "", text)) for text in (first, second)]
        return spoilt[0] == spoilt[1]
    # Of units that we do not know, only a prefix's letter case matters: mV is not MV.
    prefixes = {text.strip("([ ")[:1] for text in (first, second)}
    return _plain(first) == _plain(second) and prefixes != {"m", "M"}
