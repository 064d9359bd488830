"""What a study would cost, before any of it is run."""

import math
import tempfile
import time
import warnings
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.running import simulate
from openfast_ctrl.study.execution.backend import core_count
from openfast_ctrl.study.execution.runner import runner_for
from openfast_ctrl.study.load_cases.expansion import Condition
from openfast_ctrl.study.measuring import Measurer
from openfast_ctrl.study.plan import StudyPlan, check_before_running, trial_of
from openfast_ctrl.support.paths import cache_folder
from openfast_ctrl.wind.request import fingerprint, turbulence_for

_SAMPLE = 4000  # runs: a larger study is judged by this many of them
_TRIAL_SECONDS = {"openfast": (0.5, 3.0)}
# Seconds for each value of a field, and for each step and cube of its points.
_GENERATOR_COST = {"builtin": (5e-8, 0.0), "turbsim": (2e-7, 1.5e-11)}


def estimate(plan: StudyPlan, jobs: int | None, cache: bool = True) -> dict[str, Any]:
    """The time comes from short trial runs of each controller here, and is rough."""
    sample = _sample(plan)
    scale = plan.count_conditions() / len(sample)
    todo = 0
    seconds = disk = 0.0
    winds, by_plant = {}, Counter[str]()
    with runner_for(jobs, cache=cache) as runner:
        for plant, runs in plan.batches(sample):
            check_before_running(runs, plant)
            key, rates = runner.keys(plant), {}
            cases = Measurer(plan, plant, runner).cases(runs)
            waiting = {name: case for case in cases if not runner.cache.find(name := key(case), case)}
            todo += len(waiting)
            by_plant[plant.name] += len(runs)
            for case in waiting.values():
                kind = case.controller.label, case.turbine.name  # the points of a sweep cost about the same
                if kind not in rates:
                    rates[kind] = _trial(case, plant)
                start, rate, channels = rates[kind]
                seconds += start + rate * case.duration
                disk += 2 * channels * case.duration / case.output_step + 4096
                if case.wind.is_field:
                    winds[fingerprint(case.wind, case.turbine, case.duration)] = case
    missing = [
        case
        for name, case in winds.items()
        if not (
            cache and case.wind.generator == "turbsim" and (cache_folder("wind") / f"{name}.bts").exists()
        )
    ]
    for case in missing:
        spec = turbulence_for(case.wind, case.turbine, case.duration)
        points, steps = spec.rows * spec.columns, spec.steps[0]
        per_value, per_cube = _GENERATOR_COST[case.wind.generator]
        seconds += steps * (3 * points * per_value + points**3 * per_cube)
        disk += 6 * points * steps * (case.wind.generator == "turbsim")
    cores = min(jobs or core_count(), max(round(scale * todo), 1))
    counts = {"runs": by_plant.total(), "runs_to_do": todo, "winds_to_make": len(missing), "disk_bytes": disk}
    return {name: round(scale * count) for name, count in counts.items()} | {
        "plant": plan.plant.name,
        "runs_by_plant": {name: round(scale * count) for name, count in by_plant.items()},
        "jobs": cores,
        "seconds": scale * seconds / cores,
    }


def _sample(plan: StudyPlan) -> list[Condition]:
    """Evenly spaced seeds first, since listing a million conditions would take too long."""
    wanted = max(_SAMPLE // len(plan.controllers), 1)
    every = math.ceil(plan.count_conditions() / wanted)
    return list(islice(plan.conditions(every), 0, None, max(plan.count_conditions(every) // wanted, 1)))


def _trial(case: Case, plant: Plant) -> tuple[float, float, int]:
    """The seconds to start, the seconds for each simulated one, and the number of channels."""
    short, long = _TRIAL_SECONDS.get(plant.name, (1.0, 15.0))
    times = []
    for duration in (short, short, long):  # the first loads or compiles the kernels
        trial = trial_of(case, duration)
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            began = time.perf_counter()
            channels = len(simulate(trial, plant, Path(folder)).series.channels)
            times.append(time.perf_counter() - began)
    return times[1], max(times[2] - times[1], 0.0) / (long - short), channels
