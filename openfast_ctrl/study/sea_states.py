"""The waves of each condition: the same for all controllers, and others for each seed."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.decks.deck import is_overridden
from openfast_ctrl.decks.sea import Sea, has_waves, sea_overrides
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.validation import validate

SEED_KEY = "SeaState.WaveSeed(1)"


def wave_seed(speed: float, repeat: int, base: int) -> int:
    """Unrelated to the wind's, and unchanged when other speeds or seeds are added."""
    digest = hashlib.sha256(f"waves {speed:.6g} {repeat} {base}".encode()).digest()
    return 1 + int.from_bytes(digest[:4]) % (2**31 - 2)


class SeaStates:
    """`settings` are the study's `sea.*`, each one value or a list with one for each of its `speeds`."""

    def __init__(
        self, settings: Mapping[str, Any], speeds: Sequence[float] | None, overrides: Mapping[str, str]
    ) -> None:
        self._speeds, self._overrides = list(speeds or ()), overrides
        self._columns: dict[str, list[Any]] = {}
        for name, value in settings.items():
            parts = value.strip("[]").split(",") if isinstance(value, str) else np.ravel(value).tolist()
            if len(parts) != 1 and (name == "seed" or not self._speeds or len(parts) != len(self._speeds)):
                each = f", or one for each of the study's speeds, of which it lists {len(self._speeds)}"
                raise InputError(f"sea.{name} has {len(parts)} values. Give one{each * (name != 'seed')}.")
            self._columns[name] = [
                getattr(validate(Sea, {name: part}, "The settings sea.*"), name) for part in parts
            ]
        self._of_speed = cache(self._without_seed)

    @property
    def stated(self) -> list[str]:
        return list(self._columns)

    def overrides(self, deck: Path | None, speed: float, repeat: int) -> dict[str, str]:
        keys, seeded = self._of_speed(deck, speed)
        base = self._columns.get("seed", [0])[0]
        return keys | ({SEED_KEY: str(wave_seed(speed, repeat, base))} if seeded else {})

    def _without_seed(self, deck: Path | None, speed: float) -> tuple[dict[str, str], bool]:
        """And whether the study is to seed the waves. A seed among the overrides is the user's."""
        sea = Sea(**{name: self._at(speed, values) for name, values in self._columns.items()})
        seeded = has_waves(deck, self._overrides, sea) and not is_overridden(
            "SeaState", "WaveSeed(1)", self._overrides
        )
        return sea_overrides(deck, self._overrides, sea), seeded

    def _at(self, speed: float, values: list[Any]) -> Any:
        """A gust's speed may lie between the study's."""
        if len(values) == 1:
            return values[0]
        speeds, ordered = zip(*sorted(zip(self._speeds, values, strict=True)), strict=True)
        return float(np.interp(speed, speeds, ordered))
