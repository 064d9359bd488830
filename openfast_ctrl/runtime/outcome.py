"""How a controller ended, in a file, since it may have run in another process."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError, RunError

OUTCOME_FILE = "controller_outcome.json"


def controller_outcome(folder: Path) -> dict[str, Any]:
    """The controller's entries for the summary. Raises its failure, if it recorded one, in full."""
    file = folder / OUTCOME_FILE
    outcome = json.loads(file.read_text()) if file.exists() else {}
    if "bad_input" in outcome:
        raise InputError(outcome["bad_input"])
    if "cause" in outcome:
        raise RunError(outcome["cause"], outcome["time"])
    return outcome.get("summary", {})


def take_own_account(error: RunError, folder: Path) -> None:
    """Give `error` the controller's own account of the failure, if it left one, since that is the fuller."""
    try:
        controller_outcome(folder)
    except RunError as own:
        error.cause, error.time, error.args = own.cause, own.time, own.args


@contextmanager
def recording_failure(folder: Path) -> Iterator[None]:
    """OpenFAST cuts and wraps a library's message, so the whole of it goes to a file."""
    try:
        yield
    except InputError as error:
        (folder / OUTCOME_FILE).write_text(json.dumps({"bad_input": str(error)}))
        raise
    except RunError as error:
        (folder / OUTCOME_FILE).write_text(json.dumps({"cause": error.cause, "time": error.time}))
        raise
