"""The files from which another process makes a case's control system again."""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from openfast_ctrl.discon.library import OutsideLibrary
from openfast_ctrl.discon.stages import Feed
from openfast_ctrl.errors import InputError
from openfast_ctrl.runtime.choice import ControllerChoice, choose_controller
from openfast_ctrl.runtime.context import Hardware
from openfast_ctrl.support.text import read_text
from openfast_ctrl.turbine.description import Turbine

FORMAT = 1
RECIPE_FILE = "controller.json"
_FEEDS_FILE = "controller_feeds.npz"
_OBJECT_FILE = "controller.pickle"


class Recipe(NamedTuple):
    choice: ControllerChoice
    turbine: Turbine
    feeds: Sequence[Feed]
    log_step: float


def write_recipe(system: Recipe, folder: Path) -> None:
    choice, source = system.choice, system.choice.source
    recipe: dict[str, Any] = {
        "format": FORMAT,
        **choice.describe(),
        "log_step": system.log_step,
        "working_folder": str(Path.cwd()),
        "python_path": [str(Path(entry).absolute()) for entry in sys.path],
        "feeds": [{"target": feed.target, "dt": feed.dt, "lead": feed.lead} for feed in system.feeds],
        "turbine": system.turbine.model_dump(mode="json"),
    }
    if isinstance(source, OutsideLibrary):
        input_file = source.input_file and str(source.input_file)
        recipe["library"] = {"path": str(source.path), "input_file": input_file, "entry": source.entry}
    elif isinstance(source, bytes):
        (folder / _OBJECT_FILE).write_bytes(cloudpickle.dumps(choice))
    else:
        recipe["source"] = source
    if system.feeds:
        np.savez(folder / _FEEDS_FILE, *(feed.series for feed in system.feeds))
    (folder / RECIPE_FILE).write_text(json.dumps(recipe), encoding="utf-8")


def read_recipe(folder: Path) -> Recipe:
    """It also takes this process to the working folder and import path of the one that wrote it."""
    recipe = json.loads(read_text(folder / RECIPE_FILE, "controller recipe"))
    if recipe["format"] != FORMAT:
        raise InputError(f"{folder / RECIPE_FILE} is from a later release of openfast-ctrl. Upgrade it.")
    # The law finds its modules and data files as it would in the process that asked for the run.
    sys.path.extend(entry for entry in recipe["python_path"] if entry not in sys.path)
    with suppress(OSError):
        os.chdir(recipe["working_folder"])
    feeds = []
    if recipe["feeds"]:
        with np.load(folder / _FEEDS_FILE) as stored:
            feeds = [Feed(series=stored[f"arr_{i}"], **feed) for i, feed in enumerate(recipe["feeds"])]
    turbine = Turbine.model_validate(recipe["turbine"])
    return Recipe(_choice(recipe, folder), turbine, feeds, recipe["log_step"])


def _choice(recipe: dict[str, Any], folder: Path) -> ControllerChoice:
    own = dict(recipe["settings"])
    hardware = Hardware.model_validate({key: own.pop(key) for key in Hardware.model_fields if key in own})
    if "library" in recipe:
        return ControllerChoice(recipe["name"], OutsideLibrary(**recipe["library"]), {}, hardware)
    if "source" in recipe:
        return choose_controller(recipe["source"], own, hardware=hardware)
    # Only the code and its settings are taken from the pickle: the rest may have gained fields since.
    stored = cloudpickle.loads((folder / _OBJECT_FILE).read_bytes())
    return ControllerChoice(recipe["name"], stored.source, stored.settings, hardware)
