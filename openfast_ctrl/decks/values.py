"""Values in the form in which OpenFAST reads them."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from openfast_ctrl.decks.fields import TOKEN
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import fortran_float

_LOGICAL = {"true": True, "t": True, "false": False, "f": False}
# Switches and counts, which Fortran reads as integers.
_WHOLE = re.compile(
    r"Comp[A-Z]\w+|\w*(Mode?|mode|Method|Nodes|Nds?|Iter|Gages|Outs|Cntrl|Contrl|Type|InpSt)|Num[A-Z]\w*|InCol_\w+"
    r"|ModCoupling|InterpOrder|NRotors|MHK|NWindVel|NWave(Elev|Kin)|TwrPotent|TwrShadow|GenModel|DLL_NumTrq"
    r"|WaveSeed\(\d\)|NTwCMass|Nmodes|NDiv|order_elem|quadrature|DecFact|N[XYZ]|n[xyz]"
)
_LISTS = re.compile(r"List|Nd$|Times|Distance|[xyz]i$")
# These take a word as well as a number.
_WORDS = {"WaveMod": r"1P[-+]?[\d.]+", "WaveSeed(2)": "RANLUX"}


def unquoted(token: str) -> str:
    return token.lstrip("@").strip("\"'")


def logical(word: str) -> bool | None:
    return _LOGICAL.get(word.lower().strip("."))


def is_number(word: str) -> bool:
    try:
        fortran_float(word)
    except ValueError:
        return False
    return True


def literal(value: object) -> str:
    """A Python value as OpenFAST reads it, to its last digit."""
    if isinstance(value, str | Path):
        return f'"{value}"'
    if isinstance(value, list | tuple):
        return ", ".join(map(literal, value))
    return repr(float(value) + 0.0).removesuffix(".0") if isinstance(value, float) else str(value)


def as_typed(overrides: Mapping[str, Any] | None) -> dict[str, str]:
    """The values of a `deck_set` as they would be typed after `--deck-set`."""
    plain = {
        name: value.tolist() if hasattr(value, "tolist") else value
        for name, value in (overrides or {}).items()
    }
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        for name, value in plain.items()
    }


def in_form_of(label: str, old: list[str], text: str) -> str:
    """What a user typed, in the type of the field whose value is now the tokens `old`."""
    words = [unquoted(word) for word in TOKEN.findall(text.strip().removeprefix("[").removesuffix("]"))]
    if "\n" in text or not words:
        raise InputError(f"The value for {label} must be one line of text.")
    if logical(old[0]) is not None:
        flags = [logical({"0": "f", "1": "t"}.get(word, word)) for word in words]
        if None in flags or len(flags) > len(old):
            raise InputError(f"{label} takes True or False, not '{text}'.")
        return literal(flags)
    is_name = unquoted(old[0]).lower() != "default" and old[0][0] in "\"'"
    if all(map(is_number, words)) and not is_name:
        if len(words) > 1 and len(old) == 1 and not _LISTS.search(label):
            raise InputError(f"{label} takes one value, not '{text}'. Use a point for decimals.")
        return ", ".join(_number(label, word) for word in words)
    if label in _WORDS and re.fullmatch(_WORDS[label], words[0], re.IGNORECASE):
        return words[0]
    if words[0].lower() != "default" and (is_number(old[0]) or unquoted(old[0]).lower() == "default"):
        if logical(words[0]) is None or is_number(old[0]):
            raise InputError(f"{label} takes a number, not '{text}'.")
        return literal(logical(words[0]))
    return literal(words if label.endswith("StCfiles") else unquoted(text.strip()))


def _number(label: str, word: str) -> str:
    value = fortran_float(word)
    if not math.isfinite(value):
        raise InputError(f"{label} takes a finite number, not '{word}'.")
    if _WHOLE.fullmatch(label) and not value.is_integer():
        raise InputError(f"{label} takes a whole number, not '{word}'.")
    # A real field reads `2` too, but an integer one fails on `2.0`.
    return literal(value) if value.is_integer() or not word.isascii() else word
