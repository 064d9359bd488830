"""What a study would cost, before any of it is run."""

import dataclasses
import tempfile
import time
from pathlib import Path
from typing import Any

from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.running import simulate
from openfast_ctrl.study.compare import planned_batches
from openfast_ctrl.study.execution.backend import core_count
from openfast_ctrl.study.execution.cache import RunCache, case_keys
from openfast_ctrl.study.plan import StudyPlan
from openfast_ctrl.support.paths import cache_folder
from openfast_ctrl.wind.request import fingerprint, turbulence_for, wind_request

_TRIAL_SECONDS = {"openfast": (0.5, 3.0)}
# Seconds for each value of a field, and for each step and cube of its points.
_GENERATOR_COST = {"builtin": (5e-8, 0.0), "turbsim": (2e-7, 1.5e-11)}


def estimate(plan: StudyPlan, jobs: int | None) -> dict[str, Any]:
    """The time comes from short trial runs of each controller here, and is rough."""
    cache = RunCache()
    total = todo = 0
    seconds = disk = 0.0
    winds = {}
    for plant, runs in planned_batches(plan):
        key, rates = case_keys(plant), {}
        waiting = {name: run for run in runs if not cache.summary(name := key(run.case))}
        total, todo = total + len(runs), todo + len(waiting)
        for label, condition, case in waiting.values():
            if (label, condition.turbine) not in rates:
                rates[label, condition.turbine] = _trial(case, plant)
            start, rate, channels = rates[label, condition.turbine]
            seconds += start + rate * case.duration
            disk += 2 * channels * case.duration / case.output_step + 4096
            if case.wind.is_field:
                winds[fingerprint(case.wind, case.turbine, case.duration)] = case
    missing = [case for name, case in winds.items() if not (cache_folder("wind") / f"{name}.bts").exists()]
    for case in missing:
        spec = turbulence_for(case.wind, case.turbine, case.duration)
        points, steps = spec.rows * spec.columns, spec.steps[0]
        per_value, per_cube = _GENERATOR_COST[case.wind.generator]
        seconds += steps * (3 * points * per_value + points**3 * per_cube)
        disk += 6 * points * steps
    cores = min(jobs or core_count(), max(todo, 1))
    sizes = {"runs": total, "runs_to_do": todo, "winds_to_make": len(missing), "plant": plan.plant.name}
    return sizes | {"jobs": cores, "seconds": seconds / cores, "disk_bytes": round(disk)}


def _trial(case: Case, plant: Plant) -> tuple[float, float, int]:
    """The seconds to start, the seconds for each simulated one, and the number of channels."""
    short, long = _TRIAL_SECONDS.get(plant.name, (1.0, 15.0))
    times = []
    for duration in (short, short, long):  # the first loads or compiles the kernels
        trial = dataclasses.replace(case, wind=wind_request(case.wind.speed), duration=duration, skip=0.0)
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            channels = len(simulate(trial, plant, Path(folder)).series.channels)
            times.append(time.perf_counter() - began)
    return times[1], max(times[2] - times[1], 0.0) / (long - short), channels
