"""The result of one run, in memory and in its folder."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from openfast_ctrl.errors import InputError
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.support.outputs import Job, output_for, written_with
from openfast_ctrl.support.text import read_text
from openfast_ctrl.timeseries.outb import read_outb, write_outb
from openfast_ctrl.timeseries.series import Timeseries

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = 1
SERIES_FILE = "result.outb"
SUMMARY_FILE = "summary.json"
PLOT_FILE = "result.png"
CASE_FOLDER = "case"


def _earlier_run(folder: Path) -> list[Path]:
    """The files of a run that has no manifest. Its case folder holds a mark, which was written last."""
    found, summary, mark = [], folder / SUMMARY_FILE, folder / CASE_FOLDER / ".openfast-ctrl"
    if summary.is_file() and b'"openfast_ctrl_version"' in summary.read_bytes():
        found += written_with(summary, [folder / SERIES_FILE, folder / PLOT_FILE], slack=60)
    return found + (written_with(mark, mark.parent.rglob("*"), slack=0) if mark.exists() else [])


RUN = Job("run", (SUMMARY_FILE, SERIES_FILE, PLOT_FILE), SUMMARY_FILE, _earlier_run)


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    series: Timeseries
    """From time 0, with the controller's log."""
    summary: dict[str, Any]
    """The content of `summary.json`."""

    @property
    def plant(self) -> str:
        return self.summary["plant"]

    @property
    def metrics(self) -> dict[str, float]:
        return self.summary["metrics"]

    def to_dataframe(self) -> "pd.DataFrame":
        """The channels, indexed by time."""
        return self.series.to_dataframe()

    def plot(self) -> "Figure":
        from openfast_ctrl.simulation.plots import plot_run

        return plot_run(self.series, self._title(), self.summary["window"][0], self.summary["log_channels"])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `result.outb` and `summary.json`, in place of an earlier run's files in that folder."""
        with output_for(RUN._replace(claims=(SUMMARY_FILE, SERIES_FILE)), folder) as output:
            self._write(output.scratch)
            new, old = output.scratch / SUMMARY_FILE, output.folder / SUMMARY_FILE
            output.publish(keep_earlier=old.is_file() and old.read_bytes() == new.read_bytes())

    def _write(self, folder: Path) -> None:
        write_outb(folder / SERIES_FILE, self.series)
        (folder / SUMMARY_FILE).write_text(json.dumps(self.summary, indent=2) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "RunResult":
        """Open the folder that a run wrote."""
        file = Path(folder) / SUMMARY_FILE
        try:
            summary = json.loads(read_text(file, "summary"))
            version = summary["format"]
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(f"{file} is damaged, or is not the summary of a run.") from None
        if version != FORMAT:
            raise InputError(f"{file} has format {version}; this release reads format {FORMAT}. Upgrade it.")
        return cls(read_outb(Path(folder) / SERIES_FILE), summary)

    def _title(self) -> str:
        summary = self.summary
        perfect = (
            " with perfect preview" if summary["controller"]["settings"].get("lidar") == "perfect" else ""
        )
        return f"{summary['controller']['name']}{perfect} on {summary['turbine']}, {self.plant} plant"

    def __repr__(self) -> str:
        start, end = self.summary["window"]
        lines = [f"{self._title()}, {start:g} to {end:g} s"]
        for name, value in self.metrics.items():
            metric = METRICS[name]
            slope = f", slope {metric.slope:g}" if metric.slope else ""
            lines.append(f"  {metric.title + slope:42}{value:12.5g} {metric.unit}")
        if solver := self.summary.get("solver"):
            lines.append(f"  {solver['failures']} of {solver['solves']} solves failed")
        return "\n".join([*lines, "DELs are ranges at 1 Hz, unbinned, with half cycles counted as a half."])
