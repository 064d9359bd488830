"""Many controllers in the same winds: the `compare` command as a function."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from openfast_ctrl import __version__
from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.metrics import EXTREME_CHANNELS
from openfast_ctrl.study.comparison import Comparison
from openfast_ctrl.study.definition import define_study
from openfast_ctrl.study.evaluation import Evaluation, Row
from openfast_ctrl.study.execution.cache import RunCache
from openfast_ctrl.study.execution.runner import Outcome, StudyProgress, runner_for
from openfast_ctrl.study.plan import Run, StudyPlan, check_before_running
from openfast_ctrl.support.paths import output_folder
from openfast_ctrl.support.types import PathLike

_GENERATORS = {"turbsim": "TurbSim", "builtin": "the built-in generator", "auto": "IEC gust formulas"}


def compare(
    study: PathLike | Mapping[str, Any] | None = None,
    *,
    out: PathLike | None = None,
    turbine: Any = None,
    controllers: Any = None,
    speeds: Sequence[float] | str | None = None,
    seeds: int | None = None,
    duration: float | None = None,
    plant: str | None = None,
    turbulence: str | None = None,
    skip: float | None = None,
    settings: Mapping[str, Any] | None = None,
    deck_set: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    openfast: PathLike | None = None,
    openfast_version: str | None = None,
    progress: StudyProgress | None = None,
) -> Comparison:
    """Run every controller in the same winds, and compare each with the first.

    Runs that were done before are taken from the cache. A run that fails is listed in the result, and
    raises nothing.

    Args:
        study: a study file, or a mapping like its content. The arguments below take precedence.
        out: a folder for `report.html` and the tables. None keeps no files.
        turbine: as for `run`, or a list of them.
        controllers: a list of what `run` takes, or a mapping from labels to those.
        speeds: mean wind speeds in m/s, or `"first:last:step"`.
        seeds: how many winds for each speed.
        duration: of each run, in seconds.
        plant: as for `run`.
        turbulence: an IEC class or an intensity; class B by default.
        skip: as for `run`.
        settings: for all the controllers, and `sensors.*`, `actuators.*`, `wind.*` and `plant.*`.
        deck_set: as for `run`.
        jobs: runs at once; all cores by default. With `slurm` or `pbs`, the batch jobs to submit.
        scheduler: a Dask scheduler's address, a `distributed.Client`, `slurm` or `pbs`.
        openfast: as for `run`.
        openfast_version: as for `run`.
        progress: called now and then with the runs done and the runs to do.

    Returns:
        The changes against the first controller in per cent, with their intervals, and every run's metrics.

    Example:
        >>> result = oc.compare(
        ...     turbine="nrel5mw", controllers=["baseline", "stc"], plant="reduced", speeds=[8], seeds=2,
        ...     duration=30, settings={"wind.generator": "builtin", "wind.grid": 3}, jobs=1,
        ... )
        >>> result.cases.status.tolist()
        ['ok', 'ok', 'ok', 'ok']
    """
    options = {
        "turbines": turbine,
        "controllers": controllers,
        "speeds": speeds,
        "seeds": seeds,
        "plant": plant,
    }
    options |= {
        "duration": duration,
        "turbulence": turbulence,
        "skip": skip,
        "settings": settings,
        "deck_set": deck_set,
    }
    return run_plan(
        StudyPlan(define_study(study, options), openfast, openfast_version), out, jobs, scheduler, progress
    )


def planned_batches(plan: StudyPlan) -> list[tuple[Plant, list[Run]]]:
    """The runs on the study's plant, and then any on the plant that confirms them."""
    runs, second, confirm = plan.runs(), plan.confirming_plant(), plan.study.confirm
    batches = [(plan.plant, runs)]
    if second and confirm:
        for speed in set(confirm.speeds) - {run.condition.speed for run in runs}:
            raise InputError(f"[confirm] has the speed {speed:g} m/s, which is not one of the study's.")
        for label in set(confirm.controllers or ()) - plan.controllers.keys():
            raise unknown("controller in [confirm]", label, plan.controllers)
        labels = {next(iter(plan.controllers)), *(confirm.controllers or plan.controllers)}
        last = plan.study.first_seed + confirm.seeds
        chosen = (run for run in runs if run.controller in labels and run.condition.speed in confirm.speeds)
        batches.append((second, [run for run in chosen if run.condition.repeat < last]))
    for plant, batch in batches:
        check_before_running(batch, plant)
    return batches


def run_plan(
    plan: StudyPlan, out: PathLike | None, jobs: int | None, scheduler: Any, progress: StudyProgress | None
) -> Comparison:
    from openfast_ctrl.study.report.page import write_report

    batches, study = planned_batches(plan), plan.study
    folder = None if out is None else output_folder(out)
    with runner_for(jobs, scheduler, study.cluster, study.timeout, folder and folder / "logs") as runner:
        results = [
            (plant, runs, runner.run([run.case for run in runs], plant, progress)) for plant, runs in batches
        ]
    _, runs, outcomes = results[0]
    evaluations = {name: Evaluation(plan, name, runs, outcomes) for name in plan.turbines}

    def gathered(rows_of: Any) -> list[Row]:
        labels = {"plant": plan.plant.name}
        return [
            row | {"turbine": name} | labels for name, found in evaluations.items() for row in rows_of(found)
        ]

    tables = {
        "changes": gathered(Evaluation.changes),
        "cases": [row for result in results for row in _case_rows(*result, runner.cache)],
        "by_speed": gathered(Evaluation.changes_by_speed),
        "lifetime": gathered(Evaluation.lifetime),
        "extremes": list(_extremes(plan.plant, runs, outcomes, runner.cache)),
        "agreement": list(_agreement(plan, results)),
    }
    comparison = Comparison(tables, _provenance(plan, results, list(runner.warnings)), folder)
    if folder:
        comparison._save(folder)
        write_report(folder, comparison, plan, evaluations, runner.cache)
    return comparison


