"""Cases on Dask workers that share no disk with us: each case carries its files, and its result comes back."""

import dataclasses
import hashlib
import os
import tempfile
import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError
from functools import cache
from pathlib import Path
from typing import Any

from openfast_ctrl.discon.library import OutsideLibrary
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.runtime.choice import CONTROL_CODE
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.study.execution.backend import Attempt, attempt_in
from openfast_ctrl.study.execution.cache import files_of_deck
from openfast_ctrl.support.isolation import Worker
from openfast_ctrl.support.paths import cache_folder, file_digest, replacing, source_fingerprint
from openfast_ctrl.support.types import Progress

_QUEUE_CLUSTERS = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
_IN_FLIGHT = 256


def queue_cluster(kind: str, options: Mapping[str, Any]) -> Any:
    """A dask-jobqueue cluster, with no job submitted yet."""
    import dask_jobqueue

    try:
        return getattr(dask_jobqueue, _QUEUE_CLUSTERS[kind])(**options)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"The study's [cluster] table does not suit {kind}: {error.__cause__ or error}"
        ) from None


class DaskBackend:
    """`scheduler` is an address, a `distributed.Client`, or `slurm` or `pbs` to submit `jobs` batch jobs."""

    def __init__(
        self, scheduler: Any, jobs: int | None, options: Mapping[str, Any], stall_seconds: float
    ) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: install openfast-ctrl with its `cluster` extra."
            ) from None
        self.slots, self._stall_seconds = _IN_FLIGHT, stall_seconds
        self._owned: list[Any] = []
        self._futures: set[Any] = set()
        self._client = scheduler
        if isinstance(scheduler, str):
            if scheduler.lower() in _QUEUE_CLUSTERS:
                self._owned.append(scheduler := queue_cluster(scheduler.lower(), options))
                scheduler.scale(jobs=jobs or 1)
            try:
                self._client = Client(scheduler, timeout=20, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {scheduler}: {error}.") from None
            self._owned.insert(0, self._client)
        self._contents: dict[Path, Any] = {}
        self._deck_files: dict[Path | None, list[Path]] = {}
        self._lock = threading.Lock()

    def attempt(self, case: Case, plant: Plant, progress: Progress) -> Attempt:
        from distributed import KilledWorker

        with self._lock:
            if case.deck not in self._deck_files:
                self._deck_files[case.deck] = files_of_deck(case)
            files = [*case.controller.files, *self._deck_files[case.deck], *filter(None, [case.wind.file])]
            for file in set(files) - self._contents.keys():  # a task of its own: sent once, and never lost
                self._contents[file] = self._client.submit(
                    bytes, file.read_bytes(), key=f"file-{file_digest(file)}"
                )
        bundle = {str(file.resolve()): self._contents[file] for file in files}
        expected = source_fingerprint(*CONTROL_CODE, "simulation"), plant.version
        arguments = _Opaque((case, plant)), bundle, expected, self._stall_seconds
        future = self._client.submit(_on_worker, *arguments, pure=False)
        self._futures.add(future)
        try:
            return future.result()
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            return Attempt(cause=f"The cluster could not run the case: {error!r}")
        finally:
            self._futures.discard(future)

    def close(self) -> None:
        self._client.cancel(list(self._futures))
        for owned in self._owned:
            owned.close()


class _Opaque:
    """Keeps Dask from taking dataclasses apart in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


@cache
def _worker(thread: int, stall_seconds: float) -> Worker:
    return Worker(Path(tempfile.gettempdir()) / f"openfast-ctrl-{os.getpid()}-{thread}.log", stall_seconds)


def _on_worker(
    job: _Opaque, bundle: dict[str, bytes], expected: tuple[str, str], stall_seconds: float
) -> Attempt:
    case, plant = job.content
    try:
        if plant.name == "openfast" and not plant.executable.exists():
            plant = choose_plant("openfast", openfast_version=str(plant.release))
        if (source_fingerprint(*CONTROL_CODE, "simulation"), plant.version) != expected:
            return Attempt(
                cause="A worker has another version of openfast-ctrl or of OpenFAST than this machine."
            )
        case = _relocated(case, _unpack(bundle))
    except InputError as error:
        return Attempt(cause=f"On a worker: {error}")
    return attempt_in(_worker(threading.get_ident(), stall_seconds), case, plant, lambda time: None)


def _unpack(bundle: dict[str, bytes]) -> Path:
    """Lay the files out under one folder as they were under the root, so that relative names still hold."""
    digest = hashlib.sha256(
        repr(sorted((name, hashlib.sha256(data).digest()) for name, data in bundle.items())).encode()
    )
    root = cache_folder("shipped") / digest.hexdigest()[:24]
    for name, data in bundle.items():
        if not (file := _under(root, name)).exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file) as scratch:
                scratch.write_bytes(data)
    return root


def _under(root: Path, path: Any) -> Any:
    return path and root.joinpath(*Path(path).resolve().parts[1:])


def _relocated(case: Case, root: Path) -> Case:
    choice, source = case.controller, case.controller.source
    if isinstance(source, OutsideLibrary):
        source = OutsideLibrary(_under(root, source.path), _under(root, source.input_file), source.entry)
    elif isinstance(source, str) and ".py:" in source.lower():
        file, _, name = source.rpartition(":")
        source = f"{_under(root, file)}:{name}"
    settings = {
        key: type(value)(_under(root, value))
        if isinstance(value, str | Path) and value and _under(root, value).is_file()
        else value
        for key, value in choice.settings.items()
    }
    return dataclasses.replace(
        case,
        controller=dataclasses.replace(choice, source=source, settings=settings),
        wind=case.wind.model_copy(update={"file": _under(root, case.wind.file)}),
        deck=_under(root, case.deck),
    )
