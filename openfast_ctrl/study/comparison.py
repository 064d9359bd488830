"""The result of a study: its tables, in memory and in their folder."""

import json
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.simulation.metrics import LOADS, METRICS
from openfast_ctrl.study.load_cases.expansion import described
from openfast_ctrl.study.wording import (
    DEL_MEANING,
    change,
    design_cells,
    interval,
    is_open,
    is_vague,
    more_seeds,
    signed,
    title,
    verdict,
)
from openfast_ctrl.support.tables import as_text, write_csv, write_json, write_latex
from openfast_ctrl.support.text import read_text
from openfast_ctrl.support.text_views import html_view

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
RECORD_FILE = "study.json"
REPORT_FILE = "report.html"
_BRIEF = (*LOADS, "energy", "pitch_duty")
_MOST_LINES, _MOST_COLUMNS = 10, 4
NO_CERTIFICATION = "This is no certification."
# Table -> its file's stem, and the columns that it has even when it is empty.
TABLES = {
    "changes": ("comparison", ("controller", "metric", "change_percent", "low", "high")),
    "cases": ("cases", ("controller", "speed", "seed", "status")),
    "by_speed": ("comparison_by_speed", ("speed", "controller", "metric", "change_percent", "low", "high")),
    "lifetime": ("lifetime", ("controller",)),
    "extremes": ("extremes", ("controller", "channel", "value")),
    "agreement": ("agreement", ("controller", "metric")),
}
_DESIGN = ("controller", "channel", "load_case", "characteristic", "factor", "design")
# A study of production alone writes none of these, and the records of early releases lack them.
LOAD_CASE_TABLES = {
    "ultimate": ("ultimate", _DESIGN),
    "design_loads": ("design_loads", _DESIGN),
    "fatigue_shares": ("fatigue_shares", ("controller", "metric", "load_case", "damage_percent")),
    "findings": ("findings", ("finding", "controller", "load_case", "runs", "of")),
    "load_cases": ("load_cases", ("controller", "load_case", "runs", "status")),
}


