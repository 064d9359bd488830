"""Which wind a case wants, and the making of it."""

import hashlib
import json
import math
import os
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.support.paths import cache_folder, data_folder, file_digest, source_fingerprint
from openfast_ctrl.support.text import existing_file, read_toml
from openfast_ctrl.support.validation import Model, validate
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind import deterministic
from openfast_ctrl.wind.bts import read_bts, write_bts
from openfast_ctrl.wind.fields import Wind, uniform_wind
from openfast_ctrl.wind.files import read_wind, reference
from openfast_ctrl.wind.iec import Level, TurbineClass, Turbulence, WindType
from openfast_ctrl.wind.named import wind_names
from openfast_ctrl.wind.turbsim import Generator, choose_turbsim, run_turbsim
from openfast_ctrl.wind.turbsim_input import format_input

FORMAT = 1
Speed = Annotated[float, Field(gt=0, le=100)]


def _listed(value: Any) -> Any:
    return value.strip("[]()").split(",") if isinstance(value, str) else value


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


class WindRequest(Model):
    """One of `speed`, `speeds` and `file` says what the wind is; the rest shape it."""

    speed: Speed | None = None
    """The mean at hub height."""
    speeds: Annotated[tuple[Speed, ...], BeforeValidator(_listed), Field(min_length=2)] | None = None
    """One for each `interval`: steps, the corners of a ramp, or the means of a turbulent record."""
    file: Path | None = None
    column: str | None = None
    """Of a CSV file."""
    facing: Annotated[float, Field(ge=-360, le=360)] | None = None
    """deg: the value in a CSV file's column of directions at which the wind meets the rotor head on."""
    interval: PositiveFloat = 60.0
    shape: Literal["steps", "ramp"] = "steps"
    turbulence: Level | None = None
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 1
    shear: Annotated[float, Field(ge=-1, le=1)] | None = None
    """The power law's exponent: 0.2, or 0.11 for the extreme wind model."""
    wind_type: Annotated[WindType, BeforeValidator(_upper)] = "NTM"
    turbine_class: TurbineClass = 1
    gust: Annotated[deterministic.Gust | None, BeforeValidator(_upper)] = None
    gust_start: NonNegativeFloat | None = None
    """By default, halfway through the run."""
    upflow: Annotated[float, Field(ge=-45, le=45)] = 0.0
    """deg"""
    grid: Annotated[int, Field(ge=3)] = 21
    """Points across and up."""
    time_step: PositiveFloat = 0.1
    generator: Generator = "auto"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.speed, self.speeds, self.file].count(None) != 2:
            raise ValueError("give exactly one of a speed, a list of speeds and a file")
        if self.gust and not (self.speed and self.turbulence):
            raise ValueError("a gust needs a mean speed, and a turbulence class, which sets its size")
        if self.wind_type != "NTM" and not self.is_field:
            raise ValueError(f"{self.wind_type} needs a mean speed and a turbulence class")
        finished = self.file and self.file.suffix.lower() in (".bts", ".wnd", ".hh")
        if finished and (self.turbulence or self.shear is not None or self.upflow):
            raise ValueError(f"{self.file} is a finished wind, to which no turbulence or shear can be added")
        return self

    @property
    def is_field(self) -> bool:
        """Whether a generator makes it."""
        return bool(self.speed and self.turbulence and not self.gust)

    @property
    def exponent(self) -> float:
        return (0.11 if self.wind_type.startswith("EWM") else 0.2) if self.shear is None else self.shear

    def describe(self) -> dict[str, Any]:
        """What was asked for, as JSON, with the generator that makes it."""
        asked = self.model_dump(mode="json", exclude_defaults=True) | (
            {"seed": self.seed} if self.turbulence else {}
        )
        if self.is_field:
            asked["generator"] = "turbsim" if choose_turbsim(self.generator) else "builtin"
        return asked


def wind_request(source: str | float | os.PathLike[str] | None, **options: Any) -> WindRequest:
    """From a mean speed, a file, or a name from `inflow/`. Options that are None are left out."""
    given = {name: value for name, value in options.items() if value is not None}
    if source is None:
        return validate(WindRequest, given, "The wind")
    text = str(source).strip()
    with suppress(ValueError):
        given = {"speed": float(text)} | given
    if "speed" not in given:
        if text in wind_names():
            text = str(data_folder("inflow") / f"{text}.toml")
        elif not (Path(text).suffix[1:2].isalpha() or os.path.lexists(text) or "/" in text):
            raise unknown("wind", text, wind_names())
        file = existing_file(text, "wind file").absolute()
        given = (_read_description(file) if file.suffix.lower() == ".toml" else {"file": file}) | given
    return validate(WindRequest, given, "The wind")


def _read_description(file: Path) -> dict[str, Any]:
    fields = read_toml(file, "wind file")
    fields.pop("description", None)
    if fields.pop("format", FORMAT) != FORMAT:
        raise InputError(f"{file} is from a later release of openfast-ctrl. Upgrade it.")
    return fields | ({"file": file.parent / str(fields["file"])} if "file" in fields else {})


