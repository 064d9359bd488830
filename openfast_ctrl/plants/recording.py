"""How a built-in plant's kernel fills a row of channels, and how the wanted ones become a time series."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.errors import InputError, suggest
from openfast_ctrl.support.jit import INLINE, kernel
from openfast_ctrl.timeseries.channels import CHANNELS, MAX_BLADES, MAX_GAUGES, Channel, find_channel
from openfast_ctrl.units import DEGREE, TO_SI


def record(*groups: tuple[str, Any]) -> np.dtype[Any]:
    """From pairs of blank-separated names, and their shape as float64 or their own record."""
    return np.dtype(
        [
            (name, kind) if isinstance(kind, np.dtype) else (name, "f8", kind)
            for names, kind in groups
            for name in names.split()
        ]
    )


# Every channel, in SI. A family is an array over the blades, the gauges, or both.
_SHAPES = {c.family: (MAX_BLADES,) * bool(c.blade) + (MAX_GAUGES,) * bool(c.gauge) for c in CHANNELS.values()}
ROW = record(*_SHAPES.items())


def offset(kind: np.dtype[Any], name: str) -> int:
    """Where a field lies in its record, counted in float64."""
    fields: Any = kind.fields
    return int(fields[name][1]) // 8


def place_in_row(channel: Channel) -> int:
    blade, gauge = max(channel.blade - 1, 0), max(channel.gauge - 1, 0)
    return offset(ROW, channel.family) + blade * (MAX_GAUGES if channel.gauge else 1) + gauge


def chosen_channels(
    standard: Iterable[str], asked: Iterable[str], offered: Mapping[str, Channel], plant: str
) -> dict[str, Channel]:
    """The standard channels, then those asked for, each under the name that was used, as OpenFAST does."""
    chosen = {name: CHANNELS[name] for name in standard}
    for name in asked:
        channel = find_channel(name)
        if channel is None or channel.name not in offered:
            names = [name for row in offered.values() for name in (row.name, *row.aliases)]
            raise InputError(
                f"The {plant} plant has no channel '{name}'; OpenFAST may. {suggest(name, names)}"
            )
        if (bare := name.strip().rpartition(".")[2]).lower() not in map(str.lower, chosen):
            chosen[bare] = channel
    return chosen


class Recorder(NamedTuple):
    row: Any
    values: Any
    """The memory of `row`, as a vector."""
    places: Any
    factors: Any
    outputs: Any
    """(channel, time), in OpenFAST's units."""

    @classmethod
    def of(cls, channels: Iterable[Channel], rows: int) -> "Recorder":
        row, wanted = np.zeros(1, ROW), list(channels)
        places = np.array([place_in_row(channel) for channel in wanted], np.int64)
        factors = np.array([1 / (TO_SI | {"deg/s^2": DEGREE}).get(channel.unit, 1.0) for channel in wanted])
        return cls(row, row.view(np.float64), places, factors, np.zeros((len(wanted), rows)))


@kernel(**INLINE)
def keep_row(recorder: Any, index: int) -> None:
    for i in range(len(recorder.places)):
        recorder.outputs[i, index] = recorder.values[recorder.places[i]] * recorder.factors[i]
