"""The report of a linearization: one HTML file that needs no other."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from openfast_ctrl.design import figures
from openfast_ctrl.design.margins import ClosedLoop
from openfast_ctrl.linear.feedback import LOOPS
from openfast_ctrl.linear.model import LinearModel


def report_page(
    title: str,
    verdict: str,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    models: Sequence[LinearModel],
    closed: Sequence[ClosedLoop],
) -> str:
    modes, margins, points = tables["modes"], tables["margins"], tables["points"]
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"), autoescape=True, trim_blocks=True
    )
    pages.filters |= {"fixed": _fixed, "picture": _picture}
    acting = [loop for loop in LOOPS if any(loop in one.feedback.loops for one in closed)]
    return pages.get_template("report.html.j2").render(
        title=title,
        verdict=verdict,
        sound=margins.stable.all() if closed else "unstable:" not in verdict,
        thin=(
            (margins.gain_margin_db < figures.USUAL_GAIN_DB)
            | (margins.phase_margin_deg < figures.USUAL_PHASE_DEG)
        ).any(),
        summary=summary,
        points=list(points.itertuples()),
        margins=list(margins.itertuples()),
        mode_tables={loop: _mode_rows(rows, points) for loop, rows in modes.groupby("loop", sort=False)},
        campbell=figures.campbell(modes, points),
        margin_curves=figures.margin_curves(margins) if len(closed) > 1 else None,
        loops={loop: figures.loop_plots(closed, loop) for loop in acting},
        bode=figures.plant_bode(models),
    )


def _mode_rows(modes: pd.DataFrame, points: pd.DataFrame) -> dict[str, list[Any]]:
    """Each mode's row at each operating point, or None where it has none."""
    found = {(row.name, str(row.speed), row.rotor_speed_rpm): row for row in modes.itertuples()}
    return {
        name: [found.get((name, str(point.speed), point.rotor_speed_rpm)) for point in points.itertuples()]
        for name in figures.shown_modes(modes)
    }


def _fixed(value: float, decimals: int) -> str:
    text = "–" if math.isnan(value) else f"{round(value, decimals) + 0:,.{decimals}f}"
    return text.replace("inf", "∞").replace("-", "−")


def _picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
