"""Weeks to years of mean wind speeds, evenly spaced, with their gaps kept as gaps."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, concerning
from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.columns import speed_column
from openfast_ctrl.timeseries.files import read_timeseries
from openfast_ctrl.units import HOUR

_HIGHEST_MEAN = 75.0  # m/s; anything above is a logger's code
_MOST_SAMPLES = 50_000_000


@dataclass(frozen=True, eq=False)
class WindRecord:
    speed: Array
    """m/s, and NaN in a gap."""
    step: float
    label: str

    def means(self, interval: float) -> "WindRecord":
        """Counted back from the record's end. An interval that lacks more than half its samples is a gap."""
        count = round(interval / self.step)
        if count < 1 or abs(count * self.step - interval) > 1e-3 * interval:
            raise InputError(
                f"{self.label} has a value every {self.step:g} s, so it gives no means over {interval:g} s. "
                "Choose an interval that is a multiple of its step."
            )
        groups = self.speed[len(self.speed) % count :].reshape(-1, count)
        known = np.isfinite(groups).sum(axis=1)
        means = np.nansum(groups, axis=1) / np.where(2 * known >= count, known, np.nan)
        return replace(self, speed=means, step=interval)

    def part(self, start: int | None, end: int | None) -> "WindRecord":
        return replace(self, speed=self.speed[start:end])

    def gaps(self) -> list[tuple[int, int]]:
        """The first sample of each, and its length in samples."""
        edges = np.flatnonzero(np.diff(np.r_[0, np.isnan(self.speed), 0])).reshape(-1, 2)
        return [(int(start), int(end - start)) for start, end in edges]

    def write(self, file: Path) -> None:
        rows = np.transpose([self.step * np.arange(len(self.speed)), self.speed])
        np.savetxt(file, rows, ("%.10g", "%.4f"), ",", header="Time (s),Wind speed (m/s)", comments="")


def read_record(file: Path, column: str | None, setting: str) -> WindRecord:
    """From a CSV file. Missing rows, empty cells and error codes become gaps, and a warning tells of them."""
    series = read_timeseries(file, allow_gaps=True)
    with concerning(file):
        name, values = speed_column(series, column, setting)
    steps = np.diff(series.time)
    usual = np.percentile(steps, 50, method="lower")
    step = float(steps[np.abs(steps - usual) < 0.25 * usual].mean())  # a logger's clock may jitter
    step = float(round(step)) if abs(step - round(step)) < 0.002 * step else step
    places = np.rint((series.time - series.time[0]) / step).astype(np.int64)
    if places[-1] >= _MOST_SAMPLES:
        raise InputError(f"{file}, {series.place(int(np.argmax(steps)) + 1)}: the time jumps too far.")
    sound = (values >= 0) & (values <= _HIGHEST_MEAN)
    if not sound.any():
        raise InputError(f"{file}: '{name}' holds no wind speed between 0 and {_HIGHEST_MEAN:g} m/s.")
    sums, counts = (np.bincount(places[sound], weights, places[-1] + 1) for weights in (values[sound], None))
    record = WindRecord(sums / np.where(counts, counts, np.nan), step, str(file))
    if gaps := record.gaps():
        start, length = max(gaps, key=lambda gap: gap[1])
        warnings.warn(
            f"{file}: '{name}' has {len(gaps)} gap{'s' * (len(gaps) > 1)}, {np.mean(counts == 0):.2%} of the "
            f"record, which the forecast leaves out. The longest lasts {length * step / HOUR:.3g} h, at "
            f"{series.place(int(np.searchsorted(places, start)))}.",
            OpenfastCtrlWarning,
            stacklevel=2,
        )
    return record
