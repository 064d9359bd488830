"""Writes `report.html`, and each of its figures as a PDF."""

import base64
import io
import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from openfast_ctrl.decks.ratings import shown_ratings
from openfast_ctrl.study import wording
from openfast_ctrl.study.comparison import REPORT_FILE, Comparison
from openfast_ctrl.study.entrants import curves
from openfast_ctrl.study.evaluation import Evaluation, Row
from openfast_ctrl.study.load_cases.expansion import described
from openfast_ctrl.study.plan import StudyPlan
from openfast_ctrl.study.report import figures, verdicts
from openfast_ctrl.study.report.design_loads import design_section
from openfast_ctrl.study.report.drawings import Drawings
from openfast_ctrl.study.report.scales import is_squeezed
from openfast_ctrl.study.tuned import Tuned
from openfast_ctrl.support.isolation import meanwhile
from openfast_ctrl.timeseries.titles import titled

_PLANTS = {"openfast": "OpenFAST", "aeroelastic": "the aeroelastic plant", "reduced": "the reduced plant"}


def write_report(
    folder: Path,
    comparison: Comparison,
    plan: StudyPlan,
    evaluations: Mapping[str, Evaluation],
    tuned: Tuned | None = None,
) -> None:
    """With `tuned`, the comparison is the check of that tuning, which then opens the page."""
    record, metrics = comparison.to_dict(), plan.metrics
    colours = figures.curve_colours(curves(plan.study.controllers, plan.controllers))
    sections = [_section(folder, record, plan, name, found, colours) for name, found in evaluations.items()]
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    texts: dict[str, Callable[..., str]] = {
        "signed": wording.signed,
        "change": wording.change,
        "interval": wording.interval,
        "times": wording.times,
        "figure": _figure,
    }
    pages.filters |= {name: _with_minus(text) for name, text in texts.items()}
    page = pages.get_template("report.html.j2").render(
        study=plan.study,
        facts=comparison.provenance,
        provenance=json.dumps(comparison.provenance, indent=2, ensure_ascii=False),
        plants=_PLANTS,
        sections=sections,
        tuning=tuned and _tuning(folder, tuned, plan),
        warnings=_owned(comparison.provenance["warnings"], record["cases"]),
        cases=record["cases"],
        failures=comparison.failures,
        faults=comparison.faults,
        metrics=metrics.table,
        own=metrics.own,
        titles={name: metrics.title(name) for name in metrics.table},
        colours=colours,
        described=described,
        titled=titled,
        more_seeds=partial(wording.more_seeds, option="check_seeds" if tuned else "--seeds"),
        small=verdicts.SMALL,
        production=plan.expansions.get((next(iter(plan.turbines)), plan.production_case)),
    )
    (folder / REPORT_FILE).write_text(page, encoding="utf-8")


def _section(
    folder: Path,
    record: Mapping[str, Any],
    plan: StudyPlan,
    name: str,
    found: Evaluation,
    colours: figures.Colours,
) -> dict[str, Any]:
    tables = {
        key: [row for row in record[key] if row["turbine"] == name]
        for key in ("changes", "lifetime", "extremes", "agreement")
    }
    tables["changes"] = changes = verdicts.judged(tables["changes"], found, plan.metrics)
    turbine, stem = plan.turbines[name], re.sub(r"[^\w.-]", "_", name)
    drawings = Drawings(found, changes, plan, turbine, colours) if found.conditions else None
    return {
        "turbine": turbine,
        "found": found,
        "drawings": drawings,
        "images": _embed(drawings.figures if drawings else {}, folder / "figures", f"{stem}_"),
        "verdicts": [verdicts.verdict(label, changes) for label in found.controllers[1:] if drawings],
        "leaders": verdicts.leaders(changes),
        "disagreement": verdicts.disagreement(tables["agreement"]),
        "groups": verdicts.groups(found.metrics),
        "ratings": shown_ratings(turbine),
        "design": design_section(record, plan, name),
        **tables,
    }


def _owned(warnings: Sequence[str], cases: Sequence[Row]) -> dict[str, list[str]]:
    """Each warning with the controllers that it is about, unless that is all of them."""
    said = dict.fromkeys((row["controller"], row["warnings"]) for row in cases)
    owners = {text: [*dict.fromkeys(label for label, own in said if text in own)] for text in warnings}
    everyone = len({label for label, _ in said})
    return {text: labels * (len(labels) < everyone) for text, labels in owners.items()}


def _tuning(folder: Path, tuned: Tuned, plan: StudyPlan) -> dict[str, Any]:
    from openfast_ctrl.study.report.tuning import front_figure

    assert plan.study.tune
    drawn = {"front": front_figure(tuned._trials, plan.study.tune, plan.metrics)}
    entry = plan.study.controllers[-1].name
    return tuned.to_dict() | {
        "trials": tuned._trials,
        "controller": getattr(entry, "__name__", None) or Path(str(entry)).name,
        "image": _embed(drawn, folder, "")["front"],
    }


def _embed(drawn: Mapping[str, Figure], folder: Path, prefix: str) -> dict[str, dict[str, Any]]:
    """Each figure as an image for the page. Its PDF is drawn meanwhile."""

    def write_pdfs() -> None:
        for title, figure in drawn.items():
            folder.mkdir(exist_ok=True)
            figures.save_figure(figure, folder / f"{prefix}{title}.pdf")

    images = {}
    with meanwhile(write_pdfs):
        for title, figure in drawn.items():
            figures.save_figure(
                figure, png := io.BytesIO(), format="png", dpi=130, pil_kwargs={"compress_level": 3}
            )
            source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
            images[title] = {"source": source, "squeezed": is_squeezed(figure)}
    return images


def _with_minus(text: Callable[..., str]) -> Callable[..., str]:
    """A hyphen is too short to be seen before a number, and a line may break after it."""
    return lambda *given: re.sub(r"-(?=\d)", "−", text(*given))


def _figure(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:,.{max(0, 4 - len(str(int(abs(value)))))}f}"
