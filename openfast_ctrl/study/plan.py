"""Expands a study into its runs: every controller in every condition, on the same winds."""

import dataclasses
import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.runtime.choice import ControllerChoice, choose_controller
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.settings import GROUPS, parse_settings
from openfast_ctrl.study.definition import ControllerEntry, Study
from openfast_ctrl.support.validation import flatten
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import rated_wind_speed
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind.request import wind_request

MAX_RUNS = 1_000_000
FATIGUE_CASES = ("1.2", "1.1")
_GUSTS = {"1.4": ("ECD+", "ECD-"), "1.5": ("EWSV+", "EWSV-", "EWSH+", "EWSH-")}
_GUST_RUN = 60.0  # after the skip; the gust starts a sixth of the way in


class Condition(NamedTuple):
    turbine: str
    load_case: str
    speed: float
    repeat: int
    seed: int | None
    gust: str
    yaw_error: float


class Run(NamedTuple):
    controller: str
    condition: Condition
    case: Case


def wind_seed(speed: float, repeat: int) -> int:
    """Its own for each speed and repeat, and unchanged when others are added."""
    return 1 + int.from_bytes(hashlib.sha256(f"{speed:.6g} {repeat}".encode()).digest()[:4]) % (2**31 - 2)


class StudyPlan:
    def __init__(self, study: Study, openfast: Any = None, openfast_version: str | None = None) -> None:
        self.study = study
        self._found = {"openfast": openfast, "openfast_version": openfast_version}
        self.settings = parse_settings(study.settings)
        self.plant = choose_plant(study.plant, self.settings.plant, **self._found)
        self._overrides = {key: str(value) for key, value in study.deck_set.items()}
        loaded = [load_turbine(source, self._overrides) for source in study.turbines]
        self.turbines = {turbine.name: turbine for turbine, _ in loaded}
        self._decks = {turbine.name: deck for turbine, deck in loaded}
        if len(self.turbines) < len(loaded):
            raise InputError("Two of the study's turbines have the same name. Rename one of their files.")
        self.controllers = self.choose(study.controllers)
        self._wind = self.settings.wind
        for key in self._wind.keys() & {"speed", "speeds", "file", "seed", "turbulence", "gust"}:
            raise InputError(
                f"A study sets wind.{key} itself, from its speeds, seeds, turbulence and load cases."
            )

    def confirming_plant(self) -> Plant | None:
        return choose_plant(self.study.confirm.plant, **self._found) if self.study.confirm else None

    def choose(self, entries: Sequence[ControllerEntry]) -> dict[str, ControllerChoice]:
        """By label. Beside a law of ours, a library gets the same actuators, so that the contest is fair."""
        common = flatten(self.settings.law)
        choices: dict[str, ControllerChoice] = {}
        for entry in entries:
            if shared := [
                key
                for key in (*entry.settings, *entry.sweep)
                if "." in key and key.partition(".")[0] in GROUPS
            ]:
                raise InputError(
                    f"'{shared[0]}' must be the same for all controllers: move it to the study's [settings]."
                )
            for values in product(*entry.sweep.values()):
                own = entry.settings | dict(zip(entry.sweep, values, strict=True))
                choice = choose_controller(entry.name, common | own, entry.input, self.settings.hardware)
                shown = entry.sweep if entry.label else own
                label = " ".join(
                    [entry.label or choice.label, *(f"{key}={_shown(own[key])}" for key in shown)]
                )
                label += " (perfect preview)" * (choice.settings.get("lidar") == "perfect")
                if label in choices:
                    raise InputError(f"The controller '{label}' is listed twice. Give one of them a label.")
                choices[label] = choice
        if self.settings.hardware.actuators.enabled is None and not all(
            choice.is_library for choice in choices.values()
        ):
            return {
                label: _with_hardware(choice, "actuators", enabled=True) for label, choice in choices.items()
            }
        return choices

    def curves(self) -> dict[str, list[str]]:
        """The controllers' labels, with those that differ only in the last number of a sweep under one name."""
        labels, curves = iter(self.controllers), {}
        for entry in self.study.controllers:
            sweeps = list(entry.sweep.values())
            along = (
                sweeps[-1] if sweeps and all(type(value) in (int, float) for value in sweeps[-1]) else [None]
            )
            for _ in range(math.prod(map(len, sweeps)) // len(along)):
                points = list(islice(labels, len(along)))
                curves[f"{points[0]} to {_shown(along[-1])}" if points[1:] else points[0]] = points
        return curves

    def speeds(self, turbine: Turbine) -> list[float]:
        operation = turbine.operation
        default = np.arange(operation.cut_in_wind + 1, operation.cut_out_wind, 2.0).tolist()
        return sorted(set(self.study.speeds or default))

    def conditions(self, repeats: range | None = None) -> Iterator[Condition]:
        study = self.study
        repeats = repeats or range(study.first_seed, study.first_seed + study.seeds)
        for (name, turbine), load_case in product(self.turbines.items(), dict.fromkeys(study.load_cases)):
            speeds = self.speeds(turbine)
            if load_case == "1.4":
                speeds = [round(rated_wind_speed(turbine), 1) + offset for offset in (-2, 0, 2)]
            for speed, yaw_error in product(speeds, dict.fromkeys(study.yaw_errors)):
                for gust in _GUSTS.get(load_case, ()):
                    yield Condition(name, load_case, speed, repeats[0], None, gust, yaw_error)
                for repeat in () if load_case in _GUSTS else repeats:
                    yield Condition(name, load_case, speed, repeat, wind_seed(speed, repeat), "", yaw_error)

    def runs(
        self,
        controllers: Mapping[str, ControllerChoice] | None = None,
        conditions: Iterator[Condition] | None = None,
    ) -> list[Run]:
        study, controllers = self.study, controllers or self.controllers
        speeds = max(len(self.speeds(turbine)) for turbine in self.turbines.values())
        sizes = (
            speeds,
            study.seeds,
            *map(len, (controllers, self.turbines, study.load_cases, study.yaw_errors)),
        )
        if math.prod(sizes) > MAX_RUNS:
            raise InputError(
                f"The study has about {math.prod(sizes):,} runs, and the limit is {MAX_RUNS:,}. Split it."
            )
        runs = []
        for condition in conditions or self.conditions():
            case = self._case(condition, next(iter(controllers.values())))
            for label, choice in controllers.items():
                if not choice.hardware.sensors.ideal:
                    seed = (choice.hardware.sensors.seed + (condition.seed or 0)) % 2**32
                    choice = _with_hardware(choice, "sensors", seed=seed)
                runs.append(Run(label, condition, dataclasses.replace(case, controller=choice)))
        return runs

    def _case(self, condition: Condition, choice: ControllerChoice) -> Case:
        study = self.study
        skip = min(60.0, study.duration / 6) if study.skip is None else study.skip
        options = {"turbulence": study.turbulence, "seed": condition.seed, **self._wind}
        if condition.gust:
            options |= {"gust": condition.gust, "gust_start": skip + _GUST_RUN / 6}
        if condition.load_case == "1.3":
            options["wind_type"] = "ETM"
        wind = wind_request(condition.speed, **options)
        if wind.is_field:  # settled here, so that every worker makes the same wind
            wind = wind.model_copy(update={"generator": wind.describe()["generator"]})
        return Case(
            self.turbines[condition.turbine],
            choice,
            wind,
            skip + _GUST_RUN if condition.gust else study.duration,
            skip,
            condition.yaw_error * DEGREE,
            deck=self._decks[condition.turbine],
            deck_overrides=self._overrides,
        )


def check_before_running(runs: Sequence[Run], plant: Plant) -> None:
    """Stop once, and not in every case, for a fault of the deck, the turbine or a library."""
    for case in {run.condition.turbine: run.case for run in runs}.values():
        plant.check(dataclasses.replace(case, wind=wind_request(case.wind.speed)).scenario())
    for case in {(run.controller, run.condition.turbine): run.case for run in runs}.values():
        if case.controller.is_library:
            case.controller.create(case.turbine)


def _with_hardware(choice: ControllerChoice, part: str, **changes: Any) -> ControllerChoice:
    changed = getattr(choice.hardware, part).model_copy(update=changes)
    return dataclasses.replace(choice, hardware=choice.hardware.model_copy(update={part: changed}))


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


Plan = StudyPlan
