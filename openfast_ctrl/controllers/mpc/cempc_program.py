"""Dinkla's quadratic programs (3-69) and (4-34), as the solver takes them. `statements` has them in cvxpy."""

from typing import Literal, NamedTuple

import numpy as np

from openfast_ctrl.controllers.mpc.concave import Cuts
from openfast_ctrl.controllers.mpc.energy_costs import add_speed_penalty, reward_stored_energy
from openfast_ctrl.controllers.mpc.energy_model import Affine
from openfast_ctrl.controllers.mpc.plans import Prediction
from openfast_ctrl.controllers.mpc.program import SparseProgram, Terms
from openfast_ctrl.support.types import Array

# The lower cut is soft: away from the last plan it can cross the upper ones.
LOWER_CUT_WEIGHT = 1000.0

Variant = Literal["objective", "soft"]


class CempcDesign(NamedTuple):
    """Weights are for each second, against 1 for rated power."""

    steps: int
    blades: int
    """1 for collective pitch."""
    dt: float
    inertia_time: float
    min_energy: float
    power_rate_weight: float
    cp_rate_weight: float
    available_power_weight: float
    overspeed_weight: float
    variant: Variant | None = None
    moment_weight: float = 0.0
    moment_limits: tuple[float, float] = (0.0, 0.0)


class CempcProblem(NamedTuple):
    """Rows are steps from 0 in `guess`, `wind` and `cp_per_power`, and from 1 in the rest."""

    guess: Prediction
    wind: Array
    """A column for each blade."""
    cp_per_power: Array
    start_rotor_power: Array
    torque_limit: Cuts
    lower: Cuts
    upper: Cuts
    moments: tuple[Affine, ...] = ()
    """Tilt and yaw. Each is the sum over its columns, the blades."""


class CempcProgram:
    def __init__(self, design: CempcDesign) -> None:
        self.design, self.qp = design, SparseProgram()
        steps, blades = design.steps, design.blades
        start = self.qp.variables(1, 1, 1, blades)
        excesses = 2 if design.variant == "soft" else 0
        *later, self.available, self.overspeed, self.shortfall, self.excess = self.qp.variables(
            steps, 1, 1, blades, blades, 1, 1, excesses
        )
        self.energy, self.power, self.rotor_power = map(np.vstack, zip(start, later, strict=True))
        (self.stored,) = self.qp.variables(1, 1)

    def solve(self, problem: CempcProblem) -> tuple[Array, Array, Array] | None:
        """Energy, generator power and each blade's rotor power, from step 0."""
        self.qp.begin()
        self._constrain(problem)
        self._add_costs(problem)
        for axis, moment in enumerate(problem.moments):
            self._add_moment_cost(axis, moment)
        x = self.qp.solve()
        return None if x is None else (x[self.energy], x[self.power], x[self.rotor_power])

    def _constrain(self, problem: CempcProblem) -> None:
        qp, design = self.qp, self.design
        qp.equal([(1, self.energy[0])], problem.guess.energy[0])
        qp.equal([(1, self.power[0])], problem.guess.power[0])
        qp.equal([(1, self.rotor_power[0])], problem.start_rotor_power)
        # A first-order hold into an integrator is the trapezoidal rule.
        half = design.dt / (2 * design.inertia_time)
        flows = [(half, self.power), *((-half / design.blades, b[:, None]) for b in self.rotor_power.T)]
        ends = [(gain, flow[end]) for gain, flow in flows for end in (slice(1, None), slice(-1))]
        qp.equal([(1, self.energy[1:]), (-1, self.energy[:-1]), *ends], 0)

        energy, power, rotor_power = (x[1:, :, None] for x in (self.energy, self.power, self.rotor_power))
        torque, lower, upper = problem.torque_limit, problem.lower, problem.upper
        qp.bound(power, 0, 1)
        qp.at_most([(1, power), (-torque.slope, energy)], torque.intercept)
        qp.at_most([(1, rotor_power), (-upper.slope, energy)], upper.intercept)
        qp.at_most([(1, self.available[..., None]), (-upper.slope, energy)], upper.intercept)
        qp.at_most(
            [(-1, rotor_power), (lower.slope, energy), (-1, self.shortfall[..., None])], -lower.intercept
        )

    def _add_costs(self, problem: CempcProblem) -> None:
        qp, design = self.qp, self.design
        dt, blades = design.dt, design.blades
        qp.add_linear_cost(-dt / 2, self.power[1:])
        qp.add_linear_cost(-dt / 2, self.power[:-1])
        reward_stored_energy(qp, self.energy[-1], self.stored, design.inertia_time)
        qp.add_square_cost(design.power_rate_weight / dt, [(1, self.power[1:]), (-1, self.power[:-1])])
        to_cp = problem.cp_per_power
        cp_change = [(to_cp[1:], self.rotor_power[1:]), (-to_cp[:-1], self.rotor_power[:-1])]
        qp.add_square_cost(design.cp_rate_weight / (dt * blades), cp_change)
        qp.bound(self.available, high=1)
        qp.add_linear_cost(-design.available_power_weight * dt / blades, self.available)
        add_speed_penalty(
            qp, self.energy[1:], self.overspeed, design.min_energy, design.overspeed_weight * dt
        )
        qp.add_slack_cost(LOWER_CUT_WEIGHT * dt, self.shortfall)

    def _add_moment_cost(self, axis: int, moment: Affine) -> None:
        qp, design = self.qp, self.design
        terms: Terms = [
            (moment.by_energy.sum(axis=1), self.energy[1:, 0]),
            *zip(moment.by_power.T, self.rotor_power[1:].T, strict=True),
        ]
        offset, weight = moment.offset.sum(axis=1), design.moment_weight * design.dt
        if design.variant == "objective":
            qp.add_square_cost(weight, terms, -offset)
            return
        excess = self.excess[:, axis]
        for sign in (1, -1):
            signed = [(sign * np.asarray(gain), index) for gain, index in terms]
            qp.at_most([*signed, (-1, excess)], design.moment_limits[axis] - sign * offset)
        qp.add_slack_cost(weight, excess)
