"""Plants by name."""

import os
from collections.abc import Mapping
from typing import Any

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.support.validation import nest, validate

PLANTS = ("auto", "openfast", "aeroelastic", "reduced")


def choose_plant(
    name: str = "auto",
    settings: Mapping[str, Any] | None = None,
    *,
    openfast: str | os.PathLike[str] | None = None,
    openfast_version: str | None = None,
) -> Plant:
    """`auto` is OpenFAST where it is found, and the aeroelastic plant otherwise."""
    name = name.strip().lower()
    if name not in PLANTS:
        raise unknown("plant", name, PLANTS)
    if name == "reduced":
        from openfast_ctrl.plants.reduced import ReducedPlant, ReducedSettings

        return ReducedPlant(validate(ReducedSettings, nest(settings or {}), "Settings of the reduced plant"))
    if settings:
        raise InputError(f"'plant.{next(iter(settings))}' is a setting of the reduced plant only.")
    if name != "aeroelastic":
        from openfast_ctrl.plants.openfast.executable import find_openfast
        from openfast_ctrl.plants.openfast.plant import OpenFastPlant

        if name == "openfast" or find_openfast(openfast):
            return OpenFastPlant(openfast, openfast_version)
    from openfast_ctrl.plants.aeroelastic import AeroelasticPlant

    return AeroelasticPlant()
