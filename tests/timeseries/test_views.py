import io

import numpy as np
import pytest

from openfast_ctrl import InputError, Timeseries

TIME = np.arange(200_001) * 0.01
SERIES = Timeseries(
    TIME,
    {"Cost $_$ <b>": np.where(TIME[77_777] == TIME, 9.0, 0.0), "_x": np.sin(TIME)}
    | {f"C{i}": TIME for i in range(40)},
    {"Cost $_$ <b>": r"$/\frac$"},
)


def test_a_plot_keeps_labels_as_typed_and_loses_no_peak():
    figure = SERIES.plot([["cost $_$ <b>", "_x"], "C1"])
    figure.savefig(io.BytesIO(), dpi=30)
    first = figure.axes[0]
    assert first.get_title("left") == r"Cost $_$ <b> ($/\frac$), _x"
    assert [text.get_text() for text in first.get_legend().get_texts()] == ["Cost $_$ <b>", "_x"]
    assert first.lines[0].get_ydata().max() == 9 and len(first.lines[0].get_ydata()) < 25_000
    with pytest.raises(InputError, match="Unknown channel"):
        SERIES.plot("Nothing")


def test_the_repr_is_short_and_the_html_is_escaped():
    assert len(repr(SERIES)) < 120 and "37 more" in repr(SERIES)
    assert "Cost $_$ &lt;b&gt;" in SERIES._repr_html_()
