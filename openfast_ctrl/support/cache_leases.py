"""Which entries of the cache living processes are using.

Each process lists them in a lease of its own, and keeps it locked. A lease that can be locked is a dead
process's. Listing and evicting exclude each other, so an entry that is found after `hold` stays.
"""

import atexit
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from openfast_ctrl.support.paths import cache_root

LEASES = ".in-use"


class _Lease:
    def __init__(self, root: Path) -> None:
        self.file = root / LEASES / f"{uuid.uuid4().hex}.txt"
        self.names: set[str] = set()
        self.lock = FileLock(self.file.with_suffix(".lock"), thread_local=False)
        self.lock.acquire()

    def close(self) -> None:
        self.lock.release()
        _remove(self.file)


# By process too, since a forked child must not give up its parent's lease.
_leases: dict[tuple[int, Path], _Lease] = {}
_jobs: list[object] = []
_changing = threading.RLock()


def entry_name(file: Path) -> str:
    """What the files of one entry share: the name up to its first dot. A scratch file opens with a dot."""
    return file.name.lstrip(".").partition(".")[0]


@contextmanager
def exclusive(root: Path) -> Iterator[None]:
    """While no other process lists or evicts entries."""
    (root / LEASES).mkdir(parents=True, exist_ok=True)
    with FileLock(root / LEASES / "all.lock"):
        yield


def hold(*files: Path) -> None:
    """Keep these entries, present or not, until this process ends or leaves its outermost `holding`."""
    root, names = cache_root(), set(map(entry_name, files))
    with _changing, suppress(OSError):  # what cannot be written to cannot be evicted from
        lease = _leases.get((os.getpid(), root))
        if lease and not lease.file.exists():  # the whole cache was deleted
            _leases.pop((os.getpid(), root)).close()
            lease = None
        if lease and names <= lease.names:
            return
        with exclusive(root):
            lease = _leases[os.getpid(), root] = lease or _Lease(root)
            with lease.file.open("a", encoding="utf-8") as listing:
                listing.writelines(f"{name}\n" for name in names - lease.names)
            lease.names |= names


@contextmanager
def holding() -> Iterator[None]:
    """One job. When the last has ended, all that this process held is free."""
    with _changing:
        _jobs.append(job := object())
    try:
        hold()
        yield
    finally:
        with _changing:
            _jobs.remove(job)
            release()


@atexit.register
def release() -> None:
    """Free all that this process holds, unless one of its jobs is running."""
    with _changing:
        for key in [key for key in _leases if key[0] == os.getpid() and not _jobs]:
            _leases.pop(key).close()


def held(root: Path) -> set[str] | None:
    """The names in use, or None where no process is using the cache. Call it inside `exclusive`."""
    names, anyone = set(), False
    for file in (root / LEASES).glob("*.txt"):
        try:
            with FileLock(file.with_suffix(".lock"), timeout=0):
                pass
            _remove(file)
        except (Timeout, PermissionError):
            anyone = True
            with suppress(FileNotFoundError):
                names.update(file.read_text(encoding="utf-8", errors="replace").splitlines())
    return names if anyone else None


def _remove(lease: Path) -> None:
    for file in (lease, lease.with_suffix(".lock")):
        with suppress(OSError):
            file.unlink()
