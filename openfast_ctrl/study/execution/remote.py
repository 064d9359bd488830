"""What a Dask worker does with a case: checks its own versions, lays the files out, and runs it."""

import dataclasses
import hashlib
import os
import tempfile
import threading
from functools import cache, partial
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.study.execution.backend import Attempt, attempt_in
from openfast_ctrl.study.execution.keys import installation
from openfast_ctrl.support.isolation import Worker
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.wind.request import fingerprint


class Opaque:
    """Keeps Dask from taking dataclasses apart in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


_installation = cache(installation)
_unpacking = threading.Lock()


@cache
def _worker(thread: int, stall_seconds: float) -> Worker:
    return Worker(Path(tempfile.gettempdir()) / f"openfast-ctrl-{os.getpid()}-{thread}.log", stall_seconds)


def on_worker(
    job: Opaque, bundle: dict[str, bytes], expected: dict[str, str], stall_seconds: float
) -> Attempt:
    case, plant = job.content
    try:
        if plant.name == "openfast":  # made anew, since the same path may hold another program here
            executable = plant.executable if plant.executable.exists() else None
            plant = choose_plant("openfast", openfast=executable, openfast_version=str(plant.release))
        root = _unpack(bundle)
        case = _relocated(case, root)
        wind = fingerprint(case.wind, case.turbine, case.duration)
    except InputError as error:
        return Attempt(cause=f"On a worker: {error}")
    here = _installation() | {"the plant": plant.version, "the wind's generator": wind}
    if differing := [
        f"{name} ({here.get(name)}, not {own})" for name, own in expected.items() if here.get(name) != own
    ]:
        return Attempt(cause=f"A worker has another version than this machine of {' and '.join(differing)}.")
    attempt = attempt_in(_worker(threading.get_ident(), stall_seconds), case, plant, lambda time: None)
    read = {name.replace(f":{root}", ":", 1): state for name, state in (attempt.dependencies or {}).items()}
    return attempt._replace(dependencies=read, cause=attempt.cause.replace(str(root), ""))


@cache
def _shipped() -> tempfile.TemporaryDirectory[str]:
    """Not in the cache, since what a controller reads there is not recorded."""
    return tempfile.TemporaryDirectory(prefix="openfast-ctrl-shipped-", ignore_cleanup_errors=True)


def _unpack(bundle: dict[str, bytes]) -> Path:
    """Lay the files out under one folder as they were under the root, so that relative names still hold."""
    listing = sorted((name, hashlib.sha256(data).digest()) for name, data in bundle.items())
    with _unpacking:
        root = Path(_shipped().name).resolve() / hashlib.sha256(repr(listing).encode()).hexdigest()[:24]
        for name, data in bundle.items():
            if not (file := _under(root, name)).exists():
                file.parent.mkdir(parents=True, exist_ok=True)
                with replacing(file) as scratch:
                    scratch.write_bytes(data)
    return root


def _under(root: Path, path: Any) -> Any:
    return path and root.joinpath(*Path(path).resolve().parts[1:])


def _relocated(case: Case, root: Path) -> Case:
    return dataclasses.replace(
        case,
        controller=case.controller.relocated(partial(_under, root)),
        wind=case.wind.model_copy(update={"file": _under(root, case.wind.file)}),
        deck=_under(root, case.deck),
    )
