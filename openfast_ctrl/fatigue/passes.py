"""The work on each file. Files stream through it on all cores, and only a few numbers come back."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, concerning
from openfast_ctrl.fatigue.equivalent_load import equivalent_range
from openfast_ctrl.fatigue.rainflow import Cycles, count_cycles
from openfast_ctrl.fatigue.records import Record
from openfast_ctrl.fatigue.settings import DataFile, Kind, LoadChannel, Settings
from openfast_ctrl.support.types import Array

T = TypeVar("T")
_WORTH_SHARING = 20_000_000  # bytes


class Overview(NamedTuple):
    """A file's window and mean wind, and each load channel's name, unit, least, mean and greatest value."""

    start: float
    end: float
    wind: float
    names: list[str]
    units: list[str]
    levels: Array
    statistics: list[dict[str, Any]]

    @property
    def duration(self) -> float:
        return self.end - self.start


class Basis(NamedTuple):
    """What counting one channel needs to know of all the files."""

    threshold: float = 0.0
    fixed_mean: float = 0.0
    largest_range: float = 0.0


def each_file(work: Callable[..., T], settings: Settings, jobs: int | None, *arguments: Any) -> Iterator[T]:
    """`work(record, settings, *arguments)` for each file, in order."""
    files = settings.files
    lean = replace(settings, files=())  # the list would travel with every file
    if jobs == 1 or len(files) < 4 or sum(file.path.stat().st_size for file in files) < _WORTH_SHARING:
        return (_visit(work, file, lean, arguments) for file in files)
    from joblib import Parallel, delayed

    # Parsing text holds the interpreter's lock; unpacking binary and counting do not.
    prefer = "threads" if files[0].path.suffix.lower() == ".outb" else "processes"
    cores = os.cpu_count() or 1
    pool = Parallel(n_jobs=min(jobs or cores, 2 * cores, len(files)), prefer=prefer, return_as="generator")
    if prefer == "threads":
        return pool(delayed(_visit)(work, file, lean, arguments) for file in files)
    return map(_retold, pool(delayed(_visit_apart)(work, file, lean, arguments) for file in files))


def _visit_apart(*visit: Any) -> tuple[Any, list[Any]]:
    """In another process, whose warnings would not reach the user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OpenfastCtrlWarning)
        return _visit(*visit), [warning.message for warning in caught]


def _retold(outcome: tuple[T, list[Any]]) -> T:
    for warning in outcome[1]:
        warnings.warn(warning, stacklevel=2)
    return outcome[0]


def _visit(work: Callable[..., T], file: DataFile, settings: Settings, arguments: Sequence[Any]) -> T:
    with concerning(file.path):
        return work(Record(file, settings), settings, *arguments)


def survey(record: Record, settings: Settings) -> Overview:
    series = record.series
    names = [record.name(channel.column) for channel in settings.channels]
    loads = [record.values(channel.column) for channel in settings.channels]
    return Overview(
        float(series.time[0]),
        float(series.time[-1]),
        record.mean_wind(settings.wind_column) if settings.wind_column else math.nan,
        names,
        [series.units[name] for name in names],
        np.array([(load.min(), load.mean(), load.max()) for load in loads]),
        [_statistics(record, name) for name in series.channels] if settings.statistics else [],
    )


def _statistics(record: Record, name: str) -> dict[str, Any]:
    values, unit = record.series.channels[name], record.series.units[name]
    values = values * np.nan if unit.upper() == "INVALID" else values
    centred = values - values.mean()
    moments = [float(np.sum(centred**power)) for power in (2, 3, 4)]
    extremes = {"minimum": float(values.min()), "mean": float(values.mean()), "maximum": float(values.max())}
    return {"channel": name, "unit": unit, "samples": len(values), **extremes, "moments": moments}


def cycles_of(record: Record, settings: Settings, channel: LoadChannel, basis: Basis) -> Cycles:
    values = record.values(channel.column)
    return count_cycles(values, half_cycle_weight=settings.half_cycle_weight, threshold=basis.threshold)


def corrected(cycles: Cycles, kind: Kind, channel: LoadChannel, basis: Basis) -> Array:
    """The ranges after Goodman's correction."""
    if kind == "none" or channel.ultimate is None:
        return cycles.ranges
    means, ultimate = np.abs(cycles.means), channel.ultimate
    if (largest := max(means.max(initial=0.0), abs(basis.fixed_mean))) >= ultimate:
        raise InputError(
            f"channel {channel.column} has a mean of {largest:g}, at or above its ultimate load of "
            f"{ultimate:g}, so Goodman's correction is undefined. Raise the ultimate load."
        )
    return cycles.ranges * margin(kind, channel, basis) / (ultimate - means)


def margin(kind: Kind, channel: LoadChannel, basis: Basis) -> float:
    return (channel.ultimate or math.nan) - (abs(basis.fixed_mean) if kind == "fixed_mean" else 0.0)


def largest_ranges(record: Record, settings: Settings, bases: Sequence[Basis]) -> list[float]:
    """Of the kind that sizes the bins: zero mean wherever MLife works that out."""
    kind: Kind = settings.kinds[0] if settings.kinds in (("none",), ("fixed_mean",)) else "zero_mean"
    return [
        float(corrected(cycles_of(record, settings, channel, basis), kind, channel, basis).max(initial=0.0))
        for channel, basis in zip(settings.channels, bases, strict=True)
    ]


def _binned(ranges: Array, channel: LoadChannel, basis: Basis) -> Array:
    if not (channel.bin_count or channel.bin_width) or not basis.largest_range:
        return ranges
    width = channel.bin_width or basis.largest_range / (channel.bin_count or 1)
    count = channel.bin_count or np.ceil(basis.largest_range / width)
    return (np.minimum(np.ceil(ranges / width), count) - 0.5) * width


def count(record: Record, settings: Settings, bases: Sequence[Basis]) -> Array:
    """Rows for each channel and slope: (Σ n Sᵐ)^(1/m) of each kind, and then the cycles counted."""
    rows = []
    for channel, basis in zip(settings.channels, bases, strict=True):
        cycles = cycles_of(record, settings, channel, basis)
        counts = cycles.counts * (len(cycles.counts) > 1 or not settings.mlife)
        ranges = [_binned(corrected(cycles, kind, channel, basis), channel, basis) for kind in settings.kinds]
        for slope in channel.slopes:
            rows.append(
                [*(equivalent_range(of_kind, counts, slope, 1.0) for of_kind in ranges), counts.sum()]
            )
    return np.reshape(rows, (-1, len(settings.kinds) + 1))


def survey_and_count(record: Record, settings: Settings) -> tuple[Overview, Array]:
    """One pass, for settings in which no file's count depends on the others."""
    return survey(record, settings), count(record, settings, [Basis()] * len(settings.channels))
