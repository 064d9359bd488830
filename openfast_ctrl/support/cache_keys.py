"""An outside program by its content, for cache keys."""

import hashlib
import os
import re
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from shutil import which

from openfast_ctrl.support.paths import file_digest

# The system's C library changes with every security update, and differs among a cluster's machines.
_C_LIBRARY = re.compile(r"(ld-.*|lib(c|m|mvec|dl|rt|pthread|gcc_s)(-[\d.]+)?)\.so")
_LOADED = re.compile(r"(?:calling init|initialize program): (.+)")
_CODE_SUFFIXES = (".sh", ".bash", ".py", ".sed", ".awk", ".so", ".dylib", ".dll", ".exe", ".sif")
_SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "LD_PRELOAD")


def program_digest(program: Path) -> str:
    """A hash of a program that takes `-v`, of the libraries that it loads, and of what a wrapper starts."""
    files = _program_files(program, file_digest(program), *map(os.environ.get, _SEARCH_PATHS))
    digests = sorted({file_digest(file) for file in files if os.access(file, os.R_OK)})
    return hashlib.sha256(repr(digests).encode()).hexdigest()


@cache
def _program_files(program: Path, *version: str | None) -> list[Path]:
    files = [program, *_loaded(program), *program.parent.glob("*.dll")]
    for file in files:
        files.extend(named for named in _named_by_script(file) if named not in files)
    return files


def _loaded(program: Path) -> list[Path]:
    """What glibc's loader sees start and load, through any wrapper. Other loaders say nothing."""
    with tempfile.TemporaryDirectory() as folder:
        tracing = os.environ | {"LD_DEBUG": "files", "LD_DEBUG_OUTPUT": str(Path(folder, "loader"))}
        quiet = subprocess.DEVNULL
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(
                [program.absolute(), "-v"],
                env=tracing,
                cwd=folder,
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
                timeout=60,
            )
        logs = [os.fsdecode(log.read_bytes()) for log in Path(folder).glob("loader.*")]
    found = {name if os.sep in name else which(name) for log in logs for name in _LOADED.findall(log)}
    return [file for file in map(Path, filter(None, found)) if not _C_LIBRARY.match(file.name)]


def _named_by_script(script: Path) -> list[Path]:
    """The code that a script names: it may start other programs for a run than for `-v`."""
    try:
        with script.open("rb") as stream:
            if stream.read(2) != b"#!" and script.suffix.lower() not in (".bat", ".cmd"):
                return []
            text = os.path.expandvars(os.fsdecode(stream.read(100_000)))
    except OSError:
        return []
    quoted = [double or single for double, single in re.findall(r""""([^"\n]+)"|'([^'\n]+)'""", text)]
    sourced = re.findall(r"""(?m)(?:^|[;&]|\s)(?:\.|source) .*?([^\s"')}]+)["']?\s*(?:;|$)""", text)
    found = []
    for word in dict.fromkeys([*quoted, *re.findall(r"""[^\s"'`=;|&<>(){}]+""", text)]):
        # What follows a variable, as in `$(dirname "$0")/openfast`, is looked for beside the script.
        beside = script.resolve().parent / re.sub(r"^(\$\w+|%~dp0)?[/\\]?", "", word)
        for file in [beside, *([Path(word)] if Path(word).is_absolute() else [])]:
            is_code = word in sourced or file.suffix.lower() in _CODE_SUFFIXES or os.access(file, os.X_OK)
            if is_code and os.path.isfile(file):  # noqa: PTH113 (a word may be too long for a path)
                found.append(file.resolve())
    return found
