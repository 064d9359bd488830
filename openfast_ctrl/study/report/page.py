"""Writes `report.html`, and each of its figures as a PDF."""

import base64
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from openfast_ctrl.simulation.metrics import COSTS, LOADS, METRICS
from openfast_ctrl.simulation.plots import ACTUATOR_CHANNELS, leading_first
from openfast_ctrl.study.comparison import REPORT_FILE, Comparison, interval, signed
from openfast_ctrl.study.evaluation import Evaluation, Row
from openfast_ctrl.study.execution.cache import RunCache
from openfast_ctrl.study.plan import StudyPlan
from openfast_ctrl.study.report import figures
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.turbine.steady import rated_wind_speed

_PLANTS = {
    "openfast": "OpenFAST",
    "aeroelastic": "the built-in aeroelastic plant",
    "reduced": "the built-in reduced-order plant",
}
_SMALL = 0.05  # per cent: a change below it is shown as neither good nor bad
_LARGE = 5.0  # and one above this is worth a mention, even where it is within the noise


def write_report(
    folder: Path,
    comparison: Comparison,
    plan: StudyPlan,
    evaluations: Mapping[str, Evaluation],
    cache: RunCache,
) -> None:
    record = comparison.to_dict()
    sections = []
    for name, found in evaluations.items():
        tables = {
            key: [row for row in record[key] if row["turbine"] == name]
            for key in ("changes", "lifetime", "extremes", "agreement")
        }
        stem = re.sub(r"[^\w.-]", "_", name)
        drawn, sample = _draw(found, tables["changes"], plan, name, cache) if found.conditions else ({}, None)
        images = {
            title: _embed(figure, folder / "figures" / f"{stem}_{title}.pdf")
            for title, figure in drawn.items()
        }
        verdicts = [_verdict(label, tables["changes"]) for label in found.controllers[1:] if found.conditions]
        sections.append(
            {
                "turbine": plan.turbines[name],
                "found": found,
                "images": images,
                "sample": sample,
                "verdicts": verdicts,
                "leaders": _leaders(tables["changes"]),
                **tables,
            }
        )
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {
        "signed": signed,
        "interval": interval,
        "tone": _tone,
        "figure": lambda value: f"{value:,.{max(0, 4 - len(str(int(abs(value)))))}f}",
    }
    page = pages.get_template("report.html.j2").render(
        study=plan.study,
        facts=comparison.provenance,
        provenance=json.dumps(comparison.provenance, indent=2, ensure_ascii=False),
        plant=_PLANTS[plan.plant.name],
        sections=sections,
        cases=record["cases"],
        failures=comparison.failures,
        metrics=METRICS,
        titles=figures.SHORT_TITLES,
        colour=figures.colour,
    )
    with replacing(folder / REPORT_FILE) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _draw(
    found: Evaluation, changes: list[Row], plan: StudyPlan, name: str, cache: RunCache
) -> tuple[dict[str, Figure], Any]:
    """The figures, and the wind that the series and spectra come from: one well above rated if there is one."""
    turbine = plan.turbines[name]
    sample = min(
        found.conditions, key=lambda c: (abs(c.speed - 1.5 * rated_wind_speed(turbine)), abs(c.yaw_error))
    )
    keys = {label: found.keys[label, sample] for label in found.controllers}
    summaries: list[Any] = [cache.summary(key) for key in keys.values()]
    series = {label: cache.series(key).after(summaries[0]["window"][0]) for label, key in keys.items()}
    logged = dict.fromkeys(
        c for summary in summaries for c in summary["log_channels"] if c not in ACTUATOR_CHANNELS
    )
    drawn = {"by_speed": figures.by_speed_figure(found)}
    if changes:
        drawn["trade_off"] = figures.trade_off_figure(found, changes, plan.curves())
    drawn["series"] = figures.series_figure(series, ["PitchSat", *leading_first(logged)][:8])
    return drawn | {"spectra": figures.spectra_figure(series, turbine)}, sample


def _embed(figure: Figure, pdf: Path) -> str:
    pdf.parent.mkdir(exist_ok=True)
    with replacing(pdf) as scratch:
        figure.savefig(scratch)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _tone(row: Row) -> str:
    if row["verdict"] not in ("lower", "higher") or abs(row["change_percent"]) < _SMALL:
        return "even"
    return "good" if (row["verdict"] == "higher") == (row["metric"] == "energy") else "bad"


def _leaders(changes: list[Row]) -> list[Row]:
    """For each load, the row of the controller that leaves it lowest."""
    by_load = ([row for row in changes if row["metric"] == name] for name in LOADS)
    return [min(rows, key=lambda row: row["value"]) for rows in by_load if rows]


def _verdict(label: str, changes: list[Row]) -> dict[str, Any]:
    """A controller's rows, and the loads whose change is clear of the noise, largest first."""
    rows = {row["metric"]: row for row in changes if row["controller"] == label}
    loads = sorted(
        (rows[name] for name in LOADS if name in rows), key=lambda row: -abs(row["change_percent"])
    )
    return {
        "label": label,
        "rows": rows,
        "headline": [rows[name] for name in (*LOADS, "energy") if name in rows],
        "costs": [rows[name] for name in COSTS if name != "energy"],
        **{tone: [row for row in loads if _tone(row) == tone] for tone in ("good", "bad")},
        "unsettled": [row for row in loads if _tone(row) == "even" and abs(row["change_percent"]) > _LARGE],
    }
