"""The C compiler, which `export` needs and a run does not."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.support.cache import cached
from openfast_ctrl.support.paths import LIBRARY_SUFFIX, replacing

# Before glibc 2.34, dlopen had a library of its own.
_LOADER = ["-Wl,--as-needed", "-ldl"] if sys.platform == "linux" else []


def find_compiler() -> list[str] | None:
    """The command in `CC`, or else the first of `cc`, `gcc` and `clang` on PATH."""
    stated = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
    candidates = [stated] if stated else [["cc"], ["gcc"], ["clang"]]
    return next((command for command in candidates if shutil.which(command[0])), None)


def link_library(inputs: Sequence[Path], library: Path, purpose: str) -> None:
    """Compile and link C sources and object files. Headers are looked for beside them."""
    compiler = find_compiler()
    if compiler is None:
        raise InputError(
            f"{purpose} needs a C compiler, and none was found. Install gcc or clang, or name one in CC."
        )
    includes = [f"-I{folder}" for folder in dict.fromkeys(file.parent for file in inputs)]
    with replacing(library) as scratch:
        options = ["-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off", *includes]
        command = [*compiler, *options, *map(str, inputs), "-o", str(scratch), "-lm", *_LOADER]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise RunError(f"{compiler[0]} could not link {library.name}:\n{done.stderr.strip()}")


def own_library(name: str, sources: Sequence[Path]) -> Path:
    """One of our C libraries: built with the wheel, or on first use in a bare checkout."""
    shipped = sources[0].with_name(name + LIBRARY_SUFFIX)
    if shipped.exists():
        return shipped
    files = [*sources, *sorted(sources[0].parent.glob("*.h"))]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    purpose = "Running from a checkout that was not installed"
    return cached(
        "shim", f"{name}-{digest[:16]}{LIBRARY_SUFFIX}", lambda built: link_library(sources, built, purpose)
    )
