"""The two ways a job can fail, and the wording that helps a user recover."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class _Explained(Exception):
    def _render_traceback_(self) -> list[str]:
        """What a notebook shows. The message has the cause, which our frames would only bury."""
        return f"{type(self).__name__}: {self}".splitlines()


class InputError(_Explained, ValueError):
    """Report bad input, with the file, field and remedy. The command exits with code 2.

    Example:
        >>> try:
        ...     oc.read_turbine("nrel5mv")
        ... except oc.InputError as error:
        ...     print("nrel5mw" in str(error))
        True
    """


class RunError(_Explained, RuntimeError):
    """Report that a simulation or an outside program failed. The command exits with code 1.

    Args:
        cause: What went wrong.
        time: The simulation time of the failure (s), where known.

    Example:
        >>> print(oc.RunError("A blade struck the tower.", 12.5))
        At t = 12.5 s: A blade struck the tower.
    """

    def __init__(self, cause: str, time: float | None = None) -> None:
        super().__init__(cause, time)
        self.cause = cause
        self.time = time

    def __str__(self) -> str:
        return self.cause if self.time is None else f"At t = {self.time:.6g} s: {self.cause}"


class OpenfastCtrlWarning(UserWarning):
    """Tell of something that does not stop the job: a wind that repeats, a rotor that ran away.

    A run also lists these in its summary, under `warnings`.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=oc.OpenfastCtrlWarning):
        ...     result = oc.run("nrel5mw", "baseline", 8, 5, plant="reduced")  # raises if anything is amiss
    """


def warn(message: str) -> None:
    warnings.warn(message, OpenfastCtrlWarning, stacklevel=3)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest of the `known` names, or all of them when none is near."""
    spelling = {choice.lower(): choice for choice in known}
    near = get_close_matches(name.lower(), spelling, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(f"'{spelling[match]}'" for match in near) + "?"
    choices = sorted(spelling.values())
    if not choices:
        return "There are none to choose from."
    return "Choose from: " + ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else ".")


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name."""
    return InputError(f"Unknown {kind} '{name}'. {suggest(name, known)}")


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Open any input error from the block with `subject`, such as the file in which it lies."""
    try:
        yield
    except InputError as error:
        if str(subject) in str(error):
            raise
        raise InputError(f"{subject}: {error}") from None
