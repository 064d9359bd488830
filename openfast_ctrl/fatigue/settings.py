"""What a fatigue analysis is asked to do, whether by a `.mlif` file or by options."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Literal

from openfast_ctrl.fatigue.expressions import Expression
from openfast_ctrl.timeseries.delimited import Layout

# Which Goodman correction a range has had.
Kind = Literal["none", "fixed_mean", "zero_mean"]
# A column's number from 1, with time as 1, or a channel's name.
Column = int | str
LEAST_FREQUENCY = 1e-12  # Hz: far less than one cycle in a turbine's life
MOST_BINS = 10**9


class FileClass(Enum):
    PRODUCTION = "power production"
    IDLING = "idling"
    EVENT = "discrete event"


@dataclass(frozen=True)
class DataFile:
    name: str
    path: Path
    group: FileClass = FileClass.PRODUCTION
    occurrences: float = 0.0
    safety_factors: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)


@dataclass(frozen=True)
class LoadChannel:
    column: Column
    slopes: tuple[float, ...]
    ultimate: float | None = None
    fixed_mean: float | Literal["AM", "WM"] = 0.0
    bin_count: int | None = None
    bin_width: float | None = None


@dataclass(frozen=True)
class ChannelScale:
    name: str
    unit: str
    scale: float
    offset: float
    safety_type: int


@dataclass(frozen=True)
class Derived:
    """A calculated channel, or one sector of a load rose."""

    name: str
    unit: str
    expression: Expression


@dataclass(frozen=True)
class Site:
    shape: float
    scale: float
    cut_in: float = 3.0
    cut_out: float = 25.0
    highest: float = 50.0
    bin_size: float = 2.0
    design_life: float = 20 * 365.25 * 86400
    availability: float = 1.0


@dataclass(frozen=True)
class Reports:
    root: str = "fatigue"
    number_format: str = "%12.4e"
    as_range: bool = True
    text: tuple[str, ...] = ()
    """Of `short_term`, `lifetime` and `statistics`."""
    excel: tuple[str, ...] = ()
    groups: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Positions in the list of load channels, from 0."""


@dataclass(frozen=True)
class Settings:
    files: tuple[DataFile, ...]
    channels: tuple[LoadChannel, ...]
    kinds: tuple[Kind, ...] = ("none",)
    half_cycle_weight: float = 0.5
    frequency: float = 1.0
    filter_ratio: float = 0.0
    skip: float | None = None
    site: Site | None = None
    lifetime: bool = False
    mlife: bool = False
    """As in MLife, a series that only rises or only falls then has no cycle, rather than half of one."""
    short_term: bool = True
    aggregate: bool = True
    statistics: bool = False
    wind_column: Column | None = None
    time_column: Column = 1
    layout: Layout | None = None
    """Of text files; None finds it out."""
    scales: tuple[ChannelScale, ...] = ()
    derived: tuple[Derived, ...] = ()
    reports: Reports = Reports()
