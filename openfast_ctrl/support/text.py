"""The one place where files that people save or type are read and decoded."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError, suggest, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing_file(path: str | os.PathLike[str], kind: str = "file") -> Path:
    """The path, or an error that offers the nearest name in its folder."""
    file = Path(path).expanduser()
    if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on an over-long name)
        return file
    if os.path.isdir(file):  # noqa: PTH112
        raise InputError(f"The {kind} {file} is a folder.")
    neighbours = os.listdir(file.parent) if os.path.isdir(file.parent) else []  # noqa: PTH112, PTH208
    hint = suggest(file.name, neighbours)
    raise InputError(f"The {kind} {file} does not exist." + (f" {hint}" if hint.startswith("Did") else ""))


def read_bytes(path: str | os.PathLike[str], kind: str = "file") -> bytes:
    file = existing_file(path, kind)
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {file}: {error.strerror}.") from None


def decode(data: bytes) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Unmarked UTF-16 shows as a NUL beside every ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return data.decode("utf-16-le", errors="replace")
    if even.count(0) > 0.8 * len(even) and not odd.count(0):
        return data.decode("utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # A byte at a time, since a file edited in two programs can hold both.
        text = data.decode("utf-8", errors="surrogateescape")
        return text.translate({0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)})


def is_text(file: Path) -> bool:
    with file.open("rb") as stream:
        return "\0" not in _decode(stream.read(4096))


def read_text(path: str | os.PathLike[str], kind: str = "file") -> str:
    return decode(read_bytes(path, kind))


def read_toml(path: str | os.PathLike[str], kind: str = "file") -> dict[str, Any]:
    data = read_bytes(path, kind)
    text = decode(data)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write Windows paths in single quotes or with forward slashes." if "\\" in text else ""
        raise InputError(f"The {kind} {path} is not valid TOML: {error}.{hint}") from None
    # A Western word has few accents in a row, and a word in another script's code page has nothing else.
    words = re.findall(r"[^\x00-\x7f]{3,}", str(tables)) if b"\0" not in data else []
    if garbled := [word for word in words if word in text and word.encode() not in data]:
        warn(
            f"The {kind} {path} is not UTF-8, and read as Windows-1252 it has '{garbled[0]}'. Save it as UTF-8."
        )
    return tables


def fortran_float(word: str) -> float:
    """A number as Fortran writes it too: `1.5D+03`, or `1.5-103` with no room for the letter."""
    try:
        return float(word.replace("_", "?"))
    except ValueError:
        return float(re.sub(r"(?<=[\d.])(?:[dDqQ]|(?=[-+]\d+$))", "e", word.replace("_", "?"), count=1))


def find_file(name: str, folder: Path) -> Path | None:
    """The file that a deck or settings file means by `name`, as Windows would find it.

    Either slash and any letter case will do. A path from another computer is looked for in `folder`.
    """
    path = name.strip().replace("\\", "/")
    if os.path.isfile(folder / path):  # noqa: PTH113
        return folder / path
    parts = path.split("/")
    foreign = re.match(r"/|[A-Za-z]:/", path)
    for start in range(1, len(parts)) if foreign else [0]:
        place = folder
        for part in parts[start:]:
            names = os.listdir(place) if os.path.isdir(place) else []  # noqa: PTH112, PTH208
            place /= part if part in names else next((n for n in names if n.lower() == part.lower()), part)
        if os.path.isfile(place):  # noqa: PTH113
            return place
    return None