def _table(name: str, meaning: str) -> Any:
    def frame(self: "Comparison") -> "pd.DataFrame":
        import pandas as pd

        rows = self._tables.get(name, [])
        return pd.DataFrame(rows, columns=None if rows else (TABLES | LOAD_CASE_TABLES)[name][1])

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
    ultimate = _table(
        "ultimate", "Each load case's characteristic and design loads, and those at that instant."
    )
    design_loads = _table(
        "design_loads", "Each channel's design load over all load cases, and its driving case."
    )
    fatigue_shares = _table("fatigue_shares", "Each load case's part in the fatigue of the whole life.")
    findings = _table("findings", "The load cases that struck the tower, diverged or cannot be relied on.")
    load_cases = _table("load_cases", "What ran for each load case, and where it is short of the standard.")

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
        for name, (stem, columns) in LOAD_CASE_TABLES.items():
            if self.provenance["study"]["load_cases"] != ["1.2"]:
                write_csv(folder / f"{stem}.csv", self._tables[name], columns)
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
            tables = {name: record[name] for name in TABLES}
            tables |= {name: record[name] for name in LOAD_CASE_TABLES if name in record}
            return cls(tables, record["provenance"], file.parent)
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
        whose = " with ".join(self._whose(case).values())
        where = "" if case["load_case"] == "1.2" else f" in DLC {case['load_case']}"
        own_wind = ", the deck's wind" * (self.provenance["generator"] == "the deck")
        return f"{whose}{where} at {described(case)}{own_wind}"

    def _change_rows(self) -> list[dict[str, str]]:
        return [
            self._whose(row)
            | {"metric": title(row["metric"]), "change": change(row, " %")}
            | {"95 % interval": interval(row), "verdict": verdict(row)}
            for row in self._tables["changes"]
            if row["verdict"] != "faulty"
        ]

    def _advice(self) -> list[str]:
        rows = [row for row in self._tables["changes"] if row["metric"] in LOADS and is_open(row)]
        if not rows or self.provenance["generator"] == "the deck":
            return []
        count = "1 change in a fatigue load" if len(rows) == 1 else f"{len(rows)} changes in fatigue loads"
        return [f"The seeds are too few to tell {count} from noise. {more_seeds(rows)}"]

    def _side_by_side(self) -> list[dict[str, str]]:
        """A column for each of a few controllers."""
        rows: dict[str, dict[str, str]] = {}
        for row in (row for row in self._tables["changes"] if row["verdict"] != "faulty"):
            doubt = ", noise" * (row["verdict"] == "within the noise" and not is_vague(row))
            spread = "" if interval(row) == "–" else f" ({interval(row)}{doubt})"
            line = rows.setdefault(row["metric"], {"metric": title(row["metric"])})
            line[" with ".join(self._whose(row).values()) + " "] = change(row, " %") + spread
        return list(rows.values())

    def _agreement_cells(self, row: Mapping[str, Any]) -> dict[str, str]:
        return self._whose(row) | {
            "metric": title(row["metric"]),
            row["plant"]: signed(row["change_percent"], " %"),
            row["confirming_plant"]: signed(row["confirmed_percent"], " %"),
            "difference (points)": signed(row["difference_points"]),
            "winds": str(row["winds"]),
        }

    def _design_rows(self) -> list[dict[str, str]]:
        return [self._whose(row) | design_cells(row) for row in self._tables.get("design_loads", ())]

    def _troubles(self, most: int) -> list[str]:
        lines = []
        incomplete = any(row["status"] == "incomplete" for row in self._tables.get("design_loads", ()))
        many = len({row["load_case"] for row in self._tables["cases"]}) > 1
        winds = "In production, their winds" if many else "Their winds"
        lacking = " The design loads are incomplete." * incomplete
        for word, rows, result in (
            ("failed", self.failures, f"{winds} are left out for every controller.{lacking}"),
            (
                "faulty",
                self.faults,
                f"A controller with one{' in production' * many} gets no verdict; the reference's are left out for all.",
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
            lines += [f"Changes against {self._reference}. {DEL_MEANING}", as_text(rows), *self._advice()]
        for row in self._tables["lifetime"] if not rows else ():
            figures = [
                {"figure": title(name), "value": value}
                for name, value in row.items()
                if isinstance(value, float)
            ]
            lines += [f"{' with '.join(self._whose(row).values())}:", as_text(figures)]
        if agreement := self._tables["agreement"]:
            lines += [
                "The same changes on both plants:",
                as_text([self._agreement_cells(row) for row in agreement]),
            ]
        if design := self._design_rows():
            lines += [f"Design loads. {NO_CERTIFICATION}", as_text(design)]
        if beyond := [
            row for row in self._tables.get("findings", ()) if row["finding"] == "beyond the plant"
        ]:
            names = ", ".join(dict.fromkeys(row["load_case"] for row in beyond))
            lines += [
                f"The {beyond[0]['plant']} plant cannot be trusted in DLC {names}: run them on OpenFAST."
            ]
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
            lines += [
                "Loads are damage-equivalent; tfam and tssm are the tower's fore-aft and side-side moments."
            ]
        lines += ["`print` and `design_loads` give the design loads."] * bool(self._design_rows())
        return "\n".join([*lines, *self._troubles(1)])

    def _repr_html_(self) -> str:
        few = len({(row["turbine"], row["controller"]) for row in self._tables["changes"]}) <= _MOST_COLUMNS
        rows = self._side_by_side() if few else self._change_rows()
        tables: dict[str, Any] = (
            {f"Changes against {self._reference}, with their 95 % intervals": rows}
            if rows
            else {"Lifetime figures": self._tables["lifetime"]}
        )
        tables[f"Design loads. {NO_CERTIFICATION}"] = self._design_rows()
        tables["Runs that failed or were faulty"] = [
            {"run": self._named(row), "status": row["status"], "cause": row["cause"]}
            for row in (*self.failures, *self.faults)
        ]
        report = f" The report is {self.report}" if self.report else ""
        caption = " ".join([self._heading(), DEL_MEANING, *self._advice()]) + report
        return html_view(caption, {name: table for name, table in tables.items() if table})
