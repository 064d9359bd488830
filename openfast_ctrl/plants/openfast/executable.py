"""Finding OpenFAST, and learning which release it is."""

import os
import re
import subprocess
from functools import cache
from pathlib import Path

from openfast_ctrl.decks.versions import Version, parse_version
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.paths import file_digest
from openfast_ctrl.support.processes import find_program

HOW_TO_GET = (
    "Install it with `conda install -c conda-forge openfast`, or point to it with --openfast or OPENFAST_EXE."
)


def find_openfast(path: str | os.PathLike[str] | None = None) -> Path | None:
    return find_program("openfast", path, "OPENFAST_EXE")


def banner(executable: Path) -> str:
    """What `openfast -v` says of its build, less today's date."""
    return _banner(executable, file_digest(executable))


@cache
def _banner(executable: Path, content: str) -> str:
    try:
        done = subprocess.run(
            [executable, "-v"],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
            stdin=subprocess.DEVNULL,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{executable} does not start: {error}.") from None
    if done.returncode and "OpenFAST" not in done.stdout:
        said = (done.stderr or done.stdout).strip()[-300:]
        raise InputError(f"{executable} does not run as OpenFAST" + (f": {said}" if said else "."))
    return done.stdout.partition("Execution Info")[0]


def printed_version(executable: Path) -> Version | None:
    """None for a build from outside git, or from inside another repository, whose tag it would print."""
    match = re.search(r"OpenFAST-v([345])\.(\d+)\.\d", banner(executable))
    return parse_version(f"{match[1]}.{match[2]}") if match else None
