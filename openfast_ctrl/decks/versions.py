"""OpenFAST's releases, and which of them read the same input files."""

import re
from typing import NamedTuple

from openfast_ctrl.errors import InputError


class Version(NamedTuple):
    major: int
    minor: int

    def __str__(self) -> str:
        return f"{self.major}.{self.minor}"

    @property
    def deck_generation(self) -> "Version":
        """The first release that reads the same input files."""
        return next(generation for generation in GENERATIONS if self >= generation)


GENERATIONS = (Version(5, 0), Version(4, 2), Version(4, 0), Version(3, 5))


def parse_version(text: str) -> Version:
    match = re.fullmatch(r"v?(\d+)(?:\.(\d+|x))?(?:\.\d+)?", text.strip(), re.IGNORECASE)
    version = match and Version(int(match[1]), int(match[2]) if (match[2] or "").isdigit() else 0)
    if not version or not GENERATIONS[-1] <= version < (6, 0):
        raise InputError(f"OpenFAST '{text}' is not supported. Releases 3.5, 4.x and 5.x are.")
    return version
