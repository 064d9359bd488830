"""Opens a user's deck as a run will have it: upgraded where it is old, and with the overrides applied."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.ties import apply_overrides
from openfast_ctrl.decks.versions import Version


class Edited(NamedTuple):
    deck: Deck
    applied: dict[str, tuple[str, list[str]]]
    """The module and the plain keys that each override set."""
    notices: tuple[str, ...] = ()
    """That it was upgraded, and what that had to assume."""


def names_a_file(override: str) -> bool:
    return bool(re.search("File|Names", override.partition(".")[2], re.IGNORECASE))


@contextmanager
def edited_deck(main: Path, overrides: Mapping[str, str], release: Version | None = None) -> Iterator[Edited]:
    deck = Deck(main)
    yield Edited(deck, apply_overrides(deck, overrides))
