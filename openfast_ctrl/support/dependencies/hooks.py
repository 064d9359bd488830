"""Watches a controller as it runs: Python by audit hooks, and compiled code by watch.c.

Both append entries of `kind mtime size name`, each closed by a NUL, to one file in the case's folder:

    r  a file that was opened to read, or with size -1 was not there
    w  a file that the run wrote from its start
    x  a path of which it only asked whether it is there, or where it leads
    s  a file of which it asked the size or the time
    d  a folder that it listed
    e  an environment variable
    m  a module that it imported, of ours or of an installed package
    u  why its dependencies cannot be known
    L  proof that the process of a compiled library was watched
"""

import ctypes
import os
import stat
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cache, update_wrapper
from inspect import isfunction
from pathlib import Path
from types import MethodType
from typing import Any

from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.support.compiler import own_library
from openfast_ctrl.support.content import installed_folders

READS_FILE = "controller.reads"
_ASKED = "OPENFAST_CTRL_RECORDING"
_WATCHED = "OPENFAST_CTRL_READS"  # watch.c reads this as a program starts
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_STARTS = ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "os.spawn")
_logs: list[tuple[int, set[tuple[str, str]]]] = []


def watched_environment() -> dict[str, str]:
    """What to add to a new process's environment, so that its compiled code can be watched."""
    if sys.platform != "linux":
        return {}
    try:
        library = own_library("libwatch", [Path(__file__).with_name("watch.c")])
    except (InputError, RunError):  # runs of libraries then say that they cannot be cached
        return {}
    if library.name in os.environ.get("LD_PRELOAD", ""):
        return {}
    added = {"LD_PRELOAD": str(library)}
    if " " in str(library):  # which would end the path there
        added = {"LD_PRELOAD": library.name, "LD_LIBRARY_PATH": str(library.parent)}
    return {name: ":".join(filter(None, [os.environ.get(name), value])) for name, value in added.items()}


@contextmanager
def recording(folder: Path) -> Iterator[None]:
    """Have each `watching` block within this one record into `folder`."""
    (folder / READS_FILE).touch()
    with _variable(_ASKED, str(folder / READS_FILE)):
        yield


@contextmanager
def watching(here: bool = True) -> Iterator[None]:
    """Record what the programs that the block starts depend on, and with `here` what this process does.

    It does nothing unless this process, or one that started it, is `recording`.
    """
    file = os.environ.get(_ASKED)
    with (
        _variable(_WATCHED, file) if file else nullcontext(),
        _watching(Path(file)) if file and here else nullcontext(),
    ):
        yield


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)


def note(kind: str, name: str) -> None:
    """Add an entry, if this process is recording."""
    if not _logs:
        return
    log, seen = _logs[-1]
    if (kind, name) in seen:
        return
    seen.add((kind, name))
    time, size = 0, 0
    if kind in "rx":
        try:
            status = os.stat(name)  # noqa: PTH116
            time, size = status.st_mtime_ns, status.st_size
            if kind == "r" and not stat.S_ISREG(status.st_mode):
                return
        except (OSError, ValueError):
            kind, size = "r", -1
    os.write(log, f"{kind} {time} {size} ".encode() + os.fsencode(name).replace(b"\0", b"") + b"\0")


@cache
def _watcher() -> Any:
    """This process's own symbols, if watch.c is among them."""
    symbols = ctypes.CDLL(None) if sys.platform == "linux" else None
    return symbols if hasattr(symbols, "openfast_ctrl_record_to") else None


@contextmanager
def _watching(file: Path) -> Iterator[None]:
    installed_folders()  # the hooks ask for it, and working it out would call them
    _add_audit_hook()
    with ExitStack() as stack:
        if watcher := _watcher():
            watcher.openfast_ctrl_record_to(os.fsencode(file))
            stack.callback(watcher.openfast_ctrl_record_to, None)
        log = os.open(file, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0))
        stack.callback(os.close, log)
        _logs.append((log, set()))
        stack.callback(_logs.pop)
        # Python raises no audit event for these.
        for owner, name, kind in _QUESTIONS:
            stack.callback(setattr, owner, name, original := getattr(owner, name))
            setattr(owner, name, _noting(original, kind))
        yield


_QUESTIONS = [
    *((os.path, name, "x") for name in ("exists", "lexists", "isfile", "isdir", "realpath")),
    *((os.path, name, "s") for name in ("getmtime", "getctime", "getsize")),
    *((Path, name, "x") for name in ("exists", "is_file", "is_dir")),
    *((Path, name, "s") for name in ("stat", "lstat")),
    *((os, name, "x") for name in ("access", "readlink")),
    *((os, name, "s") for name in ("stat", "lstat")),
    (type(os.environ), "__getitem__", "e"),
]


class _Noting:
    """Stands in for a function, and notes what the user's code asks it about."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        update_wrapper(self, function)
        self.function, self.kind = function, kind
        for abilities in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if function in abilities:
                abilities.add(self)

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return MethodType(self, instance) if instance is not None and isfunction(self.function) else self

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        # The standard library takes a file's status for many ends, so there only the user's own call counts.
        if arguments and _logs and _user_asks(sys._getframe(1), directly=self.kind == "s"):
            if self.kind == "e":
                note("e", os.fsdecode(arguments[1]))
            else:
                _note_path(self.kind, arguments[0])
        return self.function(*arguments, **options)


_noting = cache(_Noting)


def _user_asks(frame: Any, directly: bool = False) -> bool:
    """Whether the nearest caller beyond the standard library is the user's code, and not through `import`."""
    while frame:
        file = frame.f_code.co_filename
        if "importlib" in file:
            return False
        if not file.startswith(("<frozen", _STANDARD_LIBRARY)) or "-packages" in file:
            return not file.startswith(installed_folders())
        frame = None if directly else frame.f_back
    return False


def _note_path(kind: str, path: Any) -> None:
    if isinstance(path, str | bytes | os.PathLike):
        with suppress(OSError):  # the working folder is gone
            note(kind, os.path.join(os.getcwd(), os.fsdecode(path)))  # noqa: PTH109, PTH118


@cache
def _add_audit_hook() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if not _logs:
        return
    if event == "open":
        path, _, flags = arguments
        if flags & (os.O_TRUNC | os.O_EXCL):
            _note_path("w", path)
        elif not flags & os.O_WRONLY:
            _note_path("r", path)
    elif event == "sqlite3.connect":
        _note_path("r", arguments[0])
    elif event in ("socket.connect", "socket.bind", "socket.sendto"):
        note("u", "it used a socket")
    elif event in ("os.listdir", "os.scandir") and _user_asks(sys._getframe(1)):
        _note_path("d", folder := arguments[0] or ".")
        if event == "os.scandir" and _user_asks(
            sys._getframe(1), directly=True
        ):  # its entries know their status
            with suppress(OSError, TypeError):
                for entry in Path(folder).iterdir():
                    _note_path("s", entry)
    elif event in _STARTS and _user_asks(sys._getframe(1)):
        note("u", "it started another program")
    elif event == "ctypes.dlopen" and arguments[0] and os.sep in (name := os.fsdecode(arguments[0])):
        _note_path("r", name)
        if not _watcher() and _user_asks(sys._getframe(1)):
            note("u", "it loaded compiled code, whose reading can be watched only on Linux")
