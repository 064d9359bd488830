"""Turbine files: the built-in ones by name, and a user's own by path."""

import os
from functools import cache
from pathlib import Path

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.support.paths import data_folder
from openfast_ctrl.support.text import read_toml
from openfast_ctrl.support.validation import validate
from openfast_ctrl.turbine.description import Turbine

FORMAT = 1


def turbine_names() -> list[str]:
    return sorted(file.stem for file in data_folder("turbine_models").glob("*.toml"))


def read_turbine_file(source: str | os.PathLike[str]) -> Turbine:
    """A built-in turbine by name, or a turbine file."""
    name = str(source)
    if name.lower() in turbine_names():
        return _built_in(name.lower())
    if Path(name).suffix.lower() != ".toml" and not Path(name).exists():
        raise unknown("turbine", name, turbine_names())
    return _read(Path(name))


@cache
def _built_in(name: str) -> Turbine:
    return _read(data_folder("turbine_models") / f"{name}.toml")


def _read(path: Path) -> Turbine:
    figures = read_toml(path, "turbine file")
    version = figures.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}; this release reads format {FORMAT}. Upgrade it.")
    return validate(Turbine, {"name": path.stem, **figures}, str(path))
