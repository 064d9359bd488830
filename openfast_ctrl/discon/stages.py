"""The kinds of stage that make up a control step: feeds, kernels, Python code and an outside library."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.discon.records import as_record, position
from openfast_ctrl.discon.signals import DEMANDED, MEASURED, PREVIEW_SAMPLES, PREVIEW_STEP
from openfast_ctrl.errors import InputError

# The name of a wrapper's stage that comes before the inner law.
MEASURE = "measure"
# Output channel name -> (field of the state, unit to write it in). The state itself is SI.
Channels = Mapping[str, tuple[str, str]]


@dataclass(frozen=True, eq=False)
class Feed:
    """Give a controller a series that is worked out before the run, as one of its measurements.

    A controller's `feeds` returns these. The series is interpolated linearly, and its last value is held.

    Args:
        target: The field of `Measurements` that it fills, such as `power_setpoint` or `reference`.
        series: Its values in SI units, from time 0.
        dt: The time between them (s).
        lead: For a preview, how far ahead it is known (s).

    Example:
        >>> class Ramp(oc.Controller):
        ...     def feeds(self, turbine, wind, duration):
        ...         return [oc.Feed("reference", [0.0, 2e4], dt=duration)]
        ...     def step(self, measured):
        ...         return oc.Demand(0.0, measured.reference)
        >>> round(oc.run("nrel5mw", Ramp, 8, 4, plant="reduced").series["TorqueDem"][-1])
        20
    """

    target: str
    series: NDArray[np.float64]
    dt: float = 1.0
    lead: float = 0.0


@dataclass(eq=False)
class Stage:
    """Steps every `sample_time` seconds, or at every call of the plant if that is 0.

    Stages that are given one record, in place of a mapping, share it.
    """

    name: str
    parameters: Any
    state: Any
    sample_time: float = 0.0
    channels: Channels = field(default_factory=dict)
    always: bool = field(default=False, kw_only=True)
    """Whether a law's stage steps while the supervisor is in charge too. It may then change no demand."""
    lasting: int = field(default=0, kw_only=True)
    """How many numbers at the end of its state outlast a restart of the turbine, such as an account of faults."""

    def __post_init__(self) -> None:
        self.parameters, self.state = (
            part if isinstance(part, np.void) else as_record(part) for part in (self.parameters, self.state)
        )


@dataclass(eq=False, kw_only=True)
class KernelStage(Stage):
    """`kernel(p, s, m, d)` over the parameters, state, measurements and demands.

    `parameters` and `state` are given as mappings and kept as records, which Python code in the same
    chain may read and write.
    """

    kernel: Any
    measured_layout: np.dtype[Any] = MEASURED

    @property
    def layouts(self) -> tuple[np.dtype[Any], ...]:
        return self.parameters.dtype, self.state.dtype, self.measured_layout, DEMANDED


@dataclass(eq=False, kw_only=True)
class PythonStage(Stage):
    """`function(measured, demand)`, over the two as flat vectors."""

    function: Callable[[NDArray[np.float64], NDArray[np.float64]], None]
    law: Any = None
    """The object whose `step` it calls, if any."""


@dataclass(eq=False, kw_only=True)
class LibraryStage(Stage):
    """The turn of an `OutsideLibrary`. A chain has one at most."""

    library: Any


@dataclass(eq=False, kw_only=True)
class CStage(Stage):
    """Runs the function `symbol` of steps.c."""

    symbol: str


class FeedStage(CStage):
    """Runs `chain_feed`, whose parameters come in this order."""

    def __init__(self, feed: Feed, sample_time: float) -> None:
        series = np.asarray(feed.series, float)
        if series.ndim != 1 or not len(series) or not feed.dt > 0:
            raise InputError(
                f"The feed of '{feed.target}' needs a row of one value or more, and a positive dt."
            )
        parameters = {
            "target": position(MEASURED, feed.target),
            "count": PREVIEW_SAMPLES if MEASURED[feed.target].shape == (PREVIEW_SAMPLES,) else 1,
            "spacing": PREVIEW_STEP,
            "lead": feed.lead,
            "dt": feed.dt,
            "length": len(series),
            "series": series,
        }
        super().__init__(feed.target, parameters, {}, sample_time, symbol="chain_feed")
