"""Our figures beside the published ones."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from openfast_ctrl.reproduction.verdict import COUNTED, Role, Verdict
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.tables import as_text, write_csv

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class Row(NamedTuple):
    study: str
    metric: str
    published: float
    ours: float | None
    low: float | None
    high: float | None
    plant: str
    verdict: Verdict
    note: str
    role: Role = "figure"
    claim: str = ""
    """The short name that a headline shares with its repeats."""
    with_defaults: bool = False
    """Whether it ran our default settings, where the dissertation's differ."""

    def cells(self) -> dict[str, str]:
        """All but the note, as they are printed."""
        return {
            "Study": self.study,
            "Metric": self.metric,
            "Published": f"{self.published:g}",
            "Ours": "" if self.ours is None else rounded(self.ours),
            "95 % interval": ""
            if self.low is None or self.high is None
            else f"{rounded(self.low)} to {rounded(self.high)}",
            "Plant": self.plant,
            "Verdict": self.verdict,
            "Role": self.role,
        }


def count(rows: Iterable[Row]) -> str:
    """A sentence on the verdicts, in which each published figure counts once."""
    verdicts = Counter(row.verdict for row in rows if row.role in COUNTED)
    if not verdicts:
        return "No row is counted, since none is a headline or a figure."
    figures = "one published figure" if verdicts.total() == 1 else f"{verdicts.total()} published figures"
    rest = f" The plant cannot measure {verdicts['not measured']}." * bool(verdicts["not measured"])
    return (
        f"Of {figures}, ours match {verdicts['matches']}, beat {verdicts['beats']} "
        f"and differ from {verdicts['differs']}.{rest}"
    )


def rounded(value: float) -> str:
    return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"


@dataclass(frozen=True, repr=False)
class Reproduction:
    """Hold our figures beside the published ones, as `reproduce` returns them.

    Args:
        rows: One for each figure, with its `study`, `metric`, `published` and `ours`, the 95 % interval
            from `low` to `high`, the `plant`, a `verdict` and a `note`. The metric's title has the unit.
            Its `role` is `headline`, `figure`, `calibration` or `repeat`; rows about one headline share
            its `claim`, and `with_defaults` marks those that ran our default settings.
        failures: Why each study that has no rows failed.

    Example:
        >>> row = ("ma-3.2", "Energy (%)", 1.5, 1.4, 1.2, 1.6, "reduced", "matches", "")
        >>> oc.Reproduction(rows=(row,)).to_dataframe()["verdict"].tolist()
        ['matches']
    """

    rows: tuple[Row, ...]
    failures: tuple[str, ...] = ()
    """Why each study that has no rows failed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", tuple(Row(*row) for row in self.rows))

    def records(self) -> list[dict[str, Any]]:
        """Give each row as a dictionary."""
        return [row._asdict() for row in self.rows]

    def to_dataframe(self) -> "pd.DataFrame":
        """Give the rows as a table."""
        import pandas as pd

        return pd.DataFrame(self.rows, columns=Row._fields)

    def to_markdown(self) -> str:
        """Give a table, and under it the notes by number."""
        table, notes = self._numbered()
        if not table:
            return ""
        lines = [list(table[0]), ["---"] * len(table[0]), *(row.values() for row in table)]
        body = ["| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines]
        return "\n".join([*body, "", *notes]).rstrip()

    def save(self, folder: Path) -> None:
        """Write `reproduction.csv`, `.json` and `.md`."""
        write_csv(folder / "reproduction.csv", self.records(), Row._fields)
        document = {"format": FORMAT, "rows": self.records(), "failures": self.failures}
        for suffix, text in (("json", json.dumps(document, indent=2)), ("md", self.to_markdown())):
            with replacing(folder / f"reproduction.{suffix}") as scratch:
                scratch.write_text(text + "\n", encoding="utf-8")

    def _numbered(self) -> tuple[list[dict[str, str]], list[str]]:
        notes = dict.fromkeys(row.note for row in self.rows if row.note)
        numbers = {note: str(number) for number, note in enumerate(notes, 1)}
        table = [row.cells() | {"Note": numbers.get(row.note, "")} for row in self.rows]
        return table, [f"{number}. {note}" for note, number in numbers.items()]

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        table, notes = self._numbered()
        return "\n".join([as_text(table), "", *notes, "", count(self.rows)]).strip() if table else ""
