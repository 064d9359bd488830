"""The `@file` lines with which OpenFAST reads one file into another."""

import re
from pathlib import Path

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import find_file, read_text

# `@name`, `@"name" text`, `@5 in name` or `@5-9 in name`.
_INCLUDE = re.compile(
    r"""\s*@\s*(?:(\d+)(?:-(\d+))?\s+in\s+)?(?:"([^"]+)"|'([^']+)'|([^!#%]+))""", re.IGNORECASE
)
# An airfoil's outline holds nothing that we read, and `openfast_io` expects it as this one line.
_OUTLINE = re.compile(r"""\s*@(["'])[^"']+\1\s+NumCoords\b""", re.IGNORECASE)
_MAX_LINES = 1_000_000


def read_lines(path: Path, within: tuple[Path, ...] = ()) -> tuple[list[str], list[Path]]:
    """A file's lines with those that it includes in their place, and the files that they came from.

    An include whose file is absent stays as it is, since only OpenFAST may need it.
    """
    text = read_text(path, "deck file")
    if "@" not in text:
        return text.split("\n"), []
    if path.resolve() in within:
        raise InputError(f"{path} includes itself.")
    lines, included = [], []
    for line in text.split("\n"):
        match = None if _OUTLINE.match(line) else _INCLUDE.match(line)
        if not (match and (file := find_file(match[3] or match[4] or match[5], path.parent))):
            lines.append(line)
            continue
        first, last = int(match[1] or 1), int(match[2] or 0)
        inner, nested = read_lines(file, (*within, path.resolve()))
        lines += "\n".join(inner[first - 1 : last or None]).rstrip("\n").split("\n")
        included += [file.resolve(), *nested]
        if len(lines) > _MAX_LINES:
            raise InputError(f"{path} has more than {_MAX_LINES:,} lines with those that it includes.")
    return lines, included
