"""Cycle ageing by rainflow counting and Miner's rule, a sample at a time, so that it can act in the loop."""

from typing import Any

import numpy as np

from openfast_ctrl.support.jit import kernel

AGEING_STATE = {"turns": np.zeros(64), "count": 0.0, "closed": 0.0}


@kernel
def equivalent_cycles(s: Any, charge: float, exponent: float) -> float:
    """Take in one state of charge, and give Σ depth^exponent so far. Open cycles count as a half."""
    turns, n = s.turns, int(s.count)
    if n >= 2 and (charge - turns[n - 1]) * (turns[n - 1] - turns[n - 2]) >= 0:
        n -= 1
    elif n == len(turns):
        s.closed += 0.5 * abs(turns[1] - turns[0]) ** exponent
        n -= 1
        for i in range(n):
            turns[i] = turns[i + 1]
    turns[n] = charge
    n += 1
    while n >= 4:
        depth = abs(turns[n - 2] - turns[n - 3])
        if depth > min(abs(turns[n - 1] - turns[n - 2]), abs(turns[n - 3] - turns[n - 4])):
            break
        s.closed += depth**exponent
        turns[n - 3] = turns[n - 1]
        n -= 2
    s.count = n
    total = s.closed
    for i in range(1, n):
        total += 0.5 * abs(turns[i] - turns[i - 1]) ** exponent
    return total
