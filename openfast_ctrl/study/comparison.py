"""The result of a study: its tables, in memory and in their folder."""

import json
import math
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.simulation.metrics import LOADS, METRICS
from openfast_ctrl.support.tables import as_text, write_csv, write_json, write_latex
from openfast_ctrl.support.text import read_text
from openfast_ctrl.support.text_views import html_view

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
RECORD_FILE = "study.json"
REPORT_FILE = "report.html"
_BRIEF = (*LOADS, "energy", "pitch_duty")
_MOST_LINES = 10
# Table -> its file's stem, and the columns that it has even when it is empty.
TABLES = {
    "changes": ("comparison", ("controller", "metric", "change_percent", "low", "high")),
    "cases": ("cases", ("controller", "speed", "seed", "status")),
    "by_speed": ("comparison_by_speed", ("speed", "controller", "metric", "change_percent", "low", "high")),
    "lifetime": ("lifetime", ("controller",)),
    "extremes": ("extremes", ("controller", "channel", "value")),
    "agreement": ("agreement", ("controller", "metric")),
}


def _table(name: str, meaning: str) -> Any:
    def frame(self: "Comparison") -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._tables[name], columns=None if self._tables[name] else TABLES[name][1])

    return property(frame, doc=meaning)


class Comparison:
    """Hold the result of `compare`, with its tables as DataFrames.

    Example:
        >>> _ = oc.compare(
        ...     turbine="nrel5mw", controllers=["baseline", "stc"], plant="reduced", speeds=[8], seeds=2,
        ...     duration=30, settings={"wind.generator": "builtin", "wind.grid": 3}, jobs=1, out="study",
        ... )
        >>> oc.Comparison.load("study").changes.set_index("metric").unit["energy"]
        'kWh'
    """

    changes = _table(
        "changes", "Each controller's change in each metric against the first, with its interval."
    )
    cases = _table("cases", "A row for each run, with its status and metrics.")
    by_speed = _table("by_speed", "The changes at each wind speed.")
    lifetime = _table("lifetime", "Weibull-weighted DELs and costs, and annual energy.")
    extremes = _table("extremes", "Each channel's largest value, and the case that caused it.")
    agreement = _table("agreement", "The changes on both plants, where the study confirms on a second one.")

    def __init__(
        self, tables: Mapping[str, list[dict[str, Any]]], provenance: dict[str, Any], folder: Path | None
    ) -> None:
        self._tables, self.provenance = tables, provenance
        self.report = folder and folder / REPORT_FILE
        """The page, where the study had an output folder."""

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of `cases` whose runs did not finish."""
        return [row for row in self._tables["cases"] if row["status"] == "failed"]

    @property
    def faults(self) -> list[dict[str, Any]]:
        """The rows of `cases` whose runs finished but make no sense, as where the rotor ran away."""
        return [row for row in self._tables["cases"] if row["status"] == "faulty"]

    def to_dict(self) -> dict[str, Any]:
        """Give what `study.json` holds."""
        return {"format": FORMAT, "provenance": self.provenance, **self._tables}

    def _save(self, folder: Path) -> None:
        for name, (stem, columns) in TABLES.items():
            rows = self._tables[name]
            if rows or name in ("changes", "cases"):
                write_csv(folder / f"{stem}.csv", rows, columns)
            if rows and name != "cases":
                write_latex(folder / f"{stem}.tex", rows)
        write_json(folder / RECORD_FILE, self.to_dict())

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Open the folder that a study wrote, or its `study.json`."""
        file = Path(folder) if Path(folder).is_file() else Path(folder) / RECORD_FILE
        try:
            record = json.loads(read_text(file, "study record"))
            if record["format"] != FORMAT:
                raise InputError(
                    f"{file} has format {record['format']}; this release reads {FORMAT}. Upgrade it."
                )
            return cls({name: record[name] for name in TABLES}, record["provenance"], file.parent)
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(f"{file} is damaged, or is not the record of a study.") from None

    def _heading(self) -> str:
        counts = Counter(row["plant"] for row in self._tables["cases"])
        runs = " and ".join(f"{count} runs on the {plant} plant" for plant, count in counts.items())
        return f"{runs}, with wind from {self.provenance['generator']}."

    @property
    def _reference(self) -> str:
        return self.provenance["controllers"][0]["label"]

    def _whose(self, row: Mapping[str, Any]) -> dict[str, str]:
        names = ("turbine", "controller") if len(self.provenance["turbines"]) > 1 else ("controller",)
        return {name: row[name] for name in names}

    def _named(self, case: Mapping[str, Any]) -> str:
        wind = case["gust"] or f"seed {case['seed']}" if case["gust"] or case["seed"] else "the deck's wind"
        return f"{' with '.join(self._whose(case).values())} at {case['speed']:g} m/s, {wind}"

    def _change_rows(self) -> list[dict[str, str]]:
        return [
            self._whose(row)
            | {"metric": title(row["metric"]), "change": change(row, " %")}
            | {"95 % interval": interval(row), "verdict": row["verdict"]}
            for row in self._tables["changes"]
            if row["verdict"] != "faulty"
        ]

    def _troubles(self, most: int) -> list[str]:
        lines = []
        for word, rows, result in (
            ("failed", self.failures, "Their winds are left out for every controller."),
            (
                "faulty",
                self.faults,
                "A controller with one gets no verdict; the reference's are left out for all.",
            ),
        ):
            firsts = list({row["controller"]: row for row in reversed(rows)}.values())[::-1]
            shown = rows if len(rows) <= most else firsts[:most]
            lines += [f"{word.capitalize()}: {self._named(row)}. {row['cause']}" for row in shown]
            lines += [f"{len(rows)} runs {'were ' * (word == 'faulty')}{word}. {result}"] * bool(rows)
        return lines

    def __str__(self) -> str:
        lines = [self._heading()]
        if rows := self._change_rows():
            lines += [f"Changes against {self._reference}:", as_text(rows)]
        for row in self._tables["lifetime"] if not rows else ():
            figures = [
                {"figure": title(name), "value": value}
                for name, value in row.items()
                if isinstance(value, float)
            ]
            lines += [f"{' with '.join(self._whose(row).values())}:", as_text(figures)]
        if agreement := self._tables["agreement"]:
            lines += ["The same changes on both plants:", as_text(agreement, "%+.1f")]
        return "\n".join([*lines, *self._troubles(_MOST_LINES)])

    def __repr__(self) -> str:
        """A line for each controller. `print` gives every metric, with its interval."""
        brief: dict[tuple[str, ...], dict[str, str]] = {}
        for row in self._tables["changes"]:
            if row["metric"] in _BRIEF or row["metric"] not in METRICS:
                doubt = "?" * (row["verdict"] in ("within the noise", "no interval"))
                line = brief.setdefault(tuple(self._whose(row).values()), self._whose(row))
                line[row["metric"]] = "faulty" if row["verdict"] == "faulty" else change(row, doubt)
        lines, rows = [self._heading()], list(brief.values())
        if rows:
            lines += [
                f"Per cent against {self._reference}; ? marks what may be noise:",
                as_text(rows[:_MOST_LINES]),
            ]
            lines += [f"and {len(rows) - _MOST_LINES} more."] * (len(rows) > _MOST_LINES)
        return "\n".join([*lines, *self._troubles(1)])

    def _repr_html_(self) -> str:
        rows = self._change_rows()
        tables: dict[str, Any] = (
            {f"Changes against {self._reference}": rows}
            if rows
            else {"Lifetime figures": self._tables["lifetime"]}
        )
        tables["Runs that failed or were faulty"] = [
            {"run": self._named(row), "status": row["status"], "cause": row["cause"]}
            for row in (*self.failures, *self.faults)
        ]
        report = f" The report is {self.report}" if self.report else ""
        return html_view(self._heading() + report, {name: table for name, table in tables.items() if table})


def title(metric: str) -> str:
    """A study's own metric goes by its label."""
    return METRICS[metric].title if metric in METRICS else metric


def signed(percent: float | None, unit: str = "") -> str:
    if percent is None or math.isnan(percent):
        return "–"
    return f"{percent:+,.{0 if abs(percent) >= 100 else 1 if abs(percent) >= 1 else 2}f}{unit}"


def change(row: Mapping[str, Any], unit: str = "") -> str:
    """A change from nothing has no per cent, and must not look like none."""
    from_nothing = row["reference_value"] == 0 and row["value"]
    return f"0 to {row['value']:.3g}" if from_nothing else signed(row["change_percent"], unit)


def interval(row: Mapping[str, Any]) -> str:
    return "–" if signed(row["low"]) == "–" else f"{signed(row['low'])} to {signed(row['high'])}"
