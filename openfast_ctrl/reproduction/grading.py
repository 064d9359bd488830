"""Turns a study's figures into rows: ours, the verdict, and the cause of a difference."""

import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.reproduction.experiment import Experiment, MissingMeasureError
from openfast_ctrl.reproduction.files import Figure, Study
from openfast_ctrl.reproduction.table import Row
from openfast_ctrl.reproduction.verdict import Estimate, judge


class _Unmeasured(Estimate):
    """The plant lacks the measure, which says nothing about the published figure."""


def rows_of(experiment: Experiment, twin: Experiment | None) -> list[Row]:
    """Of the figures whose runs were made. What the twin plant gives for a figure is a repeat of it."""
    study, rows = experiment.study, []
    returned = _returned(experiment) if study.function and experiment.only is None else None
    for figure in study.rows:
        if figure.measure:
            rows += _measured(experiment, figure)
            if twin:
                rows += _measured(twin, figure.model_copy(update={"role": "repeat"}))
        elif returned is not None:
            if (key := figure.key or figure.metric) not in returned:
                raise unknown("key", key, returned)
            rows.append(_row(experiment, figure, returned[key]))
    return rows


def _measured(experiment: Experiment, figure: Figure) -> list[Row]:
    if not experiment.has_run(figure):
        return []
    try:
        ours = experiment.estimate(figure)
    except MissingMeasureError as error:
        ours = _unmeasured(experiment, error)
    return [_row(experiment, figure, ours)]


def _returned(experiment: Experiment) -> Mapping[str, Estimate]:
    module, _, name = str(experiment.study.function).partition(":")
    try:
        function = getattr(import_module(f"{__package__}.{module}"), name)
    except (ModuleNotFoundError, AttributeError) as error:
        raise InputError(f"The function '{experiment.study.function}' cannot be loaded: {error}.") from None
    try:
        return function(experiment)
    except MissingMeasureError as error:
        keys = (figure.key or figure.metric for figure in experiment.study.rows)
        return dict.fromkeys(keys, _unmeasured(experiment, error))


def _unmeasured(experiment: Experiment, error: MissingMeasureError) -> Estimate:
    """On the study's own plant, a metric that is missing is a slip in the file."""
    if experiment.plant_name == experiment.study.plant:
        raise error
    return _Unmeasured(math.nan, note=str(error))


def _row(experiment: Experiment, figure: Figure, ours: Estimate) -> Row:
    study, plant = experiment.study, experiment.plant_name
    verdict = judge(ours, figure.published, figure.better, figure.neutral, figure.tolerance, figure.bound)
    notes = [figure.note, ours.note]
    notes += [f"The study expects this fault: {fault}" for fault in experiment.faults(figure, True)[:1]]
    if isinstance(ours, _Unmeasured):
        verdict = "not measured"
    elif faults := experiment.faults(figure):
        verdict = "differs"
        notes.append(f"It rests on a faulty run: {faults[0]}")
    elif verdict == "differs" and math.isfinite(ours.value):
        cause = _cause(study, figure, plant)
        if figure.tolerance is None and not figure.bound and ours.holds(figure.neutral):
            notes += ["Our interval also holds no effect.", cause]
        else:  # a repeat's cause stands with the figure that it repeats
            notes.append(cause or ("" if figure.role == "repeat" else "No cause has been found."))
    value, low, high = (float(x) if x is not None and math.isfinite(x) else None for x in ours[:3])
    return Row(
        study.name,
        figure.metric,
        figure.published,
        value,
        low,
        high,
        ours.plant or plant,
        verdict,
        " ".join(" ".join(notes).split()),
        figure.role,
        figure.claim or "",
        figure.with_defaults,
    )


def _cause(study: Study, figure: Figure, plant: str) -> str:
    causes: Mapping[Any, str] = (
        figure.cause if isinstance(figure.cause, dict) else {study.plant: figure.cause}
    )
    causes = {name: study.causes.get(cause, cause) for name, cause in causes.items()}
    if causes.get(plant):
        return causes[plant]
    elsewhere = (f"On the {name} plant: {cause}" for name, cause in causes.items() if cause)
    return next(elsewhere, "")
