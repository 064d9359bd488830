"""The `reproduce` command as a function."""

import glob
import json
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError, concerning
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.reproduction.files import Study, read_study, study_names
from openfast_ctrl.reproduction.table import Reproduction, Row
from openfast_ctrl.support.outputs import Job, output_for, written_with

if TYPE_CHECKING:
    from openfast_ctrl.reproduction.experiment import Experiment

_REPORT = "report.html"
_TABLES = ("reproduction.json", "reproduction.csv", "reproduction.md")
# What the studies wrote before folders had a manifest.
_STUDY_FILE = re.compile(
    r"(cases|tradeoff|region_3|scores|forecasts|dispatch|sweep|setpoints|shares|weights|sites|.+-\d+-wind)\.csv"
    r"|(tradeoff|noise_map|gear_map|class_\w+_day)\.png"
)


def reproduce(
    *studies: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    plant: str | None = None,
    seeds: int | None = None,
    jobs: int | None = None,
    openfast: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    only: Sequence[str] | None = None,
    reuse: Sequence[str | os.PathLike[str]] = (),
) -> Reproduction:
    """Run published experiments, and judge our figures against theirs.

    A study in which a run fails has no rows and an entry in `failures`; the others go on.
    Runs that were done before are taken from the cache.

    Args:
        studies: names from `catalogue`, or study files. With none, every named study runs.
        out: a folder for `report.html`, for `reproduction.csv`, `.json` and `.md`, and for each study's `cases.csv`.
        plant: replaces each study's own, unless the study is tied to it.
        seeds: use only this many of each study's seeds.
        jobs: runs at once; by default one for each core.
        openfast: the executable; otherwise `OPENFAST_EXE`, then PATH.
        progress: called with a line of text as each run starts.
        only: patterns of `WIND/CONTROLLER/SEED`, with `*` and `?`, for making a long study in parts. Other
            runs are left out, and so are the rows that need them. Parts that go to one `out` add up.
            An empty list makes no run, and gives the rows of those that `reuse` has.
        reuse: output folders of earlier parts of a study that has `twin` and `keep_runs`. A run is taken from
            there, whatever release made it, if its twin still gives the same metrics.

    Returns:
        A row for each published figure, with ours, its interval and the verdict.

    Example:
        >>> oc.reproduce("shaltout-3.10").to_dataframe().study[0]
        'shaltout-3.10'
    """
    from openfast_ctrl.reproduction.experiment import Experiment
    from openfast_ctrl.reproduction.kept import earlier_parts
    from openfast_ctrl.reproduction.workers import Workers
    from openfast_ctrl.study.execution.runner import runner_for

    for name, count in (("seeds", seeds), ("jobs", jobs)):
        if count is not None and count < 1:
            raise InputError(f"The number of {name} is {count}; it must be 1 or more.")
    chosen: dict[str, Study] = {}
    for study in map(read_study, studies or study_names()):
        if chosen.setdefault(study.name, study) != study:
            raise InputError(f"Two of the studies are named '{study.name}'. Rename one of their files.")
    parts = earlier_parts([reuse] if isinstance(reuse, str | os.PathLike) else reuse, chosen.values())
    if only is not None and out is not None:  # or this part would replace the hours of the one before it
        parts.insert(0, Path(out).expanduser())
    override = choose_plant(plant, openfast=openfast).name if plant else None
    rows: list[Row] = []
    failures: list[str] = []
    finished: list[Experiment] = []
    folders = [f"{glob.escape(name)}/cases.csv" for name, study in chosen.items() if study.scenario]
    job = Job("reproduce", (*_TABLES, _REPORT, *folders), _TABLES[0], _earlier_reproduction)
    with ExitStack() as stack:
        place = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        output, runner = stack.enter_context(output_for(job, place)), stack.enter_context(runner_for(jobs))
        workers = stack.enter_context(closing(Workers(runner.backend.slots)))
        experiments = [
            Experiment(
                study,
                _plant_for(study, override),
                output.scratch / name,
                Path(openfast) if openfast else None,
                seeds,
                progress or (lambda text: None),
                runner,
                workers=workers,
                only=[only] if isinstance(only, str) else only,
            )
            for name, study in chosen.items()
        ]
        _check(experiments)
        try:
            for experiment in experiments:
                try:
                    with concerning(experiment.study.name):
                        rows += _carry_out(experiment, parts)
                    finished.append(experiment)
                except RunError as error:
                    failures.append(str(error))
                    message = f"{experiment.study.name} failed and has no rows."
                    warnings.warn(message, OpenfastCtrlWarning, stacklevel=2)
        finally:  # the studies that were finished are kept, whatever stops the next
            result = Reproduction(tuple(rows), tuple(failures))
            if finished or failures:
                result.save(output.scratch)
                if out is not None:
                    from openfast_ctrl.reproduction.report import report_page

                    (output.scratch / _REPORT).write_text(report_page(result, finished), encoding="utf-8")
                output.publish()
    return result


def _check(experiments: Sequence["Experiment"]) -> None:
    """A slip in the last study must not wait for the others to run."""
    from openfast_ctrl.reproduction.experiment import is_among

    for experiment in experiments:
        with concerning(experiment.study.name):
            experiment.planned()
    runs = [run for experiment in experiments for run in experiment.all_runs()]
    if unmet := [p for p in experiments[0].only or () if not any(is_among(run, [p]) for run in runs)]:
        example = (
            "One is {1}/{0}/{2}.".format(*runs[0]) if runs else "This study's own function chooses its runs."
        )
        raise InputError(f"No run matches '{unmet[0]}' of only (--only), as WIND/CONTROLLER/SEED. {example}")


def _carry_out(experiment: "Experiment", parts: Sequence[Path]) -> list[Row]:
    from openfast_ctrl.reproduction.grading import rows_of
    from openfast_ctrl.reproduction.kept import take_earlier_runs
    from openfast_ctrl.reproduction.run_tables import write_cases, write_pairs

    experiment.folder.mkdir()
    twin = experiment.twin()
    try:
        if twin:
            take_earlier_runs(experiment, twin, parts)
            twin.run_planned()
        experiment.run_planned()
        rows = rows_of(experiment, twin)
        write_pairs(experiment, twin)
        if shortfall := experiment.shortfall():
            experiment.progress(f"{experiment.study.name}: {shortfall}")
    finally:
        write_cases(experiment, twin)
    return rows


def _earlier_reproduction(folder: Path) -> list[Path]:
    """The files of a reproduction that has no manifest: its tables, and what its studies wrote."""
    record = folder / _TABLES[0]
    try:
        names = {str(row["study"]) for row in json.loads(record.read_bytes())["rows"]}
    except (OSError, ValueError, KeyError, TypeError):
        return []
    files = [
        file
        for study in folder.iterdir()
        if study.name in names
        for file in study.glob("*")
        if _STUDY_FILE.fullmatch(file.name)
    ]
    return written_with(record, [*(folder / name for name in _TABLES[1:]), *files])


def _plant_for(study: Study, override: str | None) -> str:
    if override in (None, study.plant) or study.plant == "none":
        return study.plant
    if study.fixed_plant:
        warnings.warn(
            f"{study.name} runs only on the {study.plant} plant.", OpenfastCtrlWarning, stacklevel=3
        )
        return study.plant
    return str(override)
