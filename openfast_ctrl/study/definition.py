"""A study as its TOML file states it."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.support.isolation import STALL_SECONDS
from openfast_ctrl.support.text import find_file, read_text, read_toml
from openfast_ctrl.support.validation import Model, flatten, validate
from openfast_ctrl.wind.iec import Level

FORMAT = 1


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return list(value) if isinstance(value, list | tuple | range) or hasattr(value, "tolist") else [value]


def _speeds(value: Any) -> Any:
    """`4:24:2` is from 4 to 24 in steps of 2."""
    span = re.fullmatch(r"([\d.]+):([\d.]+):([\d.]+)", value.strip()) if isinstance(value, str) else None
    if span is None:
        return _listed(value)
    first, last, step = map(float, span.groups())
    if not (step and 0 <= (last - first) / step < 10_000):
        raise ValueError(f"'{value}' is no range of speeds. Write it as first:last:step")
    return [round(first + n * step, 6) for n in range(int((last - first) / step + 1e-9) + 1)]


def _entries(value: Any) -> Any:
    if isinstance(value, Mapping) and "name" not in value:  # label -> controller
        return [{"label": label, **_entries([entry])[0]} for label, entry in value.items()]
    return [entry if isinstance(entry, Mapping) else {"name": entry} for entry in _listed(value)]


def _metric(name: str) -> str:
    if name.lower() not in METRICS:
        raise ValueError(str(unknown("metric", name, METRICS)))
    return name.lower()


def _flat(value: Any) -> Any:
    return flatten(value) if isinstance(value, Mapping) else value


Speeds = Annotated[list[Annotated[float, Field(gt=0, le=100)]], BeforeValidator(_speeds), Field(min_length=1)]
Table = Annotated[dict[str, Any], BeforeValidator(_flat)]
MetricName = Annotated[str, BeforeValidator(lambda name: _metric(str(name)))]
MetricNames = Annotated[list[MetricName], BeforeValidator(_listed), Field(min_length=1)]
LoadCase = Annotated[
    Literal["1.1", "1.2", "1.3", "1.4", "1.5"], BeforeValidator(lambda n: str(n).upper().strip("DLC "))
]


class ControllerEntry(Model):
    name: Any
    label: str | None = None
    input: Path | None = None
    """A library's parameter file."""
    settings: Table = Field(default_factory=dict)
    sweep: Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], BeforeValidator(_flat)] = Field(
        default_factory=dict
    )
    """Every combination becomes a controller of its own."""


class Site(Model):
    mean_wind: PositiveFloat = 10.0
    """The annual mean at hub height; 10 m/s is IEC class I."""
    weibull_shape: Annotated[float, Field(ge=0.5, le=10)] = 2.0


class Confirmation(Model):
    """The part of the study that runs on a second plant too."""

    plant: str = "openfast"
    speeds: Speeds
    seeds: PositiveInt = 2
    controllers: list[str] | None = None


class Tuning(Model):
    controller: str | None = None
    """A label; by default the last controller."""
    minimise: MetricNames | None = None
    """Of several metrics, the mean of their changes."""
    maximise: MetricNames | None = None
    against: MetricName = "pitch_duty"
    """The other axis of the trade-off front."""
    ranges: Annotated[dict[str, tuple[float, float]], BeforeValidator(_flat), Field(min_length=1)]
    logarithmic: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    """The ranges that are searched by factors, as suits a weight."""
    start: Annotated[dict[str, float], BeforeValidator(_flat)] = Field(default_factory=dict)
    """A point to try first, so that the result is no worse than it."""
    at_most: dict[MetricName, float] = Field(default_factory=dict)
    """Changes against the first controller, in per cent."""
    at_least: dict[MetricName, float] = Field(default_factory=dict)
    evaluations: Annotated[int, Field(ge=4, le=100_000)] = 40
    check_seeds: PositiveInt | None = None

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        if (self.minimise is None) == (self.maximise is None):
            raise ValueError("give either 'minimise' or 'maximise'")
        for name in (name for name, (low, high) in self.ranges.items() if low >= high):
            raise ValueError(f"the range of '{name}' must be [low, high]")
        for name in (name for name in (*self.logarithmic, *self.start) if name not in self.ranges):
            raise ValueError(str(unknown("range", name, self.ranges)))
        for name, (low, high) in self.ranges.items():
            if name in self.logarithmic and low <= 0:
                raise ValueError(f"the range of '{name}' is logarithmic, so it must start above 0")
            if self.start and not low <= self.start.get(name, math.nan) <= high:
                raise ValueError(f"'start' needs a value of '{name}' from {low:g} to {high:g}")
        return self

    @property
    def objectives(self) -> list[str]:
        return self.minimise or self.maximise or []


