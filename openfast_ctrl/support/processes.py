"""Runs an outside program with no shell, and leaves none of its processes behind."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from shutil import which
from typing import BinaryIO

from openfast_ctrl.errors import InputError

_PR_SET_PDEATHSIG = 1


class StalledError(Exception):
    """The program printed nothing for too long."""


def find_program(name: str, stated: str | os.PathLike[str] | None, variable: str) -> Path | None:
    """The stated path, else the environment variable's, else PATH's. A wrong path is an error."""
    origin = "" if stated else f" (from {variable})"
    if wanted := stated or os.environ.get(variable):
        path = Path(wanted).expanduser()
        found = which(name, path=path) if path.is_dir() else which(path)
        if not found:
            fault = "is not executable" if path.is_file() else "does not exist"
            raise InputError(f"The {name} program {path.absolute()}{origin} {fault}.")
        return Path(found).absolute()
    return Path(found).absolute() if (found := which(name)) else None


def run_program(
    command: Sequence[str | Path],
    log: Path,
    *,
    stall_seconds: float,
    on_output: Callable[[str], None] = lambda text: None,
) -> int:
    """Run in the folder of `log`, which receives all that it prints, and return its exit code."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    with log.open("wb") as sink, log.open(errors="replace") as source:
        process = subprocess.Popen(
            command,
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=subprocess.STDOUT,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"},
            start_new_session=True,
            preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)),
        )
        try:
            heard = time.monotonic()
            while True:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(timeout=0.25)
                if text := source.read():
                    heard = time.monotonic()
                    on_output(text)
                elif time.monotonic() - heard > stall_seconds:
                    raise StalledError
        finally:
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()


def describe_exit(code: int) -> str:
    return f"was ended by a signal ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"


def exit_with_parent() -> None:
    """End this process when its parent ends, even if it is busy or stuck by then."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def private_output(log: Path) -> BinaryIO:
    """Take standard output for replies; all that Python or a library prints then goes to `log`."""
    replies = os.fdopen(os.dup(1), "wb")
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    return replies
