"""Times a step from inside a kernel, by the C runtime's `clock`, so that the law stays free of Python."""

import math
import sys
from typing import Any

import numpy as np
from numba import types

from openfast_ctrl.support.jit import HOT, kernel
from openfast_ctrl.support.types import Array

_clock = types.ExternalFunction("clock", types.long_())
_TICKS_A_SECOND = 1e3 if sys.platform == "win32" else 1e6
# A histogram of bins that are 5 % wide, from a microsecond up to seconds.
_BINS, _GROWTH, _SHORTEST = 320, 1.05, 1e-6

STOPWATCH_STATE = {"began": 0.0, "counts": np.zeros(_BINS)}


@kernel(**HOT)
def start_watch(s: Any) -> None:
    s.began = _clock()


@kernel(**HOT)
def stop_watch(s: Any) -> None:
    seconds = max((_clock() - s.began) / _TICKS_A_SECOND, _SHORTEST)
    s.counts[min(int(math.log(seconds / _SHORTEST) / math.log(_GROWTH)), _BINS - 1)] += 1


def percentile(counts: Array, percent: float) -> float:
    """In seconds, rounded up to the edge of its bin."""
    return _SHORTEST * _GROWTH ** (int(np.searchsorted(counts.cumsum(), percent / 100 * counts.sum())) + 1)
