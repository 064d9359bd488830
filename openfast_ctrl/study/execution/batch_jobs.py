"""The batch jobs that carry a study's Dask workers: submitted, watched, and replaced when they end."""

import re
import shlex
import subprocess
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError

# Each system's class in dask-jobqueue, and the command that tells of one job.
QUEUES = {"slurm": ("SLURMCluster", "squeue -h -o %T -j"), "pbs": ("PBSCluster", "qstat")}
QUEUE_TIMEOUT = 86_400.0  # s
_TRIES = 3  # for each job, with no run finished between them
_RETRY_PAUSE = 2.0  # s, times the tries so far
_RESTART_GRACE = 60.0  # s for a job to start again a worker that died
_ASK_EVERY = 5.0, 60.0  # s: at first, and at most
_COMMAND_TIMEOUT = 120.0  # s
_ENDED = re.compile(r"COMPLETED|CANCELLED|FAILED|TIMEOUT|NODE_FAIL|OUT_OF_MEMORY|\s[CF]\s+\S+\s*$")
_RUNNING = re.compile(r"RUNNING|\sR\s+\S+\s*$")
_UNKNOWN_JOB = re.compile(r"invalid job id|unknown job|job has finished", re.IGNORECASE)


def queue_cluster(kind: str, options: Mapping[str, Any]) -> Any:
    """A dask-jobqueue cluster, with no job submitted yet."""
    import dask_jobqueue

    try:
        return getattr(dask_jobqueue, QUEUES[kind][0])(**options)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"The study's [cluster] table does not suit {kind}: {error.__cause__ or error}"
        ) from None


@dataclass
class _Job:
    name: str
    number: str
    submitted: float
    heard: float
    """When it was submitted, or last had a worker."""
    pending: float
    """When the queue last said that it waits."""
    asked: float
    started: bool = False


class BatchJobs:
    """dask-jobqueue writes the scripts. Its own scaling tells nobody of a refusal, and replaces no job."""

    def __init__(self, kind: str, options: Mapping[str, Any], count: int, silence: float) -> None:
        options = dict(options)
        self._queue_timeout = options.pop("queue_timeout", QUEUE_TIMEOUT)
        if type(self._queue_timeout) not in (int, float) or not self._queue_timeout > 0:
            raise InputError(
                "In the study's [cluster] table, queue_timeout must be a positive number of seconds."
            )
        self.cluster = queue_cluster(kind, options)
        self._status_command, self._count, self._silence = QUEUES[kind][1], count, silence
        self._jobs: list[_Job] = []
        self._finished = self._losses = 0
        self._last_loss, self._not_before = "", 0.0

    def tend(self, workers: Sequence[str], waiting: int, finished: int) -> str:
        """Keep jobs going for the `waiting` runs. Returns the cause once there is no hope, else nothing."""
        if finished > self._finished:
            self._finished, self._losses = finished, 0
        for job in list(self._jobs):
            if cause := self._ended(job, workers):
                self._jobs.remove(job)
                self._cancel(job)
                self._lose(
                    f"Batch job {job.number} {cause}.", 1 if job.started or "ended" in cause else _TRIES
                )
        wanted = min(self._count, waiting)
        while (
            len(self._jobs) < wanted
            and self._losses < _TRIES * wanted
            and time.monotonic() > self._not_before
        ):
            if refusal := self._submit():
                self._lose(refusal, wanted)
        if not self._jobs and self._losses >= _TRIES * wanted:
            return f"The cluster finished no more runs, and was given up. {self._last_loss}"
        return ""

    def close(self) -> None:
        for job in self._jobs:
            self._cancel(job)
        self.cluster.close()

    def _lose(self, cause: str, tries: int) -> None:
        self._losses, self._last_loss = self._losses + tries, cause
        self._not_before = time.monotonic() + _RETRY_PAUSE * min(self._losses, _TRIES)

    def _submit(self) -> str:
        """Returns the refusal, if there is one."""
        name, system = f"openfast-ctrl-{uuid.uuid4().hex[:8]}", self.cluster.job_cls
        with tempfile.TemporaryDirectory() as folder:
            (script := Path(folder, "job.sh")).write_text(
                self.cluster.job_script().replace("dummy-name", name)
            )
            done, said = _call(system.submit_command, str(script))
        if not (done and (found := re.search(system.job_id_regexp, said))):
            return f"{system.submit_command} refused the job: {said or 'it gave no reason.'}"
        now = time.monotonic()
        self._jobs.append(_Job(name, found["job_id"], now, now, now, now))
        return ""

    def _ended(self, job: _Job, workers: Sequence[str]) -> str:
        """Why the job is lost, or nothing."""
        now, status = time.monotonic(), self._status_command.split()[0]
        if any(name.startswith(job.name) for name in workers):
            job.started, job.heard, job.asked = True, now, now
            return ""
        if now < job.asked + min(max(_ASK_EVERY[0], (now - job.heard) / 10), _ASK_EVERY[1]):
            return ""
        (answered, said), job.asked = _call(self._status_command, job.number), now
        running = answered and _RUNNING.search(said)
        if job.started:
            restarting = running and now < job.heard + _RESTART_GRACE
            return (
                ""
                if restarting
                else "ended: it ran out of time or memory, or was cancelled. See walltime in [cluster]"
            )
        if _UNKNOWN_JOB.search(said) or (answered and (not said or _ENDED.search(said))):
            return "ended before its worker reached this machine. Its output file should say why"
        if now > job.submitted + self._queue_timeout:
            return f"did not start within queue_timeout in [cluster], {self._queue_timeout:g} s"
        if answered and not running:
            job.pending = now
        if now > job.pending + self._silence:
            state = "runs, but cannot reach this machine" if running else f"{status} tells nothing of it"
            return f"gave no worker in {self._silence:g} s, and {state}"
        return ""

    def _cancel(self, job: _Job) -> None:
        _call(self.cluster.job_cls.cancel_command, job.number)


def _call(command: str, argument: str) -> tuple[bool, str]:
    """Whether it succeeded, and what it said. Files take its output, as a job it starts may keep a pipe open."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            code = subprocess.call(
                [*shlex.split(command), argument],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                timeout=_COMMAND_TIMEOUT,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return False, str(error)
        said = b""
        for stream in (output, errors) if code else (output,):
            stream.seek(0)
            said += stream.read(2000)
    return code == 0, said.decode(errors="replace").strip()
