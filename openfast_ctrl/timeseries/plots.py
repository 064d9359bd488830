"""A time series as a picture."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from openfast_ctrl.support.types import Array

_MOST_POINTS = 20_000
_PANEL_INCHES = 1.7


def plot_panels(time: Array, panels: Sequence[Mapping[str, Array]], units: Mapping[str, str]) -> Figure:
    figure = Figure(figsize=(10, 0.8 + _PANEL_INCHES * len(panels)), layout="constrained")
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(column, panels, strict=True):
        labels = [f"{name} ({units[name]})" if units.get(name) else name for name in panel]
        lines = [axes.plot(*_envelope(time, values), linewidth=0.8)[0] for values in panel.values()]
        axes.set_title(", ".join(labels), fontsize=10, loc="left", parse_math=False)
        axes.margins(x=0)
        axes.grid(alpha=0.3)
        if len(panel) > 1:
            for text in axes.legend(lines, list(panel), loc="upper right", fontsize=8).get_texts():
                text.set_parse_math(False)
    column[-1].set_xlabel("Time (s)")
    return figure


def _envelope(time: Array, values: Array) -> tuple[Array, Array]:
    """A long series thinned to the least and greatest sample of each stretch, so that no peak is lost."""
    size = 2 * len(time) // _MOST_POINTS
    if size < 3:
        return time, values
    whole = len(time) // size * size
    stretches, starts = values[:whole].reshape(-1, size), np.arange(0, whole, size)
    kept = np.unique(
        np.r_[0, starts + stretches.argmin(1), starts + stretches.argmax(1), whole - 1 : len(time)]
    )
    return time[kept], values[kept]
