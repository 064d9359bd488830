"""A study file: a published scenario, its figures, and the causes found where ours differ."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from openfast_ctrl.errors import InputError, suggest, unknown, warn
from openfast_ctrl.reproduction.verdict import Better, Role
from openfast_ctrl.support.paths import data_folder
from openfast_ctrl.support.text import read_toml
from openfast_ctrl.support.validation import Model, validate

FORMAT = 2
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
    """As for `--deck-set`. In a file of format 1 it applies on OpenFAST only."""


class Entrant(Model):
    controller: str | None = None
    """By default, the name of its table."""
    settings: dict[str, Any] = Field(default_factory=dict)


class Defaults(Model):
    """What differs from a figure's own keys where our default settings run in place of the printed ones."""

    key: str | None = None
    controller: str | None = None
    reference: str | None = None
    wind: str | None = None
    note: str = ""
    cause: str | dict[PlantName, str] = ""


class Pair(Model):
    """A controller beside its reference, for which nothing is published."""

    controller: str
    reference: str
    wind: str
    measure: str
    """The metric that the controller is there for."""


class Figure(Model):
    """With a `measure`, ours is worked out from runs; without one, the study's `function` returns it."""

    metric: str
    """The row's title, with its unit."""
    published: float
    better: Better
    neutral: float = 0.0
    """The value that would mean no effect: 0 for a change, 100 for a share of an optimum."""
    tolerance: PositiveFloat | None = None
    """For a claim of no effect, or of a negligible one: how far from `published` ours may lie, in its unit."""
    bound: bool = False
    """Whether `published` is a limit, which any value on its better side keeps."""
    role: Role = "figure"
    claim: Annotated[str, Field(pattern=r"^[\w.-]+$")] | None = None
    """A short name, which a headline needs, and by which a repeat in any study says what it repeats."""
    finding: str = ""
    """Of a headline: the verdict in a sentence."""
    defaults: Defaults | None = None
    """Adds a row, which is not counted, with our default settings."""
    with_defaults: bool = False
    """Marks a repeat as one that runs our default settings."""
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

    def rows(self) -> tuple["Figure", ...]:
        """Itself, and its repeat with our defaults."""
        if self.defaults is None:
            return (self,)
        repeat = {"metric": f"{self.metric}, with our defaults", "role": "repeat", "with_defaults": True}
        changes = self.defaults.model_dump(exclude_none=True)
        return self, self.model_copy(update={**changes, **repeat, "finding": "", "defaults": None})


