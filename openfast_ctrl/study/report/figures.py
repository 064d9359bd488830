"""The report's figures. Margins are fixed, since automatic layout would double their time."""

import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from matplotlib.figure import Figure

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.simulation.metrics import LOADS
from openfast_ctrl.study.evaluation import Evaluation, Row
from openfast_ctrl.study.own_metrics import StudyMetrics
from openfast_ctrl.study.report.spectra import spectrum
from openfast_ctrl.study.schema import Tuning
from openfast_ctrl.study.statistics import weighted_level
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties

# Grey for the reference, then Paul Tol's colour-blind-safe hues, and a few more for large studies.
_COLOURS = (
    "#555f6b",
    "#0077bb",
    "#ee7733",
    "#009988",
    "#cc3311",
    "#aa4499",
    "#33bbee",
    "#999933",
    "#332288",
    "#ee3377",
    "#117733",
    "#ddaa33",
    "#882255",
    "#88ccaa",
    "#663300",
    "#ff99bb",
)
_WIDTH = 11.5
_LONGEST_LABEL, _LONGEST_TITLE = 110, 52  # characters to a line


def colour(index: int) -> str:
    return _COLOURS[index and 1 + (index - 1) % (len(_COLOURS) - 1)]


def save_figure(figure: Figure, target: Path | BinaryIO, **options: Any) -> None:
    """A character that the font lacks is drawn as a box, which one warning says."""
    with warnings.catch_warnings(record=True, action="always") as said:
        figure.savefig(target, **options)
    if any("Glyph" in str(warning.message) for warning in said):
        warnings.warn(
            "A label has characters that the plots' font lacks. Set font.family in matplotlibrc to one that has them.",
            OpenfastCtrlWarning,
            stacklevel=1,
        )


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def _panels(count: int, columns: int, height: float, labels: Sequence[str]) -> tuple[Figure, list[Any]]:
    """A grid under a legend of the controllers."""
    per_line = max(1, min(5, 120 // (max(map(len, labels), default=0) + 6)))
    labels = [_wrapped(label, _LONGEST_LABEL) for label in labels]
    lines = math.ceil(len(labels) / per_line) + sum(label.count("\n") for label in labels)
    rows, legend = math.ceil(count / columns), 0.22 * lines
    total = rows * height + legend + 0.35
    figure = Figure(figsize=(_WIDTH, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.065,
        right=0.99,
        top=1 - (legend + 0.35) / total,
        bottom=0.45 / total,
        hspace=0.85 / height,
        wspace=0.08 * columns,
    )
    panels = [figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=5)
        # Placing the axis labels would measure every tick's text, at each drawing.
        axes.xaxis.set_label_coords(0.5, -0.25 / (axes.get_position().height * total))
        axes.yaxis.set_label_coords(0, 0.5)
    if labels:
        handles = [panels[0].plot([], [], color=colour(i), linewidth=3)[0] for i in range(len(labels))]
        legend_box = figure.legend(
            handles, [""] * len(labels), loc="upper center", ncols=per_line, frameon=False, fontsize=9
        )
        for text, label in zip(legend_box.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)
    return figure, panels


def _label(axes: Any, title: str, across: str) -> None:
    axes.set_title(
        _wrapped(title, _LONGEST_TITLE), loc="left", fontsize=9, fontweight="bold", y=1, parse_math=False
    )
    axes.set_xlabel(across, fontsize=8)


def by_speed_figure(found: Evaluation, metrics: StudyMetrics, labels: Sequence[str]) -> Figure:
    """Lines through each speed's level, and a dot for each seed. A faulty run would flatten the rest."""
    names = [name for name in found.metrics if name != "peak_overspeed"]
    figure, panels = _panels(len(names), 3, 2.1, labels)
    for axes, name in zip(panels, names, strict=True):
        for index, label in enumerate(labels):
            strata = [
                seeds * (math.nan if speed in found.faulty.get(label, ()) else 1)
                for speed, seeds in zip(found.speeds, found.strata(label, name), strict=True)
            ]
            levels = [weighted_level([seeds], np.ones(1), metrics.table[name].slope or 1) for seeds in strata]
            axes.plot(found.speeds, levels, color=colour(index), marker="o", markersize=3.5)
            if len(labels) <= 4:
                speeds = np.repeat(found.speeds, list(map(len, strata)))
                axes.plot(speeds, np.concatenate(strata), ".", color=colour(index), alpha=0.35, markersize=4)
        if name not in metrics.own:
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        unit = metrics.table[name].unit
        _label(axes, metrics.title(name) + f" ({unit})" * bool(unit), "Mean wind speed (m/s)")
    return figure


def trade_off_figure(
    found: Evaluation, changes: Sequence[Row], curves: Mapping[str, Sequence[str]], metrics: StudyMetrics
) -> Figure:
    """Each curve is a line through its controllers. The reference, which leads them, is the origin."""
    curves = {
        name: ran for name, labels in curves.items() if (ran := [c for c in labels if c in found.controllers])
    }
    loads = [name for name in found.metrics if name in ("tfam", "tssm", "blade_flap")] or ["speed_spread"]
    pairs = [(load, cost) for cost in ("pitch_duty", "energy") if cost in found.metrics for load in loads]
    figure, panels = _panels(len(pairs), 3, 2.4, list(curves))
    rows = {(row["controller"], row["metric"]): row for row in changes}
    origin = dict.fromkeys(("change_percent", "low", "high"), 0.0)
    for axes, (load, cost) in zip(panels, pairs, strict=True):
        axes.axhline(0, color="0.85", linewidth=0.8)
        for index, labels in enumerate(curves.values()):
            x = [rows.get((label, cost), origin)["change_percent"] for label in labels]
            y, low, high = ([rows.get((label, load), origin)[key] for label in labels] for key in origin)
            top = np.maximum(100, np.add(y, 100))  # an interval from two seeds can be vast
            axes.plot([x, x], [low, np.minimum(high, top)], color=colour(index), alpha=0.5)
            axes.plot(x, y, "o-", color=colour(index))
        axes.margins(0.12)
        _label(axes, f"{metrics.title(load)}, change (%)", f"{metrics.title(cost)}, change (%)")
    return figure


def _mode_frequencies(turbine: Turbine) -> dict[str, dict[str, float]]:
    """In rad/s, by the channel that shows each. None for a deck that we cannot make a model of."""
    try:
        modes = modal_properties(turbine)
    except InputError:
        return {}
    return {
        "TwrBsMyt": {"tower": modes.fore_aft.frequency},
        "TwrBsMxt": {"tower": modes.side_side.frequency},
        "RootMyb1": {"flap": modes.blade_flap_frequency},
        "RootMxb1": {"edge": modes.blade_edge_frequency},
        "RotTorq": {"drivetrain": modes.drivetrain_frequency},
    }


def spectra_figure(series: Mapping[str, Timeseries], turbine: Turbine, labels: Sequence[str]) -> Figure:
    first, modes = next(iter(series.values())), _mode_frequencies(turbine)
    rotor = first["RotSpeed"].mean() / 60
    marks = {"1P": rotor, "3P": 3 * rotor}
    own = modes | {"RootMyb1": {"2P": 4 * math.pi * rotor, **modes.get("RootMyb1", {})}}
    channels = [name for name in (*(load.channel for load in LOADS.values()), "BldPitch1") if name in first]
    figure, panels = _panels(len(channels), 3, 2.5, labels)
    rate = (len(first.time) - 1) / first.duration
    drivetrain = modes.get("RotTorq", {}).get("drivetrain", 0.0) / (2 * math.pi)
    top = min(rate / 2, max(1.25 * drivetrain, 6.5 * rotor, 0.5))
    for axes, name in zip(panels, channels, strict=True):
        for label, run in series.items():
            frequency, density = spectrum(run[name], rate, min(len(run.time), int(75 * rate)))
            shown = (frequency > 0) & (frequency <= top)
            axes.plot(
                frequency[shown],
                np.log10(density[shown] + 1e-12),
                color=colour(labels.index(label)),
                linewidth=0.9,
            )
        lines = marks | {mode: value / (2 * math.pi) for mode, value in own.get(name, {}).items()}
        for order, (mark, hertz) in enumerate(sorted(lines.items(), key=lambda item: item[1])):
            if 0 < hertz <= top:
                axes.axvline(hertz, color="0.7", linewidth=0.7, linestyle=":", zorder=0)
                axes.text(
                    hertz,
                    0.99 - 0.08 * (order % 2),
                    f" {mark}",
                    transform=axes.get_xaxis_transform(),
                    fontsize=8,
                    va="top",
                )
        axes.set_xlim(0, top)
        axes.margins(y=0.15)
        _label(axes, f"{name}, log₁₀ of ({first.units[name]})²/Hz", "Frequency (Hz)")
    return figure


def series_figure(series: Mapping[str, Timeseries], wanted: Sequence[str], labels: Sequence[str]) -> Figure:
    channels = [name for name in dict.fromkeys(wanted) if any(name in run for run in series.values())]
    figure, panels = _panels(len(channels), 2, 1.75, labels)
    for axes, name in zip(panels, channels, strict=True):
        for label, run in series.items():
            if name in run:
                every, unit = slice(None, None, 1 + len(run.time) // 3000), run.units[name]
                axes.plot(run.time[every], run[name][every], color=colour(labels.index(label)), linewidth=0.6)
        axes.margins(x=0)
        _label(axes, f"{name} ({unit})", "Time (s)")
    return figure


def front_figure(trials: Sequence[Row], objective: str, tuning: Tuning, metrics: StudyMetrics) -> Figure:
    """`objective` is the trials' column."""
    figure, against = Figure(figsize=(6.5, 4.5), layout="constrained"), tuning.against
    titles, axes = ",\n".join(map(metrics.title, tuning.objectives)), figure.add_subplot()
    axes.set_xlabel(f"{metrics.title(against)}, change (%)", parse_math=False)
    axes.set_ylabel(f"{titles}, {'mean ' * (len(tuning.objectives) > 1)}change (%)", parse_math=False)
    finished = sorted((row for row in trials if row["status"] == "ok"), key=lambda row: row[against])
    for label, key, style in (
        ("Trials", "status", "."),
        ("Front", "on_front", "o-"),
        ("Chosen", "chosen", "*"),
    ):
        points = np.array([(row[against], row[objective]) for row in finished if row[key]])
        axes.plot(*points.T, style, label=label, markersize=14 if key == "chosen" else 5)
    axes.legend(frameon=False)
    return figure