class Study(Model):
    format: Literal[1] = 1
    title: str = ""
    turbines: Annotated[
        list[Any], BeforeValidator(lambda v: v if isinstance(v, list) else [v]), Field(min_length=1)
    ]
    controllers: Annotated[list[ControllerEntry], BeforeValidator(_entries), Field(min_length=1)]
    plant: str = "auto"
    load_cases: Annotated[list[LoadCase], BeforeValidator(_listed), Field(min_length=1)] = Field(
        default=["1.2"]
    )
    speeds: Speeds | None = None
    """By default every 2 m/s between cut-in and cut-out."""
    seeds: Annotated[int, Field(ge=1, le=100_000)] = 6
    first_seed: PositiveInt = 1
    yaw_errors: Annotated[
        list[Annotated[float, Field(ge=-90, le=90)]], BeforeValidator(_listed), Field(min_length=1)
    ] = Field(default=[0.0])
    """deg"""
    turbulence: Level = "B"
    duration: PositiveFloat = 660.0
    skip: NonNegativeFloat | None = None
    timeout: PositiveFloat = STALL_SECONDS
    """Seconds without progress after which a run counts as hung."""
    settings: Table = Field(default_factory=dict)
    """For every controller; and `sensors.*`, `actuators.*`, `wind.*` and `plant.*`."""
    deck_set: Table = Field(default_factory=dict)
    site: Site = Site()
    confirm: Confirmation | None = None
    tune: Tuning | None = None
    cluster: dict[str, Any] = Field(default_factory=dict)
    """Arguments of dask-jobqueue's cluster."""


def define_study(
    source: str | os.PathLike[str] | Mapping[str, Any] | None, options: Mapping[str, Any]
) -> Study:
    """From a file or a mapping like its content. The `options` that are not None take precedence."""
    from_file = isinstance(source, str | os.PathLike)
    fields = read_toml(source, "study file") if isinstance(source, str | os.PathLike) else dict(source or {})
    if isinstance(fields.get("format"), int) and fields["format"] > FORMAT:
        raise InputError(
            f"{source} has format {fields['format']}; this release reads format {FORMAT}. Upgrade it."
        )
    if "turbine" in fields and "turbines" not in fields:
        fields["turbines"] = fields.pop("turbine")
    if not from_file:
        return validate(Study, _merged(fields, options), "The study")
    file = Path(str(source)).expanduser().absolute()
    try:
        study = validate(Study, _merged(fields, options), str(source))
    except InputError as error:
        raise InputError(_with_line(str(error), str(source), read_text(file))) from None
    paths = (
        {"turbines": [beside(file, name) for name in study.turbines]}
        if options.get("turbines") is None
        else {}
    )
    if options.get("controllers") is None:
        paths["controllers"] = [
            entry.model_copy(update={"name": beside(file, entry.name), "input": beside(file, entry.input)})
            for entry in study.controllers
        ]
    return study.model_copy(update=paths)


def _merged(fields: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    for table in ("settings", "deck_set"):
        if isinstance(fields.get(table), Mapping) and table in given:
            given[table] = flatten(fields[table]) | flatten(given[table])
    return fields | given


def beside(study_file: Path, name: Any) -> Any:
    """A path in a study file is relative to that file. A name with no suffix is no path."""
    path, cls = re.fullmatch(r"(.*?)((?<=\.py):\w+)?", str(name), re.DOTALL).groups("")  # type: ignore[union-attr]
    if name is None or not Path(path).suffix[1:2].isalpha():
        return name
    return type(name)(f"{find_file(path, study_file.parent) or study_file.parent / path}{cls}")


def _with_line(message: str, source: str, text: str) -> str:
    """Add the line of the key that a message names first, where only one line has it."""
    key = re.search(r"'(?:[^' ]*\.)?(\w+)[^' .]*'", message.removeprefix(source))
    lines = [
        n for n, line in enumerate(text.split("\n"), 1) if key and re.match(rf"\s*\[*{key[1]}\s*[=\]]", line)
    ]
    return message.replace(f"{source}:", f"{source}, line {lines[0]}:", 1) if len(lines) == 1 else message
