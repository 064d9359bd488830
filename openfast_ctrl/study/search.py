"""The search for a controller's best settings."""

import math
import warnings
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from scipy.stats import qmc

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError, unknown
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.simulation.summary import recorded_warnings
from openfast_ctrl.study.evaluation import Evaluation, Row
from openfast_ctrl.study.execution.runner import Runner, StudyProgress
from openfast_ctrl.study.measuring import Measurer
from openfast_ctrl.study.plan import StudyPlan, check_before_running
from openfast_ctrl.study.schema import MARGINS, ControllerEntry, Tuning
from openfast_ctrl.support.types import Array

MEAN_CHANGE = "mean_change"  # the trials' column for an objective of several metrics
_FAILED = 1000.0  # the change, in per cent, that the optimiser sees where a run failed
_MOST_SLACK = 10.0  # limits' sizes: the optimiser needs a number where a margin is infinite
_MOST_SPREAD_POINTS = 300  # evening out a larger hypercube takes longer than its runs


class Search:
    """A Latin hypercube over the ranges, which also draws the front; then COBYQA from its best point."""

    def __init__(
        self, plan: StudyPlan, tuning: Tuning, runner: Runner, progress: StudyProgress | None
    ) -> None:
        self.plan, self.tuning, self.runner, self.progress = plan, tuning, runner, progress
        self.metric = tuning.objectives[0] if len(tuning.objectives) == 1 else MEAN_CHANGE
        entries = {entry.label or str(entry.name): entry for entry in plan.study.controllers}
        if tuning.controller and tuning.controller not in entries:
            raise unknown("controller in [tune]", tuning.controller, entries)
        self.entry = entries[tuning.controller] if tuning.controller else plan.study.controllers[-1]
        if self.entry.sweep or plan.study.controllers[0].sweep:
            raise InputError("Neither the tuned controller nor the first one may have a sweep.")
        self.low, self.high = np.transpose(list(tuning.ranges.values()))
        self.logarithmic = np.isin(list(tuning.ranges), tuning.logarithmic)
        self.trials: dict[tuple[float, ...], Row] = {}
        for corner in (self.low, self.high):  # a misspelt setting or an impossible range stops here
            choices = plan.choose(self.pair(dict(zip(tuning.ranges, corner.tolist(), strict=True))))
        with recorded_warnings() as said:
            check_before_running(plan.runs(choices), plan.plant)
        runner.warnings |= dict.fromkeys(said, True)
        self.measurer = Measurer(plan, plan.plant, runner)

    def pair(self, settings: Mapping[str, float]) -> list[ControllerEntry]:
        tuned = self.entry.model_copy(
            update={"label": "tuned", "settings": self.entry.settings | dict(settings)}
        )
        return [self.plan.study.controllers[0], tuned]

    def run(self) -> Row:
        """The best trial that met the limits, or else the nearest to meeting them."""
        budget, size = self.tuning.evaluations, len(self.low)
        count = max(budget // 3, 2)
        evening = "random-cd" if count <= _MOST_SPREAD_POINTS else None
        points = qmc.LatinHypercube(size, optimization=evening, rng=0).random(count)
        if self.tuning.start:
            given, low, high = map(
                self.scaled, ([*map(self.tuning.start.get, self.tuning.ranges)], self.low, self.high)
            )
            points = np.vstack([(given - low) / (high - low), points[:-1]])
        start = min(points, key=lambda x: (self.excess(self.trial(x)), self.objective(self.trial(x))))
        limits = [NonlinearConstraint(lambda x: self.overruns(self.trial(x)), -np.inf, 0)]
        minimize(
            lambda x: self.objective(self.trial(x)),
            start,
            method="COBYQA",
            bounds=[(0, 1)] * size,
            constraints=limits if self.tuning.limits else (),
            callback=self.stop_when_spent,
            options={"maxfev": budget - len(points) + 1, "initial_tr_radius": 0.2, "final_tr_radius": 0.005},
        )
        best = min(self.trials.values(), key=lambda row: (self.excess(row), self.objective(row)))
        for row in self.trials.values():
            row |= {"feasible": self.excess(row) == 0, "on_front": self.on_front(row), "chosen": row is best}
        return best

    def stop_when_spent(self, _: Any) -> None:
        """COBYQA moves a start that is near a bound, so its first evaluation may be a new trial too."""
        if len(self.trials) >= self.tuning.evaluations:
            raise StopIteration

    def scaled(self, settings: Any) -> Array:
        """On the scale over which the search spreads its points evenly."""
        point = np.array(settings, dtype=float)
        return np.log(point, out=point, where=self.logarithmic)

    def trial(self, unit_point: Any) -> Row:
        low, high = self.scaled(self.low), self.scaled(self.high)
        point = low + np.clip(unit_point, 0, 1) * (high - low)
        np.exp(point, out=point, where=self.logarithmic)
        values = tuple(np.clip([float(f"{value:.4g}") for value in point], self.low, self.high).tolist())
        if values not in self.trials:
            settings = dict(zip(self.tuning.ranges, values, strict=True))
            self.trials[values] = settings | self.evaluate(settings)
            if self.progress:
                self.progress(len(self.trials), self.tuning.evaluations)
        return self.trials[values]

    def evaluate(self, settings: Mapping[str, float]) -> Row:
        """A trial's changes, margins and status. One that is unsound gets only its status, the cause."""
        choices, tuning = self.plan.choose(self.pair(settings)), self.tuning
        runs = self.plan.runs(choices)
        outcomes = self.measurer.run(runs)
        causes = [
            (run, outcome) for run, outcome in zip(runs, outcomes, strict=True) if outcome.status != "ok"
        ]
        for run, outcome in causes:
            if run.controller == runs[0].controller:
                raise RunError(
                    f"Nothing can be tuned against {run.controller}, whose run at {run.condition.speed:g} m/s, "
                    f"seed {run.condition.seed}, has the status '{outcome.status}'. {outcome.cause}"
                )
        if causes:
            run, outcome = causes[0]
            return {"status": f"{outcome.status} at {run.condition.speed:g} m/s: {outcome.cause}"}
        found = Evaluation(self.plan, runs[0].condition.turbine, runs, outcomes)
        changes = {row["metric"]: row["change_percent"] for row in found.changes()}
        if absent := [name for name in tuning.metrics if math.isnan(changes.get(name, math.nan))]:
            raise InputError(
                f"The {self.plan.plant.name} plant gives no change in '{absent[0]}' for these winds."
            )
        changes[self.metric] = fmean(changes[name] for name in tuning.objectives)
        return changes | {"status": "ok"} | self.margins(list(choices.values())[-1])

    def margins(self, choice: ControllerChoice) -> Row:
        """The worst of all loops at the study's speeds, where a limit asks for one."""
        if not any(name in MARGINS for name, *_ in self.tuning.limits):
            return {}
        from openfast_ctrl.design.margins import controller_margins

        (turbine,) = self.plan.turbines.values()
        try:
            with warnings.catch_warnings(action="ignore", category=OpenfastCtrlWarning):
                table = controller_margins(turbine, choice, self.plan.speeds(turbine))
        except RunError as error:
            return {"status": f"failed as its margins were measured: {error}"}
        if len(unstable := table[~table.stable]):
            return {"status": f"unstable at {unstable.speed.iloc[0]:g} m/s, in the linear model"}
        return {
            name: float(table[name].max() if name == "sensitivity_peak" else table[name].min())
            for name in MARGINS
        }

    def objective(self, row: Row) -> float:
        return _FAILED if row["status"] != "ok" else row[self.metric] * (1 if self.tuning.minimise else -1)

    def overruns(self, row: Row) -> list[float]:
        """Positive where a limit is broken, in units of that limit's size."""
        if row["status"] != "ok":
            return [_FAILED] * len(self.tuning.limits)
        overruns = []
        for name, sign, limit in self.tuning.limits:
            size = (abs(limit) or 1.0) if name in MARGINS else max(abs(limit), 1.0)
            overruns.append(min(max(sign * (row[name] - limit) / size, -_MOST_SLACK), _FAILED))
        return overruns

    def excess(self, row: Row) -> float:
        return math.inf if row["status"] != "ok" else sum(max(part, 0.0) for part in self.overruns(row))

    def on_front(self, row: Row) -> bool:
        def costs(trial: Row) -> tuple[float, float]:
            return self.objective(trial), trial[self.tuning.against] * (
                -1 if self.plan.metrics.better[self.tuning.against] == "higher" else 1
            )

        others = (costs(trial) for trial in self.trials.values() if trial["status"] == "ok")
        return row["status"] == "ok" and not any(
            other != costs(row) and other[0] <= costs(row)[0] and other[1] <= costs(row)[1]
            for other in others
        )
