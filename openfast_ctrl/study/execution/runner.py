"""Runs many cases, each at most once, on this machine's cores or on a cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from openfast_ctrl.errors import OpenfastCtrlWarning
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.study.execution.backend import Backend, LocalBackend
from openfast_ctrl.study.execution.cache import RunCache, case_keys

# Called with the runs done, parts of runs included, and the runs to do.
StudyProgress = Callable[[float, int], None]


class Outcome(NamedTuple):
    key: str
    metrics: dict[str, float] | None
    """None for a run that failed."""
    cause: str = ""
    reused: bool = False


class Runner:
    """Keeps its workers between calls of `run`. Controllers' printing goes to files in `logs`."""

    def __init__(self, backend: Backend, logs: Path | None = None) -> None:
        self.backend, self.logs, self.cache = backend, logs, RunCache()
        self.warnings: dict[str, None] = {}
        self._threads = ThreadPoolExecutor(backend.slots)

    def run(
        self, cases: Sequence[Case], plant: Plant, progress: StudyProgress | None = None
    ) -> list[Outcome]:
        keys = list(map(case_keys(plant), cases))
        outcomes = {
            key: Outcome(key, s["metrics"], reused=True)
            for key in set(keys)
            if (s := self.cache.summary(key))
        }
        waiting = {key: case for key, case in zip(keys, cases, strict=True) if key not in outcomes}
        todo, total = _winds_apart(waiting, self.backend.slots), len(waiting)
        partly: dict[str, float] = {}
        running: set[Any] = set()
        done = 0
        while done < total:
            for key in islice(todo, self.backend.slots + 1 - len(running)):
                running.add(self._threads.submit(self._finish, key, waiting[key], plant, partly))
            finished, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            outcomes |= {outcome.key: outcome for outcome in (future.result() for future in finished)}
            done += len(finished)
            if progress:
                progress(done + sum(partly.copy().values()), total)
        return [outcomes[key] for key in keys]

    def _finish(self, key: str, case: Case, plant: Plant, partly: dict[str, float]) -> Outcome:
        try:
            attempt = self.backend.attempt(
                case, plant, lambda time: partly.update({key: time / case.duration})
            )
            self.warnings |= dict.fromkeys(attempt.warnings)
            if attempt.log.strip() and self.logs:
                self.logs.mkdir(exist_ok=True)
                (self.logs / f"{key}.log").write_text(attempt.log, encoding="utf-8")
            if attempt.summary is None:
                return Outcome(key, None, attempt.cause)
            self.cache.store(key, attempt.summary, attempt.series)
            return Outcome(key, attempt.summary["metrics"])
        except OSError as error:  # a full disk, above all
            return Outcome(key, None, f"The result could not be stored: {error}")
        finally:
            partly.pop(key, None)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.backend.close()
        self._threads.shutdown()
        for text in islice(self.warnings, 20):
            warnings.warn(text, OpenfastCtrlWarning, stacklevel=2)


def _winds_apart(cases: dict[str, Case], slots: int) -> Iterator[str]:
    """An order in which workers make different winds side by side, and use each again while it is fresh."""
    by_wind: dict[Any, list[str]] = {}
    for key, case in cases.items():
        by_wind.setdefault((case.wind, case.turbine.name), []).append(key)
    groups = list(by_wind.values())
    for start in range(0, len(groups), slots):
        batch = groups[start : start + slots]
        for turn in range(max(map(len, batch))):
            yield from (group[turn] for group in batch if turn < len(group))


@contextmanager
def runner_for(
    jobs: int | None, scheduler: Any, cluster: dict[str, Any], stall_seconds: float, logs: Path | None
) -> Iterator[Runner]:
    backend: Backend
    if scheduler is None:
        backend = LocalBackend(jobs, stall_seconds)
    else:
        from openfast_ctrl.study.execution.cluster import DaskBackend

        backend = DaskBackend(scheduler, jobs, cluster, stall_seconds)
    runner = Runner(backend, logs)
    try:
        yield runner
    finally:
        runner.close()