class Study(Model):
    name: str
    format: PositiveInt = 1
    description: str
    plant: PlantName
    fixed_plant: bool = False
    """Whether `--plant` leaves it alone, as it always does `none`."""
    twin: Literal["aeroelastic", "reduced"] | None = None
    """A second plant on which each run is made too."""
    keep_runs: bool = False
    """Whether the output folder gets each run's series and summary."""
    expected_faults: tuple[Literal["runaway", "stalled", "no_power", "limit_cycle"], ...] = ()
    """Kinds of fault that the published experiment provokes. A note names them, and the verdict stands."""
    scenario: Setup | None = None
    scenarios: dict[str, Setup] = Field(default_factory=dict)
    """Others, each of which serves the winds that name it as their `scenario`."""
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
    figures: tuple[Figure, ...] = ()
    pairs: tuple[Pair, ...] = ()

    @property
    def rows(self) -> tuple[Figure, ...]:
        """The figures, each followed by its repeat with our defaults."""
        return tuple(row for figure in self.figures for row in figure.rows())

    @property
    def runs_in_parts(self) -> bool:
        """Whether a run that one part kept can be checked, and taken, by the next."""
        return bool(self.twin and self.keep_runs)

    def scenario_of(self, wind: str) -> Setup | None:
        name = self.winds[wind].get("scenario")
        return self.scenario if name is None else self.scenarios[name]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.figures or self.pairs):
            raise ValueError("it needs [[figures]] or [[pairs]]")
        if title := _twice(figure.metric for figure in self.rows):
            raise ValueError(f"two figures have the title '{title}'")
        if claim := _twice(figure.claim for figure in self.figures if figure.role != "repeat"):
            raise ValueError(f"two figures have the claim '{claim}', so one needs role = \"repeat\"")
        setups = {"scenario": self.scenario} | {f"scenarios.{n}": s for n, s in self.scenarios.items()}
        if repeating := [name for name, s in setups.items() if s and len(set(s.seeds)) < len(s.seeds)]:
            raise ValueError(f"'{repeating[0]}.seeds' holds a seed twice")
        for wind, fields in self.winds.items():
            if "scenario" in fields and (name := fields["scenario"]) not in list(self.scenarios):
                hint = suggest(str(name), self.scenarios)
                raise ValueError(f"the wind '{wind}' names the scenario '{name}', which has no table. {hint}")
        for figure in self.rows:
            self._check_figure(figure)
        for pair in self.pairs:
            self._check_runs(pair, f"the pair of '{pair.controller}'")
        return self

    def _check_figure(self, figure: Figure) -> None:
        subject = f"the figure '{figure.metric}'"
        if figure.role == "headline" and not figure.claim:
            raise ValueError(f"{subject} is a headline, and needs a short name as its 'claim'")
        if figure.bound and figure.better == "neither":
            raise ValueError(f"{subject} is a bound, so 'better' must be 'lower' or 'higher'")
        if figure.with_defaults and figure.role != "repeat":
            raise ValueError(f"{subject} runs 'with_defaults', so it needs role = \"repeat\"")
        if figure.defaults and not figure.defaults.model_fields_set - {"note", "cause"}:
            raise ValueError(f"the 'defaults' of {subject} need a 'controller' or a 'key'")
        if figure.measure:
            self._check_runs(figure, subject)
        elif not self.function:
            raise ValueError(f"{subject} needs a 'measure'")

    def _check_runs(self, figure: Figure | Pair, subject: str) -> None:
        if not (self.scenario and self.winds and figure.controller) or self.plant == "none":
            raise ValueError(f"{subject} needs a 'controller', and the study a plant, [scenario] and [winds]")
        if figure.wind is None and len(self.winds) > 1:
            raise ValueError(f"{subject} must name its 'wind'")
        names = (figure.controller, self.controllers), (figure.reference, self.controllers)
        for name, known in (*names, (figure.wind, self.winds)):
            if name is not None and name not in known:
                raise ValueError(f"{subject} names '{name}', which has no table. {suggest(name, known)}")


def _twice(names: Iterable[str | None]) -> str | None:
    return next((name for name, count in Counter(names).items() if name and count > 1), None)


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
    if isinstance(version := fields.get("format"), int) and version > FORMAT:
        raise InputError(f"{file} has format {version!r}; this release reads up to {FORMAT}. Upgrade it.")
    study = validate(Study, {**fields, "name": file.stem}, str(file))
    for figure in study.rows:
        for cause in figure.cause.values() if isinstance(figure.cause, dict) else [figure.cause]:
            if study.causes and len(cause.split()) == 1 and cause not in study.causes:
                warn(f"In {file}, the cause '{cause}' is not in [causes]. {suggest(cause, study.causes)}")
    return _with_paths_from(file.expanduser().absolute(), study)


def _with_paths_from(file: Path, study: Study) -> Study:
    """A turbine, controller or wind that is a path is relative to the study's file."""
    from openfast_ctrl.study.definition import beside  # it loads Numba, which `list` does without

    def placed(table: Model | None, key: str) -> Any:
        return table and table.model_copy(update={key: beside(file, getattr(table, key))})

    return study.model_copy(
        update={
            "scenario": placed(study.scenario, "turbine"),
            "scenarios": {name: placed(setup, "turbine") for name, setup in study.scenarios.items()},
            "controllers": {
                name: placed(entrant, "controller") for name, entrant in study.controllers.items()
            },
            "winds": {
                name: wind | {key: beside(file, wind[key]) for key in wind.keys() & {"source", "file"}}
                for name, wind in study.winds.items()
            },
        }
    )
