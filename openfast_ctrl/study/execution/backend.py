"""Where a case is attempted, and the backend for this machine's cores."""

import os
import queue
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from openfast_ctrl.discon.interface import PRINT_FILE
from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.running import simulate
from openfast_ctrl.support.isolation import STALL_SECONDS, Worker
from openfast_ctrl.support.types import Progress
from openfast_ctrl.timeseries.outb import write_outb

_LONGEST_LOG = 200_000


class Attempt(NamedTuple):
    """What comes back from a worker: a summary and a packed series, or a cause."""

    summary: dict[str, Any] | None = None
    series: bytes = b""
    cause: str = ""
    log: str = ""
    warnings: tuple[str, ...] = ()


class Backend(Protocol):
    slots: int

    def attempt(self, case: Case, plant: Plant, progress: Progress) -> Attempt:
        """Blocks until the case has ended. It is called from `slots` threads at once."""

    def close(self) -> None: ...


def attempt_in(worker: Worker, case: Case, plant: Plant, progress: Progress) -> Attempt:
    """The case's folder belongs to the caller, so that it goes away however the worker ends."""
    said: list[str] = []
    with tempfile.TemporaryDirectory(prefix="openfast-ctrl-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        try:
            summary = worker.call(
                partial(_run, case, plant, folder), progress, lambda text: said.append(str(text))
            )
            attempt = Attempt(summary, (folder / "packed.outb").read_bytes())
        except (InputError, RunError, OSError) as error:
            cause = (
                str(error)
                .replace(f"The whole log is {folder / 'openfast.log'}", "")
                .replace(f"{folder}{os.sep}", "")
            )
            attempt = Attempt(cause=cause.strip())
        names = [PRINT_FILE, *(["openfast.log"] if attempt.cause else [])]
        logs = [(folder / name).read_text(errors="replace") for name in names if (folder / name).exists()]
    return attempt._replace(log="".join(log[-_LONGEST_LOG:] for log in logs), warnings=tuple(said))


def _run(case: Case, plant: Plant, folder: Path, progress: Progress) -> dict[str, Any]:
    result = simulate(case, plant, folder, progress)
    write_outb(folder / "packed.outb", result.series)
    return result.summary


class LocalBackend:
    def __init__(self, jobs: int | None = None, stall_seconds: float = STALL_SECONDS) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"The number of jobs is {jobs}; it must be 1 or more.")
        self.slots = jobs or core_count()
        self._folder = Path(tempfile.mkdtemp(prefix="openfast-ctrl-"))
        self._workers = [Worker(self._folder / f"{n}.log", stall_seconds) for n in range(self.slots)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._closed = False

    def attempt(self, case: Case, plant: Plant, progress: Progress) -> Attempt:
        worker = self._idle.get()
        try:
            return (
                Attempt(cause="The study was stopped.")
                if self._closed
                else attempt_in(worker, case, plant, progress)
            )
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        self._closed = True
        for worker in self._workers:
            worker.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
