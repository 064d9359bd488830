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
        self.owner = os.getpid()
        self.lock = FileLock(self.file.with_suffix(".lock"), thread_local=False)
        self.lock.acquire()

    def close(self) -> None:
        if self.owner == os.getpid():  # a forked child adds to its parent's lease, and leaves it open
            self.lock.release()
            _remove(self.file)


_leases: dict[Path, _Lease] = {}
_swept: set[Path] = set()
_jobs: list[object] = []
_changing = threading.RLock()
if hasattr(os, "register_at_fork"):  # or the child could inherit it locked, by a thread that it does not have
    os.register_at_fork(
        before=_changing.acquire, after_in_parent=_changing.release, after_in_child=_changing.release
    )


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
        lease = _leases.get(root)
        if lease and not lease.file.exists():  # the whole cache was deleted
            _leases.pop(root).close()
            lease = None
        if lease and names <= lease.names:
            return
        with exclusive(root):
            if root not in _swept:  # of the leases of workers that were killed
                _swept.add(root)
                held(root)
            lease = _leases[root] = lease or _Lease(root)
            with lease.file.open("a", encoding="utf-8") as listing:
                listing.writelines(f"{name}\n" for name in names - lease.names)
            lease.names |= names


@contextmanager
def holding() -> Iterator[None]:
    """One job. When the last has ended, all that this process held is free."""
    with _changing:
        _jobs.append(job := object())
    try:
        yield
    finally:
        with _changing:
            _jobs.remove(job)
            release()


@atexit.register
def release() -> None:
    """Free all that this process holds, unless one of its jobs is running."""
    with _changing:
        while _leases and not _jobs:
            _leases.popitem()[1].close()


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
