"""How much work a study may ask for. Each check counts, and builds nothing."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from openfast_ctrl.errors import InputError
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.wind.limits import check_bytes, check_field, check_turbsim
from openfast_ctrl.wind.request import turbulence_for

MAX_RUNS = 1_000_000
MAX_CONTROLLERS = 10_000
MAX_JOBS = 10_000
MAX_SIMULATED = 1e9  # s: a million runs of the usual length
_LEAST_BYTES_PER_SAMPLE = 30  # the reduced plant's channels, at two bytes each
_USUAL_BYTES_PER_SAMPLE = 90
_USUAL_OUTPUT_STEP = 0.05  # s
_RUN_BYTES = 8192  # two files
_ROW_BYTES = 6000  # in memory: a case, its outcome and its rows


def check_size(controllers: int, conditions: int, duration: float, what: str = "The study") -> None:
    if controllers > MAX_CONTROLLERS:
        raise InputError(
            f"{what} has {controllers:,} controllers, counting each point of a sweep, and the limit is "
            f"{MAX_CONTROLLERS:,}. Sweep fewer values, or search them with `tune`."
        )
    check_runs(controllers * conditions, duration, what)


def check_runs(runs: int, duration: float, what: str) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"{what} has {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it.")
    if runs * duration > MAX_SIMULATED:
        raise InputError(
            f"{what} has {runs:,} runs of {duration:g} s, and the limit is {MAX_SIMULATED:g} s in all. "
            "Shorten the duration (--duration), or split it."
        )


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"The number of jobs (--jobs) is {jobs:,}; it must be from 1 to {MAX_JOBS:,}.")


def check_could_fit(runs: int, duration: float, folder: Path) -> None:
    """Before the runs are even listed, so any of them may be in the cache already."""
    check_bytes(runs * _ROW_BYTES, f"A study of {runs:,} runs", "Split it.")
    needed = runs * (_RUN_BYTES + _USUAL_BYTES_PER_SAMPLE * duration / _USUAL_OUTPUT_STEP)
    _check_room(runs, needed, shutil.disk_usage(folder).total, "in all", folder)


def check_disk(cases: Iterable[Case], folder: Path) -> None:
    sizes = [_RUN_BYTES + _LEAST_BYTES_PER_SAMPLE * case.duration / case.output_step for case in cases]
    _check_room(len(sizes), sum(sizes), shutil.disk_usage(folder).free, "free", folder)


def check_wind_can_be_made(case: Case) -> None:
    if case.wind.is_field:
        spec = turbulence_for(case.wind, case.turbine, case.duration)
        if case.wind.generator == "turbsim":
            check_turbsim(spec.rows, spec.columns, spec.steps[0])
        else:
            check_field(spec, extra=0)


def _check_room(runs: int, needed: float, room: int, kind: str, folder: Path) -> None:
    if needed > room:
        raise InputError(
            f"The study's {runs:,} runs need {needed / 1e9:,.1f} GB or more, and the disk of {folder} has "
            f"{room / 1e9:,.1f} GB {kind}. Split the study, or move the cache with OPENFAST_CTRL_CACHE."
        )
