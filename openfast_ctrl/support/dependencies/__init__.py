"""What a run really depended on: `recording` watches it, and `unchanged` says whether that still holds."""

from openfast_ctrl.support.dependencies.hooks import note, recording, watched_environment, watching
from openfast_ctrl.support.dependencies.states import Dependencies, conclude, recorded, state_of, unchanged

__all__ = [
    "Dependencies",
    "conclude",
    "note",
    "recorded",
    "recording",
    "state_of",
    "unchanged",
    "watched_environment",
    "watching",
]
