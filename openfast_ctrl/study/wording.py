"""A study's figures as short texts, for the console and the report."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.study.design_loads.peaks import TITLES

DEL_MEANING = "A DEL is a damage-equivalent fatigue load."
LARGE = 5.0  # per cent: a larger change is worth a mention, even where it is within the noise
# An interval says nothing if it holds zero and is this many points wide, or if its ends are this factor apart.
_VAGUE_POINTS, _VAGUE_FACTOR = 50.0, 4.0
_MOST_MORE_SEEDS = 30


def title(metric: str) -> str:
    """A study's own metric goes by its label."""
    return METRICS[metric].title if metric in METRICS else metric


def signed(percent: float | None, unit: str = "") -> str:
    if percent is None or math.isnan(percent):
        return "–"
    if abs(percent) < 0.005:
        return f"0.00{unit}"
    return f"{percent:+,.{0 if abs(percent) >= 100 else 1 if abs(percent) >= 1 else 2}f}{unit}"


def change(row: Mapping[str, Any], unit: str = "") -> str:
    """A change from nothing has no per cent, and must not look like none."""
    from_nothing = row["reference_value"] == 0 and row["value"]
    return f"0 to {row['value']:.3g}" if from_nothing else signed(row["change_percent"], unit)


def times(percent: float) -> str:
    """What goes before a metric's name: `12 % more`, or for a doubling and beyond `3.4 times the`."""
    if percent < 99.5:
        return f"{abs(percent):.0f}\u00a0% {'more' if percent > 0 else 'less'}"
    return f"{1 + percent / 100:,.{int(percent < 895)}f} times the"


def is_vague(row: Mapping[str, Any]) -> bool:
    """Whether a change's interval is too wide to mean anything."""
    if (low := row["low"]) is None or (high := row["high"]) is None:
        return False
    return high - low > _VAGUE_POINTS if low <= 0 <= high else 0 < _VAGUE_FACTOR * (100 + low) < 100 + high


def is_open(row: Mapping[str, Any]) -> bool:
    """Whether a change that would matter may be noise."""
    unsure = row["verdict"] in ("within the noise", "no interval")
    return unsure and (abs(row["change_percent"] or 0) > LARGE or is_vague(row))


def more_seeds(rows: Iterable[Mapping[str, Any]], option: str = "--seeds") -> str:
    """A sentence on what would settle the largest of these changes. So few seeds give only a rough count."""
    largest, *others = sorted(rows, key=lambda row: -abs(row["change_percent"] or 0))
    if largest["verdict"] == "no interval" or not 0 < (largest["more_seeds"] or 0) <= _MOST_MORE_SEEDS:
        return f"Run more seeds ({option})."
    which = "the largest" if others else "it"
    return f"About {max(largest['more_seeds'], 2)} more seeds at each speed ({option}) should settle {which}."


def interval(row: Mapping[str, Any]) -> str:
    if is_vague(row):
        return "too few seeds" if row["low"] <= 0 <= row["high"] else "size uncertain"
    return "–" if signed(row["low"]) == "–" else f"{signed(row['low'])} to {signed(row['high'])}"


def verdict(row: Mapping[str, Any]) -> str:
    """A change that so few seeds cannot judge is not shown to be small."""
    return "undecided" if row["verdict"] == "within the noise" and is_vague(row) else row["verdict"]


def design_cells(row: Mapping[str, Any]) -> dict[str, str]:
    """An incomplete design load must not look like a whole one."""

    def load(column: str) -> str:
        value = row[column]
        if value is None or math.isnan(value):
            return "nothing"
        return f"{value:,.0f} {row['unit']}" if value >= 100 else f"{value:.3g} {row['unit']}"

    cells = {
        "load": TITLES.get(row["channel"], ""),
        "channel": row["channel"],
        "design load": f"unknown ({load('design_so_far')} so far)"
        if row["status"] == "incomplete"
        else load("design"),
        "load case": row["load_case"],
        "change": signed(row["change_percent"], " %"),
        "status": row["status"],
    }
    if row["status"] in ("incomplete", "unstable") and row["sound_load_case"]:
        cells["in the sound cases"] = f"{load('sound_design')}, DLC {row['sound_load_case']}"
        cells["change there"] = signed(row["sound_change_percent"], " %")
    return cells
