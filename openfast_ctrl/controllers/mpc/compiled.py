"""A parametrised cvxpy problem that is compiled once and solved at every step."""

import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from openfast_ctrl.errors import InputError, unknown


class CompiledProblem:
    """cvxpy keeps its map from the parameters to the solver's matrices, if the problem follows its DPP rules."""

    def __init__(self, problem: Any, solver: str | None, owner: str) -> None:
        if not isinstance(problem, cp.Problem):
            raise InputError(f"{owner}.problem must return a cvxpy.Problem, not {type(problem).__name__}.")
        parts = [problem.objective, *problem.constraints]
        if wrong := [part for part in parts if not part.is_dcp()]:
            raise InputError(f"{owner}'s problem is not convex by cvxpy's DCP rules, in: {_short(wrong[0])}")
        if wrong := [part for part in parts if not part.is_dcp(dpp=True)]:
            raise InputError(
                f"{owner}'s problem breaks cvxpy's DPP rules, so it would be compiled at every step, in: "
                f"{_short(wrong[0])}\nMake each product or quotient of parameters a parameter of its own."
            )
        if solver is None and not problem.is_mixed_integer():
            solver = cp.PIQP if problem.is_qp() else cp.CLARABEL
        elif solver is not None and solver.upper() not in cp.installed_solvers():
            raise unknown("installed 'solver'", solver, cp.installed_solvers())
        self.problem, self.solver, self.owner = problem, solver and solver.upper(), owner
        self.parameters = {parameter.name(): parameter for parameter in problem.parameters()}
        if len(self.parameters) < len(problem.parameters()):
            raise InputError(f"Two parameters of {owner}'s problem have the same name.")
        self._compiled = False

    def solve(self, values: Mapping[str, Any]) -> bool:
        """Whether it reached the optimum. A value that is not finite is a failure, and no mistake."""
        for name, value in values.items():
            if name not in self.parameters:
                raise unknown(f"parameter of {self.owner}'s problem", name, self.parameters)
            if not np.isfinite(value).all():
                return False
            parameter = self.parameters[name]
            try:
                parameter.value = value if np.ndim(value) else np.full(parameter.shape, value, float)
            except ValueError as error:
                raise InputError(
                    f"{self.owner}'s parameter '{name}', of shape {parameter.shape}: {error}"
                ) from None
        if not self._compiled:
            self._compile()
        try:
            # An inaccurate solution is counted as a failure, and cvxpy multiplies infinite bounds by 0.
            with warnings.catch_warnings(action="ignore"), np.errstate(invalid="ignore"):
                self.problem.solve(solver=self.solver, enforce_dpp=True)
        except cp.SolverError:
            return False
        return bool(self.problem.status == cp.OPTIMAL)

    def _compile(self) -> None:
        if unset := [name for name, parameter in self.parameters.items() if parameter.value is None]:
            raise InputError(f"{self.owner}.update gives no value to the parameter '{unset[0]}'.")
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(invalid="ignore"):
                self.problem.get_problem_data(self.solver, enforce_dpp=True)
        except cp.SolverError as error:
            raise InputError(
                f"The 'solver' {self.solver} does not suit {self.owner}'s problem: {error}"
            ) from None
        self._compiled = True


def _short(part: Any) -> str:
    text = " ".join(str(part).split())
    return text if len(text) < 300 else f"{text[:300]} ..."