def _case_rows(plant: Plant, runs: list[Run], outcomes: list[Outcome], cache: RunCache) -> Iterator[Row]:
    for run, outcome in zip(runs, outcomes, strict=True):
        status = "ok" if outcome.metrics else "failed"
        row = {
            "controller": run.controller,
            "speed": 0.0,
            "seed": None,
            "status": status,
            **run.condition._asdict(),
        }
        series = str(cache.series_file(outcome.key)) if outcome.metrics else ""
        yield row | {
            "plant": plant.name,
            **(outcome.metrics or {}),
            "cause": outcome.cause,
            "key": outcome.key,
            "series": series,
        }


def _extremes(plant: Plant, runs: list[Run], outcomes: list[Outcome], cache: RunCache) -> Iterator[Row]:
    """Over the conditions that every controller finished, of those that finished any."""
    pairs = list(zip(runs, outcomes, strict=True))
    finishers = {run.controller for run, outcome in pairs if outcome.metrics}
    spoilt = {run.condition for run, outcome in pairs if not outcome.metrics and run.controller in finishers}
    largest: dict[tuple[str, str, str], Row] = {}
    for run, outcome in pairs:
        summary = cache.summary(outcome.key) if outcome.metrics and run.condition not in spoilt else None
        for channel, peak in summary["extremes"].items() if summary else ():
            name = channel[:-1] if channel.startswith("Root") else channel  # any of the blades
            slot = run.condition.turbine, name, run.controller
            if slot not in largest or abs(peak["value"]) > abs(largest[slot]["value"]):
                row = {
                    "controller": run.controller,
                    "channel": channel,
                    **peak,
                    "unit": EXTREME_CHANNELS[channel],
                }
                largest[slot] = row | run.condition._asdict() | {"plant": plant.name}
    return (largest[slot] for slot in sorted(largest, key=lambda slot: slot[:2]))


def _agreement(plan: StudyPlan, results: list[tuple[Plant, list[Run], list[Outcome]]]) -> Iterator[Row]:
    """Each change on both plants, over the very same cases."""
    if len(results) < 2:
        return
    (first, all_runs, all_outcomes), (second, runs, confirmed) = results
    by_run = {run[:2]: outcome for run, outcome in zip(all_runs, all_outcomes, strict=True)}
    pairs = [(by_run[run[:2]], outcome) for run, outcome in zip(runs, confirmed, strict=True)]
    sides = zip(
        *(pair if all(o.metrics for o in pair) else [Outcome("", None)] * 2 for pair in pairs), strict=True
    )
    both = list(map(list, sides))
    for name in plan.turbines:
        here, there = (Evaluation(plan, name, runs, outcomes) for outcomes in both)
        for row in there.changes():
            if row["metric"] in here.metrics:
                own = here.change(row["controller"], row["metric"]).percent
                yield {
                    **{"controller": row["controller"], "metric": row["metric"], "turbine": name},
                    **{"plant": first.name, "change_percent": own, "confirming_plant": second.name},
                    "confirmed_percent": row["change_percent"],
                    "difference_points": own - row["change_percent"],
                    "winds": len(there.conditions),
                }


def _provenance(
    plan: StudyPlan, results: list[tuple[Plant, list[Run], list[Outcome]]], warned: list[str]
) -> dict[str, Any]:
    generators = {run.case.wind.generator for run in results[0][1] if run.case.wind.is_field} or {"auto"}
    outcomes = {outcome.key: outcome for *_, batch in results for outcome in batch}.values()
    study = plan.study.model_dump(exclude={"turbines"}, exclude_none=True)
    study["turbines"] = [
        str(Path(t).absolute()) if Path(str(t)).suffix else getattr(t, "name", t) for t in plan.study.turbines
    ]
    return {
        "openfast_ctrl_version": __version__,
        "python": sys.version.split()[0],
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "plant": plan.plant.name,
        "plant_versions": {plant.name: plant.version for plant, *_ in results},
        "generator": _GENERATORS[generators.pop()],
        "turbines": {name: turbine.fingerprint for name, turbine in plan.turbines.items()},
        "controllers": [
            {"label": label, **choice.describe(), "fingerprint": choice.fingerprint}
            for label, choice in plan.controllers.items()
        ],
        "runs_reused": sum(outcome.reused for outcome in outcomes),
        "runs_simulated": sum(not outcome.reused for outcome in outcomes),
        "warnings": warned,
        "study": to_jsonable_python(study, fallback=repr),
    }
