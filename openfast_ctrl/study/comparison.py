"""The result of a study: its tables, in memory and in their folder."""

import json
import math
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.tables import as_text, write_csv, write_latex
from openfast_ctrl.support.text import read_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
RECORD_FILE = "study.json"
REPORT_FILE = "report.html"
# Table -> its file's stem, and the columns that it has even when it is empty.
_TABLES = {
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

        return pd.DataFrame(self._tables[name], columns=None if self._tables[name] else _TABLES[name][1])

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
        return [row for row in self._tables["cases"] if row["status"] != "ok"]

    def to_dict(self) -> dict[str, Any]:
        """Give what `study.json` holds."""
        return {"format": FORMAT, "provenance": self.provenance, **self._tables}

    def _save(self, folder: Path) -> None:
        for name, (stem, columns) in _TABLES.items():
            rows = self._tables[name]
            (folder / f"{stem}.tex").unlink(missing_ok=True)
            if not rows and name not in ("changes", "cases"):
                (folder / f"{stem}.csv").unlink(missing_ok=True)
                continue
            write_csv(folder / f"{stem}.csv", rows, columns)
            if name != "cases" and rows:
                write_latex(folder / f"{stem}.tex", rows)
        with replacing(folder / RECORD_FILE) as scratch:
            scratch.write_text(
                json.dumps(self.to_dict(), default=str).replace(": NaN", ": null"), encoding="utf-8"
            )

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
            return cls({name: record[name] for name in _TABLES}, record["provenance"], file.parent)
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(f"{file} is damaged, or is not the record of a study.") from None

    def __repr__(self) -> str:
        facts, cases = self.provenance, self._tables["cases"]
        counts = Counter(row["plant"] for row in cases)
        runs = " and ".join(f"{count} runs on the {plant} plant" for plant, count in counts.items())
        lines = [f"{runs}, with wind from {facts['generator']}."]
        several = len(facts["turbines"]) > 1
        rows = [
            ({"turbine": row["turbine"]} if several else {})
            | {"controller": row["controller"], "metric": METRICS[row["metric"]].title}
            | {
                "change": signed(row["change_percent"], " %"),
                "95 % interval": interval(row),
                "verdict": row["verdict"],
            }
            for row in self._tables["changes"]
        ]
        if rows:
            lines += [f"Changes against {facts['controllers'][0]['label']}:", as_text(rows)]
        elif self._tables["lifetime"]:
            lines.append(as_text(self._tables["lifetime"]))
        if agreement := self._tables["agreement"]:
            lines += ["The same changes on both plants:", as_text(agreement, "%+.1f")]
        for row in self.failures[:10]:
            lines.append(
                f"Failed: {row['controller']} at {row['speed']:g} m/s, seed {row['seed']}. {row['cause']}"
            )
        if self.failures:
            lines.append(f"{len(self.failures)} runs failed. Their winds are left out for every controller.")
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        from html import escape

        if not (self.report and self.report.exists()):
            return None
        page = escape(self.report.read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" style="width:100%;height:50em;border:0"></iframe>'


def signed(percent: float | None, unit: str = "") -> str:
    if percent is None or math.isnan(percent):
        return "–"
    return f"{percent:+,.{0 if abs(percent) >= 100 else 1 if abs(percent) >= 1 else 2}f}{unit}"


def interval(row: Mapping[str, Any]) -> str:
    return "–" if signed(row["low"]) == "–" else f"{signed(row['low'])} to {signed(row['high'])}"
