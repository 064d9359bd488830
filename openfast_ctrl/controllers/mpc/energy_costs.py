"""The prices that both programs put on the rotor's energy."""

import numpy as np

from openfast_ctrl.controllers.mpc.energy_model import MAX_ENERGY, TOP_SPEED_FACTOR
from openfast_ctrl.controllers.mpc.program import Index, SparseProgram


def add_speed_penalty(
    qp: SparseProgram, energy: Index, slack: Index, min_energy: float, weight: float
) -> None:
    """`slack` lies over the three lines of the penalty: too slow, too fast, and far too fast."""
    slopes = np.array([-1, 1, TOP_SPEED_FACTOR])
    sides = np.array([-min_energy, 1, 1 + (TOP_SPEED_FACTOR - 1) * MAX_ENERGY])
    qp.at_most([(slopes, energy), (-1, slack)], sides)
    qp.add_slack_cost(weight, slack)


def reward_stored_energy(qp: SparseProgram, last_energy: Index, stored: Index, weight: float) -> None:
    """Dinkla's turnpike term: energy left in the rotor, up to rated, is as good as delivered."""
    qp.bound(stored, high=1)
    qp.at_most([(1, stored), (-1, last_energy)], 0)
    qp.add_linear_cost(-weight, stored)
