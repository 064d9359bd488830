"""Runs jobs in a process of their own, so that a controller's state, crash or hang stays there."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.support.paths import IMPORT_THIS_COPY, PACKAGE
from openfast_ctrl.support.processes import describe_exit, exit_with_parent, private_output
from openfast_ctrl.support.types import Progress

T = TypeVar("T")

STALL_SECONDS = 300.0
_START = f"{IMPORT_THIS_COPY}; from {__name__} import work; work(sys.argv[2])"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """A child process that takes one job at a time, and is replaced when it dies. It prints to `log`."""

    def __init__(self, log: Path, stall_seconds: float = STALL_SECONDS) -> None:
        self.log, self.stall_seconds = log, stall_seconds
        self._child: Any = None
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def call(self, job: Callable[[Progress], T], progress: Progress, warn: Callable[[Any], None]) -> T:
        """`job(progress)`. The watch for a hang begins at its first report, as a wind may take long to make."""
        if self._child is None or self._child.poll() is not None:
            self._start()
        child, time = self._child, None
        with suppress(OSError):  # its death is reported below
            pickle.dump((sys.path, str(Path.cwd()), cloudpickle.dumps(job)), child.stdin)
            child.stdin.flush()
        try:
            while True:
                kind, content = self._messages.get(timeout=None if time is None else self.stall_seconds)
                if kind == "progress":
                    progress(time := content)
                elif kind == "warning":
                    warn(content)
                elif kind == "result":
                    return content
                else:
                    raise content or RunError(self._death(child.wait()), time)
        except queue.Empty:
            self.close()
            raise RunError(f"The run hung: it made no progress for {self.stall_seconds:g} s.", time) from None

    def close(self) -> None:
        if child := self._child:
            child.kill()
            child.wait()
            with suppress(OSError):
                child.stdin.close()

    def _start(self) -> None:
        command = [sys.executable, "-P", "-c", _START, str(PACKAGE.parent), str(self.log)]
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, env={**_ONE_THREAD, **os.environ})
        self._messages = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self._child.stdout, self._messages), daemon=True).start()

    def _death(self, code: int) -> str:
        last = self.log.read_text(errors="replace").strip().splitlines()[-8:] if self.log.exists() else []
        return "\n".join([f"The controller crashed: its process {describe_exit(code)}.", *last])


def isolated(job: Callable[[Progress], T], log: Path, progress: Progress) -> T:
    """One job in a fresh process."""
    worker = Worker(log)
    try:
        return worker.call(job, progress, lambda warning: warnings.warn(warning, stacklevel=2))
    finally:
        worker.close()


def _listen(replies: Any, messages: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with replies, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(replies))
    messages.put(("error", None))


def work(log: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_with_parent()
    replies, requests = private_output(Path(log)), os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies, protocol=5)
        replies.flush()

    warnings.showwarning = lambda message, *place, **more: send("warning", message)
    while requests.peek(1):
        path, folder, job = pickle.load(requests)
        sys.path.extend(entry for entry in path if entry not in sys.path)
        with suppress(OSError):
            os.chdir(folder)
        try:
            send("result", pickle.loads(job)(lambda time: send("progress", time)))
        except (InputError, RunError, OSError) as error:
            send("error", error)
