"""Shows how a user's code failed, without the frames of ours that called it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from types import TracebackType

from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.support.content import installed_folders
from openfast_ctrl.support.paths import PACKAGE

_MACHINERY = ("<frozen importlib", str(PACKAGE / "runtime"))


@contextmanager
def as_run_error(time: float | None = None) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError):
        raise
    except (Exception, SystemExit) as error:
        cause = f"The controller raised an exception.\n{own_traceback(error)}"
        # contextlib would take an error that a StopIteration caused for a generator's, and drop it.
        origin = None if isinstance(error, StopIteration) else error.with_traceback(_own_frames(error))
        raise RunError(cause, time) from origin


def own_traceback(error: BaseException) -> str:
    report = traceback.TracebackException(type(error), error, _own_frames(error))
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_MACHINERY)]
    text = "".join(report.format()).rstrip()
    if isinstance(error, AttributeError) and error.name and "Did you mean" not in text:
        near = get_close_matches(error.name, dir(error.obj), n=1)
        text += f". Did you mean '{near[0]}'?" if near else ""
    return text


def _own_frames(error: BaseException) -> TracebackType | None:
    """From the user's first frame on. Where there is none, the fault is in their syntax or call, or is ours."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((*installed_folders(), "<frozen")):
        frames = frames.tb_next
    return (
        error.__traceback__ if frames is None and not isinstance(error, SyntaxError | TypeError) else frames
    )
