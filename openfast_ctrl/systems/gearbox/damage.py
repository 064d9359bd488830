"""Pitting damage by Miner's rule. A pinion's tooth is loaded from zero once in each turn."""

import math
from typing import Any

from openfast_ctrl.support.jit import kernel
from openfast_ctrl.systems.gearbox.design import PITTING_EXPONENT, REFERENCE_CYCLES


@kernel
def damage_rate(force: Any, allowable_force: Any, pinion_speed: Any) -> Any:
    """The share of a pinion's life that a second uses up. There is no endurance limit."""
    return pinion_speed / (2 * math.pi * REFERENCE_CYCLES) * (force / allowable_force) ** PITTING_EXPONENT
