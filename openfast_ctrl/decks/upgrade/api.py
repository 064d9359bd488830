"""`upgrade`, and the plan behind it, with which a run upgrades its own copy of a deck."""

import glob
from dataclasses import dataclass
from pathlib import Path

from openfast_ctrl.decks.upgrade.document import V4_0, V4_1, V4_2, V5_0
from openfast_ctrl.decks.upgrade.main_file import upgrade_deck
from openfast_ctrl.decks.upgrade.plan import Plan
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.versions import Version
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.outputs import Job, publishing
from openfast_ctrl.support.text import existing_file
from openfast_ctrl.support.types import PathLike

_TARGETS = {str(version): version for version in (V4_0, V4_1, V4_2, V5_0)} | {"4": V4_0, "5": V5_0}


@dataclass(frozen=True)
class UpgradedDeck:
    """Tell where `upgrade` wrote a deck, and what it did to it.

    Args:
        deck: The new main file.
        version: The release that reads it, such as `"5.0"`.
        changes: What was changed, as one sentence each that opens with the file's name.
        assumptions: What had to be assumed, and what the new release does differently, in the same form.
        missing: Wind, library and data files that the deck uses and that were not found.

    Example:
        >>> old = oc.export("nrel5mw", "baseline", "old", openfast_version="3.5").deck
        >>> print(oc.upgrade(old, "new").assumptions[0])
        case.fst: ModCoupling = 1 keeps the loose coupling for which DT was chosen.
    """

    deck: Path
    version: str
    changes: list[str]
    assumptions: list[str]
    missing: list[str]

    def __str__(self) -> str:
        parts = {
            "Changed": self.changes,
            "Assumed": self.assumptions,
            "Not found, and needed to run": self.missing,
        }
        lists = [
            f"{title}:\n" + "".join(f"  {item}\n" for item in items)
            for title, items in parts.items()
            if items
        ]
        same = "" if self.changes else " It needed no change."
        return "\n".join([*lists, f"Wrote {self.deck} for OpenFAST {self.version}.{same}"])


def plan_upgrade(fst: Path, to: Version) -> Plan:
    """Upgrade a deck in memory. Nothing is written."""
    if to < V4_0:
        raise InputError(f"A deck can be upgraded to OpenFAST 4.0 or later, not to {to}.")
    sources = Sources(existing_file(fst, "deck"), to)
    upgrade_deck(sources)
    return Plan(sources)


def upgrade(deck: PathLike, out: PathLike, to: str = "5.0") -> UpgradedDeck:
    """Copy a deck of any OpenFAST release since 3.0, and bring the copy to a later release.

    The copy keeps the deck's physics, comments and line endings, and has every file that the deck names.

    Args:
        deck: The main `.fst` file. Neither it nor any file that it names is changed.
        out: The folder for the new deck, whose main file keeps its name.
        to: The release that is to read it: `"4.0"`, `"4.1"`, `"4.2"` or `"5.0"`.

    Returns:
        The new main file, with lists of what was changed, assumed and not found.

    Example:
        >>> old = oc.export("nrel5mw", "baseline", "old", openfast_version="3.5").deck
        >>> oc.upgrade(old, "new").version
        '5.0'
    """
    name = ".".join(str(to).strip().lower().removeprefix("v").removesuffix(".x").split(".")[:2])
    if name not in _TARGETS:
        raise InputError(f"to (--to) takes 4.0, 4.1, 4.2 or 5.0, not '{to}'.")
    plan = plan_upgrade(Path(deck), _TARGETS[name])
    folder = Path(out).expanduser()
    if inside := [file for file in plan.files if file.resolve().is_relative_to(folder.resolve())]:
        raise InputError(
            f"The folder out (--out) holds {inside[0]}, which is part of the original. Choose another."
        )
    claims = tuple(glob.escape(plan.place(file).as_posix()) for file in plan.files)
    with publishing(Job("upgrade", claims, record=Path(deck).name), folder) as scratch:
        main = plan.write(scratch)
    return UpgradedDeck(
        folder / main.name, str(_TARGETS[name]), plan.changes + plan.renamed, plan.assumptions, plan.missing
    )
