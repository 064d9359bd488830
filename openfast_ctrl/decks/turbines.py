"""What `--turbine` and `--deck-set` mean together: a description, and the user's deck if there is one."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from openfast_ctrl.decks.deck import RATINGS, Deck, split_override
from openfast_ctrl.decks.generate import generate_deck
from openfast_ctrl.decks.ratings import find_ratings
from openfast_ctrl.decks.reading import read_figures
from openfast_ctrl.decks.versions import GENERATIONS
from openfast_ctrl.support.text import existing_file
from openfast_ctrl.support.validation import validate
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.files import read_turbine_file

Source = str | os.PathLike[str] | Turbine


def read_turbine(source: Source) -> Turbine:
    """Read a turbine's structure, aerodynamics and ratings.

    Args:
        source: A built-in name, a turbine file (`.toml`), an OpenFAST main file (`.fst`) or a `Turbine`.

    Returns:
        The description that controllers are designed from and that the built-in plants simulate.

    Example:
        >>> oc.read_turbine("nrel5mw").operation.rated_power
        5000000.0
    """
    return load_turbine(source)[0]


def load_turbine(source: Source, overrides: Mapping[str, str] | None = None) -> tuple[Turbine, Path | None]:
    """The overrides reach the description too, so controllers are designed for the turbine that runs."""
    overrides = overrides or {}
    stated = {
        key: value
        for name, value in overrides.items()
        for module, key in [split_override(name)]
        if module == RATINGS
    }
    if not isinstance(source, Turbine) and Path(source).suffix.lower() == ".fst":
        main = existing_file(source, "deck").absolute()
        deck = Deck(main)
        deck.override(overrides)
        figures = read_figures(deck)
        figures |= {"name": main.stem, "operation": find_ratings(deck, figures, stated)}
        return validate(Turbine, figures, f"The turbine of {main}"), main
    turbine = source if isinstance(source, Turbine) else read_turbine_file(source)
    if not overrides:
        return turbine, None
    with _opened(turbine, None) as deck:
        deck.override(_of_newest_release(overrides))
        figures = turbine.model_dump() | read_figures(deck)
    figures["operation"] |= stated
    figures["rotor"]["analytic_cp"] = turbine.rotor.analytic_cp
    return validate(Turbine, figures, f"With --deck-set, {turbine.name}"), None


def unread_overrides(turbine: Turbine, main: Path | None, overrides: Mapping[str, str]) -> list[str]:
    """The overrides that leave no trace in the description, which is all that a built-in plant sees."""
    with _opened(turbine, main) as deck:
        applied = deck.override(overrides)
        read_figures(deck)
        switches = {
            "compservo",
            "compinflow",
            "compsub",
            "comphydro",
            "compseast",
            "compmooring",
            "yawdof",
            "twraero",
        }
        return [
            name
            for name, (module, keys) in applied.items()
            if not set(keys) & (deck[module].asked | switches)
        ]


def _of_newest_release(overrides: Mapping[str, str]) -> dict[str, str]:
    """Keys of older releases wait for the deck that OpenFAST gets, which refuses them if they are wrong."""
    older = {"wakemod", "afaeromod", "frozenwake", "buoyancy", "skewmod", "skewmodfactor", "uamod"}
    return {name: value for name, value in overrides.items() if split_override(name)[1].lower() not in older}


@contextmanager
def _opened(turbine: Turbine, main: Path | None) -> Iterator[Deck]:
    with tempfile.TemporaryDirectory() as folder:
        yield Deck(main or generate_deck(turbine, Path(folder), GENERATIONS[0]))
