"""The key of a case: a hash of all that is known, before the run, to shape it."""

import dataclasses
import hashlib
import json
import os
import time
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy

from openfast_ctrl.decks.copying import files_of
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.result import FORMAT
from openfast_ctrl.study.sea_states import SEED_KEY
from openfast_ctrl.support.cache_keys import program_digest
from openfast_ctrl.support.paths import PACKAGE, code_fingerprint, file_digest
from openfast_ctrl.wind import request

NUMERICS = {library.__name__: library.__version__ for library in (np, scipy, numba)}
_HASHED_APART = ("turbine", "controller", "wind", "deck")
_LOOK_EVERY = 1.0  # s


class CaseKeys:
    """For one study on one plant. What cases share is hashed once, so it counts as it was at the start."""

    def __init__(self, plant: Plant) -> None:
        # The host of a Python controller is started by name, so no import leads to it.
        code = code_fingerprint("simulation.running", "runtime.hosting", type(plant).__module__)
        self.plant = plant
        self._executable: Path | None = getattr(plant, "executable", None)
        self._program = self._executable and program_digest(self._executable)
        self._common = [FORMAT, code, NUMERICS, plant.name, plant.version, self._program]
        self._wind, self._code = cache(request.fingerprint), cache(code_fingerprint)
        self._controllers: dict[int, tuple[str, object]] = {}
        self._decks: dict[Any, list[Path]] = {}
        self._places: dict[str, str] = {}
        self._digests: dict[Path, str] = {}

    def __call__(self, case: Case) -> str:
        if id(case.controller) not in self._controllers:  # it is kept, so that no other gets its id
            self._controllers[id(case.controller)] = self._identity(case.controller), case.controller
        for file, digest in case.controller.traits.files.items():
            self._digests.setdefault(file, digest)
        for file in set(self.inputs(case)) - self._digests.keys():
            self._digests[file] = file_digest(file)
        own = {f.name: getattr(case, f.name) for f in dataclasses.fields(case) if f.name not in _HASHED_APART}
        parts = [
            case.turbine.fingerprint,
            self._controllers[id(case.controller)][0],
            [self._digests[file] for file in self.inputs(case)],
            self._wind(case.wind, case.turbine, case.duration),
            own,
            case.own_control,
        ]
        text = json.dumps([*self._common, *parts], sort_keys=True, default=repr)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def _identity(self, choice: ControllerChoice) -> str:
        # Workers import our laws as they are on disk, which may be newer than what this process loaded.
        identity = choice.fingerprint + self._code(
            *(name for name in choice.traits.uses if name.startswith(f"{PACKAGE.name}."))
        )
        # Two copies of one law may read different files beside them, so they cannot share their runs.
        place = repr([*choice.code.sources, *choice.files])
        return identity if self._places.setdefault(identity, place) == place else identity + place

    def inputs(self, case: Case) -> list[Path]:
        """The user's files that every run reads afresh: the deck's, the wind's and the controller's."""
        name = (
            case.deck,
            case.own_wind,
            tuple(item for item in case.deck_overrides.items() if item[0] != SEED_KEY),
        )
        if name not in self._decks:
            self._decks[name] = files_of_deck(case)
        return [*self._decks[name], *case.controller.files, *case.wind.files]

    def changed(self, case: Case) -> Path | None:
        """A file of the case that is no longer what its key says."""
        if self._executable and not (
            self._executable.exists() and program_digest(self._executable) == self._program
        ):
            return self._executable
        differing = (
            f for f in self.inputs(case) if not f.is_file() or file_digest(f) != self._digests.get(f)
        )
        return next(differing, None)


def files_of_deck(case: Case) -> list[Path]:
    return files_of(case.deck, case.deck_overrides, wind=case.own_wind) if case.deck else []


def installation() -> dict[str, str]:
    """All the code that can shape a result, for comparing two machines. Line ends do not count."""
    digest = hashlib.sha256()
    for name in sorted(os.path.relpath(file, PACKAGE).replace(os.sep, "/") for file in _code_files()):
        digest.update(name.encode() + (PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return {"openfast-ctrl's code": digest.hexdigest()[:12], **NUMERICS}


class PackageWatch:
    """Tells whether our own code was edited or upgraded since the study began."""

    def __init__(self) -> None:
        self._files = _code_files()
        self._first, self._looked, self._edited = self._stamp(), time.monotonic(), False

    @property
    def edited(self) -> bool:
        if not self._edited and time.monotonic() > self._looked + _LOOK_EVERY:
            self._looked, self._edited = time.monotonic(), self._stamp() != self._first
        return self._edited

    def _stamp(self) -> list[int]:
        try:
            return [file.stat().st_mtime_ns for file in self._files]
        except OSError:
            return []


def _code_files() -> list[Path]:
    return [
        Path(top, name)
        for top, _, names in os.walk(PACKAGE)
        for name in names
        if name.endswith((".py", ".c", ".h"))
    ]
