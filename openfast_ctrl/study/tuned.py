"""The result of a tuning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from openfast_ctrl.study.comparison import Comparison
from openfast_ctrl.study.evaluation import Row
from openfast_ctrl.study.schema import MARGINS, Tuning
from openfast_ctrl.study.wording import DEL_MEANING, interval, signed, title
from openfast_ctrl.support.tables import as_text
from openfast_ctrl.support.text_views import html_view

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Tuned:
    """Hold the result of `tune`: the chosen settings, every trial, and the check on new seeds.

    Example:
        >>> study = {
        ...     "turbine": "nrel5mw", "controllers": ["baseline"], "speeds": [18], "seeds": 1,
        ...     "duration": 30, "settings": {"wind.generator": "builtin", "wind.grid": 3},
        ...     "tune": {"minimise": "speed_spread", "ranges": {"pitch_damping": [0.5, 1]}, "evaluations": 4},
        ... }
        >>> len(oc.tune(study, plant="reduced", jobs=1).trials.query("chosen"))
        1
    """

    settings: dict[str, float]
    """The best that met the limits; where none did, the nearest to meeting them."""
    feasible: bool
    holds: bool
    """Whether the limits hold on the seeds that the search did not see, over their whole 95 % intervals."""
    check: Comparison
    """The chosen settings against the reference, on those seeds."""
    _trials: list[Row]
    _limits: Sequence[Row] = ()
    _at_an_end: Sequence[str] = ()

    @property
    def trials(self) -> "pd.DataFrame":
        """Every point that was tried, with its changes in per cent."""
        import pandas as pd

        return pd.DataFrame(self._trials)

    @property
    def front(self) -> "pd.DataFrame":
        """The trials that no other beats on both the objective and the metric set against it."""
        return self.trials.query("on_front")

    def to_dict(self) -> dict[str, Any]:
        """Give what `tuned.json` holds."""
        facts = {"format": FORMAT, "settings": self.settings, "feasible": self.feasible, "holds": self.holds}
        front = [row for row in self._trials if row["on_front"]]
        return facts | {
            "plant": self.check.provenance["plant"],
            "limits": list(self._limits),
            "front": front,
            "check": self.check.to_dict()["changes"],
        }

    def _heading(self) -> str:
        settings = " ".join(f"--set {key}={value:g}" for key, value in self.settings.items())
        return f"Best of {len(self._trials)} trials on the {self.check.provenance['plant']} plant: {settings}"

    def _conclusion(self) -> list[str]:
        lines = self.check._troubles(1)
        if spoilt := [row["status"] for row in self._trials if row["status"] != "ok"]:
            lines.append(f"{len(spoilt)} trials were left out. The first: {spoilt[0]}")
        lines += [] if self.feasible else ["No trial met the limits; this is the nearest."]
        lines += [
            f"{key} is at an end of its range, so a wider range may do better." for key in self._at_an_end
        ]
        for row in self._limits:
            value = (
                f"{row['value']:.3g}"
                if row["metric"] in MARGINS
                else f"{signed(row['value'], ' %')} on new seeds"
            )
            limit = f"{row['side']} {row['limit']:g}" + " %" * (row["metric"] not in MARGINS)
            lines.append(f"{title(row['metric']).partition(' (')[0]}, {limit}, is {value}: {row['verdict']}.")
        return lines

    def _change_rows(self) -> list[Row]:
        chosen = next(row for row in self._trials if row["chosen"])
        return [
            {"metric": title(row["metric"]), "in the search": signed(chosen.get(row["metric"]), " %")}
            | {"on new seeds": signed(row["change_percent"], " %"), "95 % interval": interval(row)}
            for row in self.check.to_dict()["changes"]
        ]

    def __str__(self) -> str:
        return "\n".join([self._heading(), DEL_MEANING, as_text(self._change_rows()), *self._conclusion()])

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *self._conclusion()])

    def _repr_html_(self) -> str:
        caption = " ".join([f"{self._heading()}.", *self._conclusion(), DEL_MEANING])
        return html_view(caption, {"Changes against the reference": self._change_rows()})


def judge_limits(tuning: Tuning, chosen: Row, check: Comparison) -> list[Row]:
    """A limit that lies inside the interval is not settled. A margin does not depend on the seeds."""
    changes, rows = {row["metric"]: row for row in check.to_dict()["changes"]}, []
    for name, sign, limit in tuning.limits:
        if name in MARGINS:
            value = low = high = chosen[name]
        else:
            value, low, high = (
                changes.get(name, {}).get(key, math.nan) for key in ("change_percent", "low", "high")
            )
        ends = [sign * (end - limit) for end in (low, high)]
        verdict = "holds" if max(ends) <= 0 else "broken" if min(ends) > 0 else "not settled"
        side = "at most" if sign > 0 else "at least"
        rows.append(
            {
                "metric": name,
                "side": side,
                "limit": limit,
                "value": value,
                "low": low,
                "high": high,
                "verdict": verdict,
            }
        )
    return rows
