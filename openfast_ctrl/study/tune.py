"""Searches a controller's settings on the fast plant: the `tune` command as a function."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from scipy.stats import qmc

from openfast_ctrl.errors import InputError, RunError, unknown
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.study.compare import run_plan
from openfast_ctrl.study.comparison import Comparison, interval, signed
from openfast_ctrl.study.definition import ControllerEntry, Study, Tuning, define_study
from openfast_ctrl.study.evaluation import Evaluation, Row
from openfast_ctrl.study.execution.runner import Runner, StudyProgress, runner_for
from openfast_ctrl.study.plan import StudyPlan, check_before_running
from openfast_ctrl.support.paths import output_folder, replacing
from openfast_ctrl.support.tables import as_text, write_csv
from openfast_ctrl.support.types import Array, PathLike

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MEAN_CHANGE = "mean_change"  # the trials' column for an objective of several metrics
_FAILED = 1000.0  # the change, in per cent, that the optimiser sees where a run failed


@dataclass(frozen=True, repr=False)
class Tuned:
    """Hold the result of `tune`: the chosen settings, every trial, and the check on new seeds.

    Example:
        >>> study = {
        ...     "turbine": "nrel5mw", "controllers": ["baseline"], "speeds": [18], "seeds": 1,
        ...     "duration": 30, "settings": {"wind.generator": "builtin", "wind.grid": 3},
        ...     "tune": {"minimise": "speed_spread", "ranges": {"pitch_damping": [0.5, 1]}, "evaluations": 4},
        ... }
        >>> len(oc.tune(study, plant="reduced", jobs=1).trials.query("chosen"))
        1
    """

    settings: dict[str, float]
    """The best that met the limits; where none did, the nearest to meeting them."""
    feasible: bool
    holds: bool
    """Whether the limits hold on the seeds that the search did not see."""
    check: Comparison
    """The chosen settings against the reference, on those seeds."""
    _trials: list[Row]

    @property
    def trials(self) -> "pd.DataFrame":
        """Every point that was tried, with its changes in per cent."""
        import pandas as pd

        return pd.DataFrame(self._trials)

    @property
    def front(self) -> "pd.DataFrame":
        """The trials that no other beats on both the objective and the metric set against it."""
        return self.trials.query("on_front")

    def to_dict(self) -> dict[str, Any]:
        """Give what `tuned.json` holds."""
        facts = {"format": FORMAT, "settings": self.settings, "feasible": self.feasible, "holds": self.holds}
        front = [row for row in self._trials if row["on_front"]]
        return facts | {
            "plant": self.check.provenance["plant"],
            "front": front,
            "check": self.check.to_dict()["changes"],
        }

    def __repr__(self) -> str:
        chosen = next(row for row in self._trials if row["chosen"])
        rows = [
            {"metric": METRICS[row["metric"]].title, "in the search": signed(chosen[row["metric"]], " %")}
            | {"on new seeds": signed(row["change_percent"], " %"), "95 % interval": interval(row)}
            for row in self.check.to_dict()["changes"]
        ]
        limits = "The limits hold on new seeds." if self.holds else "The limits do not hold on new seeds."
        return "\n".join(
            [
                f"Best of {len(self._trials)} trials on the {self.check.provenance['plant']} plant: "
                + " ".join(f"--set {key}={value:g}" for key, value in self.settings.items()),
                as_text(rows),
                limits if self.feasible else "No trial met the limits; this is the nearest.",
            ]
        )


def tune(
    study: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    plant: str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: StudyProgress | None = None,
) -> Tuned:
    """Optimise the settings in a study's `[tune]` table, and check the best on seeds that it did not see.

    Args:
        study: a study file with a `[tune]` table, or a mapping like its content.
        out: a folder for the trials, the front and the report of the check. None keeps no files.
        plant: as for `run`, but `auto` is the aeroelastic plant.
        jobs: as for `compare`.
        scheduler: as for `compare`.
        progress: called after each trial with the trials done and the most that there will be.

    Returns:
        The chosen settings, each trial's changes in per cent against the first controller, and the check.

    Example:
        >>> study = {
        ...     "turbine": "nrel5mw", "controllers": ["baseline"], "speeds": [18], "seeds": 1,
        ...     "duration": 30, "settings": {"wind.generator": "builtin", "wind.grid": 3},
        ...     "tune": {"minimise": "speed_spread", "ranges": {"pitch_damping": [0.5, 1]}, "evaluations": 4},
        ... }
        >>> list(oc.tune(study, plant="reduced", jobs=1).settings)
        ['pitch_damping']
    """
    definition = define_study(study, {"plant": plant})
    tuning = definition.tune
    if tuning is None or len(definition.turbines) != 1 or not {"1.1", "1.2"} & set(definition.load_cases):
        raise InputError("Tuning needs a study with a [tune] table, one turbine, and the load case 1.2.")
    fast = "aeroelastic" if definition.plant == "auto" else definition.plant
    definition = definition.model_copy(update={"plant": fast, "load_cases": ["1.2"]})
    folder = None if out is None else output_folder(out)
    with runner_for(
        jobs, scheduler, definition.cluster, definition.timeout, folder and folder / "logs"
    ) as runner:
        search = _Search(StudyPlan(definition), tuning, runner, progress)
        trials = search.run()
    best = min(trials, key=lambda row: (search.excess(row), search.objective(row)))
    if best["status"] != "ok":
        raise RunError(f"Every trial had a run that failed. The first cause: {best['status']}")
    for row in trials:
        row |= {"feasible": search.excess(row) == 0, "on_front": search.on_front(row), "chosen": row is best}
    settings = {key: best[key] for key in tuning.ranges}
    check = run_plan(StudyPlan(_unseen(definition, search.pair(settings))), folder, jobs, scheduler, progress)
    changes = {row["metric"]: row["change_percent"] for row in check.to_dict()["changes"]}
    holds = bool(changes) and not check.failures and search.excess(changes | {"status": "ok"}) == 0
    tuned = Tuned(settings, best["feasible"], holds, check, trials)
    if folder:
        from openfast_ctrl.study.report.figures import front_figure

        write_csv(folder / "trials.csv", trials)
        write_csv(folder / "front.csv", [row for row in trials if row["on_front"]])
        front_figure(trials, search.metric, tuning).savefig(folder / "front.pdf")
        with replacing(folder / "tuned.json") as scratch:
            scratch.write_text(
                json.dumps(tuned.to_dict(), indent=2).replace(": NaN", ": null"), encoding="utf-8"
            )
    return tuned


def _unseen(study: Study, controllers: list[ControllerEntry]) -> Study:
    seeds = {
        "first_seed": study.first_seed + study.seeds,
        "seeds": (study.tune and study.tune.check_seeds) or max(study.seeds, 2),
    }
    confirm = study.confirm and study.confirm.model_copy(update={"controllers": None})
    return study.model_copy(update={"controllers": controllers, "confirm": confirm, **seeds})


class _Search:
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
        check_before_running(plan.runs(choices), plan.plant)

    def pair(self, settings: Mapping[str, float]) -> list[ControllerEntry]:
        tuned = self.entry.model_copy(
            update={"label": "tuned", "settings": self.entry.settings | dict(settings)}
        )
        return [self.plan.study.controllers[0], tuned]

    def run(self) -> list[Row]:
        budget, size = self.tuning.evaluations, len(self.low)
        points = qmc.LatinHypercube(size, optimization="random-cd", rng=0).random(max(budget // 3, 2))
        if self.tuning.start:
            given, low, high = map(
                self.scaled, ([*map(self.tuning.start.get, self.tuning.ranges)], self.low, self.high)
            )
            points = np.vstack([(given - low) / (high - low), points[:-1]])
        start = min(points, key=lambda x: (self.excess(self.trial(x)), self.objective(self.trial(x))))
        limits = [NonlinearConstraint(lambda x: self.margins(self.trial(x)), -np.inf, 0)]
        minimize(
            lambda x: self.objective(self.trial(x)),
            start,
            method="COBYQA",
            bounds=[(0, 1)] * size,
            constraints=limits if self.tuning.at_most or self.tuning.at_least else (),
            callback=self.stop_when_spent,
            options={"maxfev": budget - len(points) + 1, "initial_tr_radius": 0.2, "final_tr_radius": 0.005},
        )
        return list(self.trials.values())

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
            runs = self.plan.runs(self.plan.choose(self.pair(settings)))
            outcomes = self.runner.run([run.case for run in runs], self.plan.plant)
            cause = next((outcome.cause for outcome in outcomes if not outcome.metrics), "")
            found = Evaluation(self.plan, runs[0].condition.turbine, runs, outcomes)
            changes = {} if cause else {row["metric"]: row["change_percent"] for row in found.changes()}
            tuning = self.tuning
            wanted = {*tuning.objectives, tuning.against, *tuning.at_most, *tuning.at_least}
            if not cause and (absent := [name for name in wanted if math.isnan(changes.get(name, math.nan))]):
                raise InputError(
                    f"The {self.plan.plant.name} plant gives no change in '{absent[0]}' for these winds."
                )
            if changes:
                changes[self.metric] = fmean(changes[name] for name in tuning.objectives)
            self.trials[values] = settings | changes | {"status": cause or "ok"}
            if self.progress:
                self.progress(len(self.trials), self.tuning.evaluations)
        return self.trials[values]

    def objective(self, row: Row) -> float:
        return _FAILED if row["status"] != "ok" else row[self.metric] * (1 if self.tuning.minimise else -1)

    def margins(self, row: Row) -> list[float]:
        """Positive where a limit is broken, in units of that limit's size."""
        sides = ((1, self.tuning.at_most), (-1, self.tuning.at_least))
        limits = [(sign, metric, limit) for sign, table in sides for metric, limit in table.items()]
        if row["status"] != "ok":
            return [_FAILED] * len(limits)
        return [sign * (row[metric] - limit) / max(abs(limit), 1.0) for sign, metric, limit in limits]

    def excess(self, row: Row) -> float:
        return math.inf if row["status"] != "ok" else sum(max(margin, 0.0) for margin in self.margins(row))

    def on_front(self, row: Row) -> bool:
        def costs(trial: Row) -> tuple[float, float]:
            return self.objective(trial), trial[self.tuning.against] * (
                -1 if self.tuning.against == "energy" else 1
            )

        others = (costs(trial) for trial in self.trials.values() if trial["status"] == "ok")
        return row["status"] == "ok" and not any(
            other != costs(row) and other[0] <= costs(row)[0] and other[1] <= costs(row)[1]
            for other in others
        )
