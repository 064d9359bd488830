"""Searches a controller's settings: the `tune` command as a function."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.study.compare import run_plan
from openfast_ctrl.study.comparison import Comparison
from openfast_ctrl.study.definition import define_study
from openfast_ctrl.study.execution.runner import StudyProgress
from openfast_ctrl.study.limits import check_runs
from openfast_ctrl.study.plan import StudyPlan
from openfast_ctrl.study.saving import working_on
from openfast_ctrl.study.schema import ControllerEntry, Study
from openfast_ctrl.study.search import Search
from openfast_ctrl.study.tuned import Tuned, judge_limits
from openfast_ctrl.support.tables import write_csv, write_json
from openfast_ctrl.support.types import PathLike


def tune(
    study: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    plant: str | None = None,
    metrics: Any = None,
    channels: Sequence[str] | None = None,
    cache: bool = True,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: StudyProgress | None = None,
) -> Tuned:
    """Optimise the settings in a study's `[tune]` table, and check the best on seeds that it did not see.

    Args:
        study: a study file with a `[tune]` table, or a mapping like its content.
        out: a folder for the trials, the front and the report of the check. None keeps no files.
        plant: as for `run`, but `auto` is the aeroelastic plant.
        metrics: as for `compare`. `[tune]` may name them by their labels.
        channels: as for `compare`.
        cache: as for `compare`.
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
    definition = define_study(study, {"plant": plant, "metrics": metrics, "channels": channels})
    tuning = definition.tune
    if tuning is None or len(definition.turbines) != 1 or not {"1.1", "1.2"} & set(definition.load_cases):
        raise InputError("Tuning needs a study with a [tune] table, one turbine, and the load case 1.2.")
    fast = "aeroelastic" if definition.plant == "auto" else definition.plant
    production = definition.load_case.get("1.2", {})
    if "seeds" in production:
        raise InputError("Tuning takes the study's own 'seeds'. Move them there from the load case 1.2.")
    changes = {"plant": fast, "load_cases": ["1.2"], "load_case": {"1.2": production} if production else {}}
    definition = definition.model_copy(update=changes)
    plan = StudyPlan(definition)
    check_seeds = tuning.check_seeds or max(definition.seeds, 2)
    runs = (
        ((tuning.evaluations + 1) * definition.seeds + 2 * check_seeds)
        * plan.count_conditions()
        // definition.seeds
    )
    check_runs(runs, definition.duration, "The tuning")
    with working_on(plan, out, jobs, scheduler, cache, tuning=True) as (runner, output):
        search = Search(plan, tuning, runner, progress)
        best = search.run()
        # What was said of trials that lost would mislead. The check says what holds for the best.
        runner.warnings = {text: seen for text, seen in runner.warnings.items() if seen}
        trials = list(search.trials.values())
        if output:
            write_csv(output.scratch / "trials.csv", trials)
        if best["status"] != "ok":
            if output:
                output.publish()
            raise RunError(f"Every trial had a run that failed or was faulty. The first: {best['status']}")
        settings = {key: best[key] for key in tuning.ranges}
        at_an_end = [
            key
            for key, ends in tuning.ranges.items()
            if any(math.isclose(best[key], end, rel_tol=1e-3) for end in ends)
        ]

        def judge(check: Comparison) -> Tuned:
            limits = judge_limits(tuning, best, check)
            sound = not (check.failures or check.faults)
            holds = sound and all(row["verdict"] == "holds" for row in limits)
            return Tuned(settings, best["feasible"], holds, check, trials, limits, at_an_end)

        unseen = plan.varied(_unseen(definition, search.pair(settings), check_seeds))
        tuned = judge(run_plan(unseen, runner, output, progress, judge))
        if output:
            write_csv(output.scratch / "front.csv", [row for row in trials if row["on_front"]])
            write_json(output.scratch / "tuned.json", tuned.to_dict(), indent=2)
            output.publish()
    return tuned


def _unseen(study: Study, controllers: list[ControllerEntry], seeds: int) -> Study:
    confirm = study.confirm and study.confirm.model_copy(update={"controllers": None})
    winds = {"first_seed": study.first_seed + study.seeds, "seeds": seeds}
    return study.model_copy(update={"controllers": controllers, "confirm": confirm, **winds})