def turbulence_for(request: WindRequest, turbine: Turbine, duration: float) -> Turbulence:
    """A periodic box with room for the rotor to yaw, sway and bend, and with tower points."""
    hub = round(turbine.hub_height, 3)
    size = min(round(2.3 * turbine.rotor.tip_radius, 1), math.floor(2 * hub * 0.99))
    # TurbSim writes no tower points where less than a row fits under the grid, so that one reaches down.
    height = size if hub - size / 2 > size / (request.grid - 1) + 0.01 else round(hub + size / 2 - 0.1, 3)
    fields = request.model_dump(include={"seed", "time_step", "wind_type", "turbine_class", "upflow"})
    fields |= {
        "rows": request.grid,
        "columns": request.grid,
        "height": height,
        "width": size,
        "hub_height": hub,
    }
    fields |= {
        "analysis_time": max(duration, 60.0),
        "level": request.turbulence,
        "exponent": request.exponent,
    }
    return validate(
        Turbulence, fields | {"reference_height": hub, "reference_speed": request.speed}, "The wind"
    )


def generate(spec: Turbulence, generator: Generator, out: Path) -> None:
    from openfast_ctrl.wind.synthesis import check_memory, synthesise

    if executable := choose_turbsim(generator):
        check_memory(spec, dense=True)
        run_turbsim(executable, format_input(spec), out)
    else:
        write_bts(synthesise(spec), out)


def fingerprint(request: WindRequest, turbine: Turbine, duration: float) -> str:
    """A hash of all that shapes the wind: files by their content, and the generator by its own."""
    parts: list[Any] = [
        request.model_dump(mode="json", exclude={"file", "generator"}),
        reference(turbine),
        duration,
    ]
    if request.file:
        parts.append(file_digest(request.file))
    if request.is_field:
        executable = choose_turbsim(request.generator)
        maker = (
            file_digest(executable)
            if executable
            else [source_fingerprint("wind/synthesis.py", "wind/iec.py")]
        )
        parts = [turbulence_for(request, turbine, duration).model_dump(), maker]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def field_file(request: WindRequest, turbine: Turbine, duration: float) -> Path:
    """A generated field in the cache, made if it is not there."""
    file = cache_folder("wind") / f"{fingerprint(request, turbine, duration)}.bts"
    if not file.exists():
        from filelock import FileLock

        with FileLock(file.with_suffix(".lock")):  # another worker may be making it
            if not file.exists():
                generate(turbulence_for(request, turbine, duration), request.generator, file)
    return file


@lru_cache(maxsize=1)
def _cached_field(file: Path) -> Wind:
    return read_bts(file)


def realise(request: WindRequest, turbine: Turbine | None, duration: float) -> Wind:
    """Make or read the wind. Without a turbine, only a uniform one can be made."""
    if request.is_field and turbine:
        file = field_file(request, turbine, duration)
        try:
            return _cached_field(file)
        except InputError:  # damaged since it was cached
            file.unlink(missing_ok=True)
            return _cached_field(field_file(request, turbine, duration))
    if request.file and request.file.suffix.lower() not in (
        ".csv",
        ".txt",
        ".tsv",
        ".out",
        ".dat",
        ".outb",
        ".xlsx",
    ):
        return read_wind(request.file, turbine)
    height, diameter = reference(turbine)
    columns = _series(request, height, diameter, duration)
    title = ", ".join(f"{key} {value}" for key, value in request.describe().items())[:200]
    angles = {"exponent": request.exponent, "upflow": math.radians(request.upflow)}
    wind = uniform_wind(columns.pop("time"), height, diameter, title, **columns, **angles)
    turbulent = bool(request.turbulence and not request.gust)
    # A CSV file may be a logger's record, or a step or gust that somebody typed.
    return replace(wind, is_record=None if request.file and not turbulent else turbulent)


def _series(request: WindRequest, height: float, diameter: float, duration: float) -> deterministic.Columns:
    if request.speed and request.gust and request.turbulence:
        start = duration / 2 if request.gust_start is None else request.gust_start
        sizing = request.turbulence, request.turbine_class, height, diameter
        return deterministic.iec_gust(request.gust, request.speed, *sizing, start)
    if request.file:
        from openfast_ctrl.wind.measured import read_measured

        columns = read_measured(request.file, request.column, request.facing)
    else:
        speed = np.array(request.speeds or [request.speed], float)
        columns = {"time": request.interval * np.arange(len(speed)), "speed": speed}
    if request.turbulence:
        sampling = duration, request.time_step, request.seed
        record = deterministic.turbulent_record(
            columns["time"], columns["speed"], request.turbulence, height, *sampling
        )
        if "direction" in columns:
            record["direction"] = np.interp(record["time"], columns["time"], columns["direction"])
        return record
    if request.speeds and request.shape == "steps":
        return deterministic.steps(request.speeds, request.interval)
    return columns
