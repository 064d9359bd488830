"""A study file: a published scenario, its figures, and the causes found where ours differ."""

import os
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from openfast_ctrl.errors import InputError, suggest, unknown
from openfast_ctrl.reproduction.verdict import Better
from openfast_ctrl.support.paths import data_folder
from openfast_ctrl.support.text import read_toml
from openfast_ctrl.support.validation import Model, validate

FORMAT = 1
PlantName = Literal["aeroelastic", "reduced", "openfast", "none"]


class Setup(Model):
    """What all of a study's runs share."""

    turbine: str
    duration: PositiveFloat
    skip: NonNegativeFloat | None = None
    seeds: Annotated[tuple[int, ...], Field(min_length=1)] = (1,)
    output_step: PositiveFloat = 0.05
    settings: dict[str, Any] = Field(default_factory=dict)
    """As for `--set`. `plant.*` applies on the reduced plant only."""
    deck_set: dict[str, Any] = Field(default_factory=dict)
    """As for `--deck-set`, on OpenFAST only."""


class Entrant(Model):
    controller: str | None = None
    """By default, the name of its table."""
    settings: dict[str, Any] = Field(default_factory=dict)


class Figure(Model):
    """With a `measure`, ours is worked out from runs; without one, the study's `function` returns it."""

    metric: str
    """The row's title, with its unit."""
    published: float
    better: Better
    neutral: float = 0.0
    """The value that would mean no effect: 0 for a change, 100 for a share of an optimum."""
    key: str | None = None
    """Under which the function returns ours; by default the title."""
    measure: str | None = None
    """A metric of `run`, or a dotted entry of its summary such as `solver.failures`."""
    controller: str | None = None
    reference: str | None = None
    """With it, ours is the change against this controller, in per cent."""
    wind: str | None = None
    """By default, the study's only one."""
    note: str = ""
    cause: str | dict[PlantName, str] = ""
    """Shown only when the verdict is `differs`: as found on the study's own plant, or a table by plant."""


class Study(Model):
    name: str
    description: str
    plant: PlantName
    fixed_plant: bool = False
    """Whether `--plant` leaves it alone, as it always does `none`."""
    scenario: Setup | None = None
    winds: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each has a `source` as for `--wind`, or the keys of `wind.*` settings, or both.

    The generator is the built-in one unless it is named, so that a study has the same winds everywhere.
    """
    controllers: dict[str, Entrant] = Field(default_factory=dict)
    function: Annotated[str, Field(pattern=r"^\w+:\w+$")] | None = None
    """`module:function` in this folder. It takes an `Experiment` and returns `Estimate`s by key."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """For the function."""
    causes: dict[str, str] = Field(default_factory=dict)
    """Texts that several figures share: a figure's `cause` may be one of these names."""
    figures: Annotated[tuple[Figure, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        title, count = Counter(figure.metric for figure in self.figures).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} figures have the title '{title}'")
        if self.scenario and len(set(self.scenario.seeds)) < len(self.scenario.seeds):
            raise ValueError("'scenario.seeds' holds a seed twice")
        for figure in self.figures:
            if figure.measure:
                self._check_runs(figure)
            elif not self.function:
                raise ValueError(f"the figure '{figure.metric}' needs a 'measure'")
        return self

    def _check_runs(self, figure: Figure) -> None:
        subject = f"the figure '{figure.metric}'"
        if not (self.scenario and self.winds and figure.controller) or self.plant == "none":
            raise ValueError(f"{subject} needs a 'controller', and the study a plant, [scenario] and [winds]")
        if figure.wind is None and len(self.winds) > 1:
            raise ValueError(f"{subject} must name its 'wind'")
        names = (figure.controller, self.controllers), (figure.reference, self.controllers)
        for name, known in (*names, (figure.wind, self.winds)):
            if name is not None and name not in known:
                raise ValueError(f"{subject} names '{name}', which has no table. {suggest(name, known)}")


def _shipped() -> dict[str, Path]:
    return {file.stem: file for file in sorted(data_folder("studies").glob("*.toml"))}


def study_names() -> dict[str, str]:
    """Each name and its description."""
    return {name: read_toml(file)["description"] for name, file in _shipped().items()}


def read_study(source: str | os.PathLike[str]) -> Study:
    """A shipped study by name, or a study file."""
    text, shipped = os.fspath(source).strip(), _shipped()
    file = shipped.get(text.lower(), Path(text))
    if file.suffix.lower() != ".toml":
        raise unknown("study", text, shipped)
    fields = read_toml(file, "study file")
    if (version := fields.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{file} has format {version!r}; this release reads format {FORMAT}. Upgrade it.")
    study = validate(Study, {**fields, "name": file.stem}, str(file))
    return _with_paths_from(file.expanduser().absolute(), study)


def _with_paths_from(file: Path, study: Study) -> Study:
    """A turbine, controller or wind that is a path is relative to the study's file."""
    from openfast_ctrl.study.definition import beside  # it loads Numba, which `list` does without

    def placed(table: Model | None, key: str) -> Any:
        return table and table.model_copy(update={key: beside(file, getattr(table, key))})

    return study.model_copy(
        update={
            "scenario": placed(study.scenario, "turbine"),
            "controllers": {
                name: placed(entrant, "controller") for name, entrant in study.controllers.items()
            },
            "winds": {
                name: wind | {key: beside(file, wind[key]) for key in wind.keys() & {"source", "file"}}
                for name, wind in study.winds.items()
            },
        }
    )
