"""Cases on Dask workers that share no disk with us: each case carries its files, and its result comes back."""

import threading
import time
from collections.abc import Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.study.execution.backend import Attempt
from openfast_ctrl.study.execution.batch_jobs import QUEUE_TIMEOUT, QUEUES, BatchJobs
from openfast_ctrl.study.execution.keys import files_of_deck, installation
from openfast_ctrl.study.execution.remote import Opaque, on_worker
from openfast_ctrl.support.dependencies.states import ABSENT
from openfast_ctrl.support.paths import file_digest
from openfast_ctrl.support.types import Progress
from openfast_ctrl.wind.request import fingerprint

_IN_FLIGHT = 256
_LOOK_EVERY = 0.5  # s
_LAST_SUBMISSION = 30.0  # s to wait for one that is under way, so that it is cancelled too


class DaskBackend:
    """`scheduler` is an address, a `distributed.Client`, or `slurm` or `pbs` to submit `jobs` batch jobs."""

    def __init__(
        self, scheduler: Any, jobs: int | None, options: Mapping[str, Any], stall_seconds: float
    ) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler (--scheduler) needs Dask: install openfast-ctrl with its `cluster` extra."
            ) from None
        self.slots, self._stall_seconds = _IN_FLIGHT, stall_seconds
        self._client, self._jobs, self._owns_client = scheduler, None, isinstance(scheduler, str)
        if self._owns_client:
            if scheduler.lower() in QUEUES:
                self._jobs = BatchJobs(scheduler.lower(), options, jobs or 1, stall_seconds)
            try:
                address = self._jobs.cluster if self._jobs else scheduler
                self._client = Client(address, timeout=20, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {scheduler}: {error}.") from None
        self._installation = installation()
        self._futures: set[Any] = set()
        self._contents: dict[Path, Any] = {}
        self._wanted: dict[str, set[Path]] = {}
        self._finished = 0
        self._given_up = ""
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def expect(self, runs: int) -> None:
        pass

    def attempt(self, case: Case, plant: Plant, progress: Progress) -> Attempt:
        """A file that the controller looked for on the worker, and that we have, goes with the next try."""
        files = {*case.controller.files, *files_of_deck(case), *case.wind.files}
        wanted = self._wanted.setdefault(case.controller.traits.identity, set())
        while True:
            files |= wanted.copy()
            attempt = self._attempt_with(files, case, plant)
            if not (missed := _missed(attempt) - files):
                return attempt
            wanted |= missed

    def _attempt_with(self, files: set[Path], case: Case, plant: Plant) -> Attempt:
        from distributed import KilledWorker

        wind = fingerprint(case.wind, case.turbine, case.duration)
        expected = self._installation | {"the plant": plant.version, "the wind's generator": wind}
        while True:
            finished, future = self._finished, None
            try:
                with self._lock:
                    if self._given_up:
                        return Attempt(cause=self._given_up)
                    bundle = {str(file.resolve()): self._content(file) for file in files}
                    arguments = Opaque((case, plant)), bundle, expected, self._stall_seconds
                    self._futures.add(future := self._client.submit(on_worker, *arguments, pure=False))
                attempt = future.result()
                self._finished += 1
                return attempt
            except KilledWorker as error:
                # Dask blames every case that waited on a worker that died, as it does at a job's time limit.
                if finished == self._finished:
                    return Attempt(
                        cause=f"Each worker that got the case died. Is the jobs' walltime too short? {error}"
                    )
            except (Exception, CancelledError) as error:  # another release may raise anything as it unpickles
                return Attempt(cause=self._given_up or f"The cluster could not run the case: {error!r}")
            finally:
                self._futures.discard(future)

    def _content(self, file: Path) -> Any:
        """A task of its own: sent once, and never lost."""
        if file not in self._contents:
            self._contents[file] = self._client.submit(
                bytes, file.read_bytes(), key=f"file-{file_digest(file)}"
            )
        return self._contents[file]

    def _watch(self) -> None:
        """Ends the wait for cases that no worker will ever take."""
        # A cluster object of the user's may be waiting in a queue of its own.
        patience = QUEUE_TIMEOUT if self._client.cluster else self._stall_seconds
        manned = time.monotonic()
        while not self._closed.wait(_LOOK_EVERY) and not self._given_up:
            if not self._futures:
                manned = time.monotonic()
                continue
            try:
                workers = self._client.sync(self._client.scheduler.identity, callback_timeout=patience)[
                    "workers"
                ]
            except Exception as error:
                self._give_up(f"The Dask scheduler no longer answers: {error!r}")
                return
            if self._jobs:
                names = [str(worker["name"]) for worker in workers.values()]
                if cause := self._jobs.tend(names, len(self._futures), self._finished):
                    self._give_up(cause)
            elif workers:
                manned = time.monotonic()
            elif time.monotonic() > manned + patience:
                self._give_up(
                    f"The Dask scheduler has had no worker for {patience:g} s. Start some, or raise the study's timeout."
                )

    def _give_up(self, cause: str) -> None:
        with self._lock:
            self._given_up = self._given_up or cause
            futures = list(self._futures)
        if futures and self._client.status == "running":
            self._client.cancel(futures)

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        try:
            self._give_up("The study was stopped.")
        finally:
            if self._owns_client:
                self._client.close()
            if self._jobs:
                self._watcher.join(_LAST_SUBMISSION)
                self._jobs.close()


def _missed(attempt: Attempt) -> set[Path]:
    absent = (name.partition(":") for name, state in (attempt.dependencies or {}).items() if state == ABSENT)
    return {Path(path) for kind, _, path in absent if kind in ("file", "exists") and Path(path).is_file()}
