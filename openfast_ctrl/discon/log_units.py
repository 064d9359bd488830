"""The units in which a law's channels can be written. Its own values are always in SI."""

import math
import re
from functools import cache

from openfast_ctrl.units import DAY, DEGREE, HOUR, RPM

_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6}
_PREFIXED = dict.fromkeys(
    ("m", "s", "N", "Nm", "Nms", "W", "J", "Pa", "Hz", "rad", "V", "A", "VA", "var"), 1.0
)
_PREFIXED |= {"Wh": HOUR, "Ah": HOUR}
_SYMBOLS = {
    prefix + symbol: scale * factor
    for prefix, scale in _PREFIXES.items()
    for symbol, factor in _PREFIXED.items()
}
_SYMBOLS |= {"cm": 0.01, "kg": 1.0, "kgm": 1.0, "t": 1e3, "K": 1.0, "bar": 1e5, "%": 0.01, "1": 1.0}
_SYMBOLS |= {"min": 60.0, "h": HOUR, "d": DAY, "KN": 1e3, "KNm": 1e3, "KW": 1e3, "kw": 1e3}
# Words are read in any case, and in the plural.
_WORDS = {"deg": DEGREE, "degree": DEGREE, "rpm": RPM, "rev": 2 * math.pi, "percent": 0.01, "hour": HOUR}
_WORDS |= dict.fromkeys(("rad", "radian", "sec", "second"), 1.0)
# What has no SI form is written as it is.
_WORDS |= dict.fromkeys(("pu", "count", "step", "cycle", "flag", "bool", "ratio", "none", "db", "dba"), 1.0)
_AS_IT_IS = ("-", "(-)", "[-]", "p.u.", "dB(A)")
_TERM = re.compile(r"([A-Za-z%]+|1)(?:(?:\^|\*\*)(-?\d)|(\d))?(?:[-*.](?=.)|$)")


@cache
def to_si(unit: str) -> float | None:
    """The SI value of one such unit, as in `kN-m/s`, `kNm` or `deg/s^2`; None if it is not known."""
    if unit in _AS_IT_IS:
        return 1.0
    factor = 1.0
    for index, product in enumerate(unit.split("/")):
        product, at = re.sub(r"^\((.*)\)$", r"\1", product), 0
        while not at or at < len(product):
            if not (term := _TERM.match(product, at)):
                return None
            word = term[1].lower()
            size = _SYMBOLS.get(term[1]) or _WORDS.get(word) or _WORDS.get(word.removesuffix("s"))
            if size is None:
                return None
            power = size ** int(term[2] or term[3] or 1)
            factor, at = factor / power if index else factor * power, term.end()
    return factor
