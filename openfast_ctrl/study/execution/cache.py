"""Finished runs, kept under a hash of everything that shaped them."""

import dataclasses
import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from openfast_ctrl.decks.copying import deck_files
from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.result import FORMAT
from openfast_ctrl.support.paths import cache_folder, file_digest, replacing, source_fingerprint
from openfast_ctrl.timeseries.outb import read_outb
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.wind import request

_HASHED_APART = ("turbine", "controller", "wind", "deck")


def files_of_deck(case: Case) -> list[Path]:
    if case.deck is None:
        return []
    deck = Deck(case.deck)
    deck.override(case.deck_overrides)
    return deck_files(deck)


def case_keys(plant: Plant) -> Callable[[Case], str]:
    """A function that gives each case's key, and hashes what the cases share only once."""
    code = source_fingerprint("simulation", "fatigue/rainflow.py", "fatigue/equivalent_load.py")
    common = [FORMAT, code, plant.name, plant.version]
    wind = cache(request.fingerprint)
    shared: dict[Any, Any] = {}

    def key(case: Case) -> str:
        if id(case.controller) not in shared:
            shared[id(case.controller)] = case.controller.fingerprint, case.controller
        if case.deck not in shared:
            shared[case.deck] = [file_digest(file) for file in files_of_deck(case)]
        own = {f.name: getattr(case, f.name) for f in dataclasses.fields(case) if f.name not in _HASHED_APART}
        parts = [case.turbine.fingerprint, shared[id(case.controller)][0], shared[case.deck], own]
        parts.append(wind(case.wind, case.turbine, case.duration))
        return hashlib.sha256(json.dumps([*common, *parts], sort_keys=True).encode()).hexdigest()[:32]

    return key


class RunCache:
    """A run is its series and its summary. The summary is written last, so it vouches for both."""

    def __init__(self) -> None:
        self.folder = cache_folder("runs")

    def series_file(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.outb"

    def summary(self, key: str) -> dict[str, Any] | None:
        """None unless the run is there and whole."""
        file = self.series_file(key)
        try:
            stored = json.loads(file.with_suffix(".json").read_bytes())
            return stored["summary"] if stored["series_bytes"] == file.stat().st_size else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def series(self, key: str) -> Timeseries:
        return read_outb(self.series_file(key))

    def store(self, key: str, summary: dict[str, Any], series: bytes) -> None:
        file = self.series_file(key)
        file.parent.mkdir(exist_ok=True)
        stored = json.dumps({"format": FORMAT, "series_bytes": len(series), "summary": summary}).encode()
        for target, content in ((file, series), (file.with_suffix(".json"), stored)):
            with replacing(target) as scratch:
                scratch.write_bytes(content)
