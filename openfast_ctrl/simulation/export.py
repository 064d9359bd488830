"""A controller and a deck that plain OpenFAST runs: the `export` command as a function."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from openfast_ctrl import __version__
from openfast_ctrl.discon.export import export_library, is_native
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.openfast.plant import deck_version
from openfast_ctrl.plants.openfast.setup import write_deck
from openfast_ctrl.runtime.system import ControlSystem
from openfast_ctrl.simulation.run import make_case
from openfast_ctrl.simulation.settings import HARDWARE, parse_settings
from openfast_ctrl.support.paths import output_folder
from openfast_ctrl.support.types import PathLike
from openfast_ctrl.turbine.description import Turbine


class Export(NamedTuple):
    """Name the files that `export` wrote: the main file of the deck, the library and its input file.

    Example:
        >>> oc.export("nrel5mw", lambda measured: (0.0, 0.0), "exported").needs_python
        True
    """

    deck: Path
    library: Path
    input_file: Path
    needs_python: bool
    """Whether the library is the shim, which starts this Python environment."""


def export(
    turbine: PathLike | Turbine,
    controller: Any,
    out: PathLike,
    *,
    settings: Mapping[str, Any] | None = None,
    controller_input: PathLike | None = None,
    wind: PathLike | float = 13.0,
    turbulence: str | None = None,
    seed: int | None = None,
    duration: float = 60.0,
    deck_set: Mapping[str, Any] | None = None,
    openfast: PathLike | None = None,
    openfast_version: str | None = None,
) -> Export:
    """Write a DISCON library, its input file and a deck that `openfast case.fst` runs in `out`.

    A native law becomes a library with no Python in it, which takes a C compiler. A Python law gets the
    shim. The deck suits the OpenFAST that is found, or else 5.0.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST `.fst` or a `Turbine`.
        controller: A name, `file.py:Class`, a DISCON library, or a class, object or step function.
        out: The folder. A file in it that openfast-ctrl did not write is never replaced.
        settings: The controller's own, and `sensors.*`, `actuators.*` and `wind.*`.
        controller_input: A library's parameter file.
        wind: A wind file, a named wind, or a mean speed (m/s).
        turbulence: With a mean speed, an IEC class (`A`, `B`, `C`) or an intensity (`25%`). None is steady.
        seed: Of the turbulence; 1 by default.
        duration: The deck's simulated time (s).
        deck_set: OpenFAST input values, by `Module.Key`.
        openfast: The executable that the deck is for; otherwise `OPENFAST_EXE`, then PATH.
        openfast_version: The release that the deck is for, such as `4.1`.

    Returns:
        The paths of the deck, the library and its input file, and whether the library needs Python.

    Example:
        >>> oc.export("nrel5mw", lambda measured: (0.0, 0.0), "exported").deck.name
        'case.fst'
    """
    request = {"source": wind, "turbulence": turbulence, "seed": seed}
    values = parse_settings(settings, "an export", ("wind", *HARDWARE))
    case = make_case(turbine, controller, request, values, controller_input, deck_set, duration=duration)
    target = output_folder(out)
    if case.deck and case.deck.resolve().parent == target.resolve():
        raise InputError(f"{target} holds the deck itself, which is never changed. Choose another --out.")
    scenario = case.scenario()
    system = ControlSystem.for_run(case.controller, case.turbine, scenario.wind, duration)
    # Built aside, so that a failure leaves an earlier export whole.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        stages = None if case.controller.is_library else system.stages()
        native = stages is not None and is_native(stages)
        if stages and native:
            title = f"{case.controller.label} for {case.turbine.name}, from openfast-ctrl {__version__}"
            installed = export_library(stages, system.log_step, folder, title)
        else:
            installed = system.install(folder)
        deck = write_deck(scenario, installed, folder, deck_version(openfast, openfast_version))
        for file in folder.iterdir():
            if file.is_file() or file.is_symlink():  # a library in use must not be rewritten in place
                (target / file.name).unlink(missing_ok=True)
        shutil.copytree(folder, target, symlinks=True, dirs_exist_ok=True, copy_function=shutil.copyfile)
    needs_python = not native and system.needs_host
    return Export(target / deck.name, target / installed.library, target / installed.input_file, needs_python)
