"""Short-term, aggregate and lifetime results, from the counts of each file."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.fatigue import passes
from openfast_ctrl.fatigue.equivalent_load import equivalent_range
from openfast_ctrl.fatigue.lifetime import Weights, lifetime_weights
from openfast_ctrl.fatigue.passes import Basis, each_file
from openfast_ctrl.fatigue.settings import FileClass, Kind, Settings
from openfast_ctrl.support.headings import read_heading, spelling
from openfast_ctrl.support.quantities import is_unstated, parse_unit, same_unit
from openfast_ctrl.support.types import Array

Row = dict[str, Any]
_DEL_KEYS: dict[Kind, str] = {"none": "del", "fixed_mean": "del_fixed_mean", "zero_mean": "del_zero_mean"}


class Analysis:
    """Reads each file once, or up to three times where bins, filters or means span the files."""

    def __init__(self, settings: Settings, jobs: int | None = None) -> None:
        self.settings, self.jobs = settings, jobs
        binned = any(channel.bin_count or channel.bin_width for channel in settings.channels)
        if binned or settings.filter_ratio or "fixed_mean" in settings.kinds:
            self.overviews, counts = list(each_file(passes.survey, settings, jobs)), None
        else:
            surveyed, counts = zip(*each_file(passes.survey_and_count, settings, jobs), strict=True)
            self.overviews = list(surveyed)
        self._check_same_channels()
        self.durations = np.array([overview.duration for overview in self.overviews])
        needs_weights = settings.lifetime or any(channel.fixed_mean == "WM" for channel in settings.channels)
        if needs_weights and not settings.wind_column:
            raise InputError("Lifetime results need each file's wind speed: name its channel (WSChan).")
        self.weights: Weights | None = None
        if needs_weights and settings.site:
            self.weights = lifetime_weights(settings.site, settings.files, self.overviews)
        self.bases = [self._basis(index) for index in range(len(settings.channels))]
        if binned:
            largest = np.max(list(each_file(passes.largest_ranges, settings, jobs, self.bases)), axis=0)
            self.bases = [b._replace(largest_range=size) for b, size in zip(self.bases, largest, strict=True)]
        # Shape (file, channel and slope, kind): the range of one cycle that does the file's damage.
        self.counts = np.array(counts or list(each_file(passes.count, settings, jobs, self.bases)))
        self.pairs = [(i, slope) for i, channel in enumerate(settings.channels) for slope in channel.slopes]

    def _check_same_channels(self) -> None:
        files = self.settings.files
        for index, name in enumerate(self.overviews[0].names):
            labels = [
                (file, view.names[index], view.units[index])
                for file, view in zip(files, self.overviews, strict=True)
            ]
            stated = [label for label in labels if not is_unstated(label[2])]
            first, _, unit = (stated or labels)[0]
            for file, other, other_unit in labels:
                if _stem(other) != _stem(name) or not (
                    is_unstated(other_unit) or same_unit(unit, other_unit)
                ):
                    raise InputError(
                        f"{file.path} has {other} in {other_unit or 'no unit'} where {first.name} has {name} in "
                        f"{unit or 'no unit'}. Files that are analysed together must agree."
                    )
            if stated and (silent := [file for file, _, text in labels if is_unstated(text)]):
                raise InputError(
                    f"{silent[0].path} gives {name} no unit, where {first.name} has it in {unit}, so they "
                    f"cannot be analysed together. State it in the heading, as in `{name} ({unit})`."
                )

    def _basis(self, index: int) -> Basis:
        settings, kind = self.settings, self.settings.channels[index].fixed_mean
        low, mean, high = np.transpose([overview.levels[index] for overview in self.overviews])
        if not isinstance(kind, str):
            return Basis(settings.filter_ratio * (high.max() - low.min()), kind)
        weights = self.durations * [file.group is FileClass.PRODUCTION for file in settings.files]
        if kind == "WM" and self.weights:
            weights = self.durations * self.weights.probability * self.weights.share
        if not weights.any():
            raise InputError(f"TypeLMF is {kind}, but no file counts towards that mean. Give it as a number.")
        return Basis(
            settings.filter_ratio * (high.max() - low.min()), float(np.average(mean, weights=weights))
        )

    def _combine(self, pair: int, files: Any, repeats: Array) -> tuple[Row, dict[Kind, float], float]:
        """The DELs, the damage of each kind and the seconds of these files, each repeated so often."""
        settings, (index, slope) = self.settings, self.pairs[pair]
        counts, seconds = self.counts[files, pair], float(self.durations[files] @ repeats)
        row: Row = {
            "channel": self.overviews[0].names[index],
            "slope": slope,
            **dict.fromkeys(_DEL_KEYS.values()),
        }
        damage = {}
        for kind, ranges in zip(settings.kinds, counts.T, strict=False):
            row[_DEL_KEYS[kind]] = equivalent_range(ranges, repeats, slope, settings.frequency * seconds)
            allowed = 2 * passes.margin(kind, settings.channels[index], self.bases[index])
            if not math.isnan(allowed):
                damage[kind] = float((ranges / allowed) ** slope @ repeats)
        row |= {
            "unit": self.overviews[0].units[index],
            "frequency": settings.frequency,
            "equivalent_cycles": settings.frequency * seconds,
            "counted_cycles": float(counts[:, -1] @ repeats),
            "half_cycle_weight": settings.half_cycle_weight,
        }
        return row, damage, seconds

    def short_term(self) -> Iterator[Row]:
        for number, (file, overview) in enumerate(zip(self.settings.files, self.overviews, strict=True)):
            for pair in range(len(self.pairs) * self.settings.short_term):
                row, damage, seconds = self._combine(pair, [number], np.ones(1))
                rates = _both("damage_rate", {kind: value / seconds for kind, value in damage.items()})
                yield {"file": file.name, **row, **rates, "start": overview.start, "end": overview.end}

    def aggregate(self) -> Iterator[Row]:
        for pair in range(len(self.pairs) * self.settings.aggregate):
            row, damage, seconds = self._combine(pair, slice(None), np.ones(len(self.durations)))
            if "zero_mean" in damage:  # MLife keeps one corrected damage, and here it is this one
                damage.pop("fixed_mean", None)
            rates = {kind: value / seconds for kind, value in damage.items()}
            yield row | _both("damage", damage) | _both("damage_rate", rates)

    def lifetime(self) -> Iterator[Row]:
        site, weights = self.settings.site, self.weights
        if not (self.settings.lifetime and site and weights):
            return
        if not weights.repeats.any():
            raise InputError(
                "No file has any weight in the lifetime. Check the wind channel and cut-in and cut-out."
            )
        for pair, (index, _) in enumerate(self.pairs):
            row, damage, _ = self._combine(pair, slice(None), weights.repeats)
            lives = {kind: site.design_life / value if value else math.inf for kind, value in damage.items()}
            row |= {
                "fixed_mean": self.bases[index].fixed_mean,
                "probability_covered": weights.probability_covered,
            }
            yield row | _both("damage", damage) | _both("time_to_failure", lives)

    def file_weights(self) -> Iterator[Row]:
        if self.weights:
            for file, overview, *weights in zip(
                self.settings.files, self.overviews, *self.weights, strict=True
            ):
                named = dict(zip(Weights._fields, map(float, weights), strict=True))
                yield {"file": file.name, "class": file.group.value, "wind_speed": overview.wind, **named}

    def statistics(self) -> Iterator[Row]:
        """For each file, and then for all of them together."""
        by_channel: dict[tuple[str, object], list[Row]] = {}
        for file, overview in zip(self.settings.files, self.overviews, strict=True):
            for row in overview.statistics:
                by_channel.setdefault((row["channel"], parse_unit(row["unit"]) or row["unit"]), []).append(
                    row
                )
                yield {"file": file.name, **_pooled([row])}
        yield from ({"file": "all files", **_pooled(rows)} for rows in by_channel.values())


def _stem(name: str) -> str:
    return spelling(read_heading(name).stem)[:10]  # unpacked binary files cut names there


def _both(name: str, values: dict[Kind, float]) -> Row:
    """A figure without Goodman's correction and with it."""
    return {name: values.get("none"), f"{name}_goodman": values.get("fixed_mean", values.get("zero_mean"))}


def _pooled(rows: Sequence[Row]) -> Row:
    samples, means = (np.array([row[key] for row in rows]) for key in ("samples", "mean"))
    m2, m3, m4 = np.transpose([row["moments"] for row in rows])
    total, mean = int(samples.sum()), float(np.average(means, weights=samples))
    shift = means - mean
    second = np.sum(m2 + samples * shift**2) / total
    third = np.sum(m3 + 3 * shift * m2 + samples * shift**3) / total
    fourth = np.sum(m4 + 4 * shift * m3 + 6 * shift**2 * m2 + samples * shift**4) / total
    low, high = (
        float(np.min([row["minimum"] for row in rows])),
        float(np.max([row["maximum"] for row in rows])),
    )
    return {
        **{key: rows[0][key] for key in ("channel", "unit")},
        **{"samples": total, "minimum": low, "mean": mean, "maximum": high, "range": high - low},
        "standard_deviation": math.sqrt(second * total / (total - 1)),
        "skewness": float(third / second**1.5) if second > 0 else None,
        "kurtosis": float(fourth / second**2) if second > 0 else None,
    }
