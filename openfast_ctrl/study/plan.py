"""Expands a study into its runs: every controller in every condition, on the same winds."""

import copy
import dataclasses
import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.decks.values import as_typed
from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.plants.openfast.inflow import DeckWind
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.settings import parse_settings
from openfast_ctrl.simulation.summary import recorded_warnings
from openfast_ctrl.study.deck_inputs import deck_wind_speed, resolved
from openfast_ctrl.study.entrants import choose_entrants, with_hardware
from openfast_ctrl.study.limits import check_size, check_wind_can_be_made
from openfast_ctrl.study.own_metrics import StudyMetrics
from openfast_ctrl.study.schema import MARGINS, ControllerEntry, Study
from openfast_ctrl.study.sea_states import SEED_KEY, SeaStates
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import rated_wind_speed
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind.request import wind_request

FATIGUE_CASES = ("1.2", "1.1")
_GUSTS = {"1.4": ("ECD+", "ECD-"), "1.5": ("EWSV+", "EWSV-", "EWSH+", "EWSH-")}
_AROUND_RATED = (-2, 0, 2)  # m/s
_GUST_RUN = 60.0  # after the skip; the gust starts a sixth of the way in


class Condition(NamedTuple):
    turbine: str
    load_case: str
    speed: float
    repeat: int
    seed: int | None
    gust: str
    yaw_error: float


# The other columns of the tables that have one for each metric.
_COLUMNS = (
    *Condition._fields,
    *MARGINS,
    *("controller", "status", "plant", "cause", "warnings", "key", "series", "wave_seed"),
    *("annual_energy_mwh", "probability_covered", "mean_change", "feasible", "on_front", "chosen"),
)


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
        found = {"openfast": openfast, "openfast_version": openfast_version}
        sea = {key[4:]: value for key, value in study.settings.items() if key.startswith("sea.")}
        self.settings = parse_settings({k: v for k, v in study.settings.items() if not k.startswith("sea.")})
        if own := sorted(
            self.settings.wind.keys() & {"speed", "speeds", "file", "seed", "turbulence", "gust"}
        ):
            raise InputError(
                f"A study sets wind.{own[0]} itself, from its speeds, seeds, turbulence and load cases."
            )
        self.plant = choose_plant(study.plant, self.settings.plant, **found)
        self.confirming_plant = study.confirm and choose_plant(study.confirm.plant, **found)
        self._overrides = as_typed(study.deck_set)
        self._seas = SeaStates(sea, study.speeds, self._overrides)
        if sea and not any(
            plant and plant.name == "openfast" for plant in (self.plant, self.confirming_plant)
        ):
            raise InputError(
                f"sea.{next(iter(sea))} needs OpenFAST: the {self.plant.name} plant has no waves."
            )
        with recorded_warnings() as self.warnings:
            loaded = [load_turbine(source, self._overrides) for source in study.turbines]
        self.turbines = {turbine.name: turbine for turbine, _ in loaded}
        self._decks = {turbine.name: deck for turbine, deck in loaded}
        if len(self.turbines) < len(loaded):
            raise InputError("Two of the study's turbines have the same name. Rename one of their files.")
        self._deck_speeds = {
            turbine.name: deck_wind_speed(study, turbine, deck, self._overrides)
            for turbine, deck in loaded
            if study.wind
        }
        if (
            study.wind
            and study.seeds > 1
            and not all(
                self.plant.name == "openfast"
                and SEED_KEY in self._seas.overrides(self._decks[name], speed, 1)
                for name, speed in self._deck_speeds.items()
            )
        ):
            raise InputError(
                "The deck's own wind has no seeds, and there are no waves to vary. Leave seeds out."
            )
        points = sum(math.prod(map(len, entry.sweep.values())) for entry in study.controllers)
        check_size(points, self.count_conditions(), study.duration)
        self.controllers = self.choose(study.controllers)
        self.metrics = StudyMetrics(study.metrics, [*_COLUMNS, *(study.tune.ranges if study.tune else ())])
        self._resolved: dict[tuple[str, str], ControllerChoice] = {}

    def varied(self, study: Study) -> "StudyPlan":
        """With other seeds or settings, and all else as it was read when this plan was made."""
        plan = copy.copy(self)
        plan.study = study
        plan.controllers = plan.choose(study.controllers)
        return plan

    def choose(self, entries: Sequence[ControllerEntry]) -> dict[str, ControllerChoice]:
        return choose_entrants(entries, self.settings)

    def speeds(self, turbine: Turbine) -> list[float]:
        if self.study.wind:
            return [self._deck_speeds[turbine.name]]
        if self.study.speeds:
            return sorted(set(self.study.speeds))
        return np.arange(turbine.operation.cut_in_wind + 1, turbine.operation.cut_out_wind, 2.0).tolist()

    def count_conditions(self, seeds: int | None = None) -> int:
        study, count = self.study, 0
        for turbine, load_case in product(self.turbines.values(), set(study.load_cases)):
            speeds = len(_AROUND_RATED if load_case == "1.4" else self.speeds(turbine))
            count += speeds * (len(_GUSTS.get(load_case, ())) or seeds or study.seeds)
        return count * len(set(study.yaw_errors))

    def conditions(self, repeats: range | None = None) -> Iterator[Condition]:
        study = self.study
        repeats = repeats or range(study.first_seed, study.first_seed + study.seeds)
        for (name, turbine), load_case in product(self.turbines.items(), dict.fromkeys(study.load_cases)):
            speeds = self.speeds(turbine)
            if load_case == "1.4":
                speeds = [round(rated_wind_speed(turbine), 1) + offset for offset in _AROUND_RATED]
            for speed, yaw_error in product(speeds, dict.fromkeys(study.yaw_errors)):
                for gust in _GUSTS.get(load_case, ()):
                    yield Condition(name, load_case, speed, repeats[0], None, gust, yaw_error)
                for repeat in () if load_case in _GUSTS else repeats:
                    seed = None if study.wind else wind_seed(speed, repeat)
                    yield Condition(name, load_case, speed, repeat, seed, "", yaw_error)

    def runs(
        self,
        controllers: Mapping[str, ControllerChoice] | None = None,
        conditions: Iterable[Condition] | None = None,
        plant: Plant | None = None,
    ) -> list[Run]:
        controllers = controllers or self.controllers
        runs = []
        # The deck's controller would be looked up again for every condition.
        first = min(controllers.values(), key=lambda choice: choice.is_deck)
        for condition in conditions or self.conditions():
            case = self._case(condition, first, plant or self.plant)
            for label, choice in controllers.items():
                if choice.is_deck:
                    if (slot := (label, condition.turbine)) not in self._resolved:
                        self._resolved[slot] = resolved(choice, case, self.settings.hardware)
                    choice = self._resolved[slot]
                if not choice.hardware.sensors.ideal:
                    seed = (choice.hardware.sensors.seed + (condition.seed or 0)) % 2**32
                    choice = with_hardware(choice, "sensors", seed=seed)
                runs.append(Run(label, condition, dataclasses.replace(case, controller=choice)))
        return runs

    def batches(self, conditions: Iterable[Condition] | None = None) -> list[tuple[Plant, list[Run]]]:
        """The runs on the study's plant, and then any on the plant that confirms them."""
        runs, confirm = self.runs(conditions=conditions), self.study.confirm
        batches = [(self.plant, runs)]
        if confirm and self.confirming_plant:
            planned = dict.fromkeys(run.condition for run in runs)
            speeds = {c.speed for c in self.conditions(range(1, 2))}
            if strange := sorted(set(confirm.speeds) - speeds):
                raise InputError(
                    f"[confirm] has the speed {strange[0]:g} m/s, which is not one of the study's."
                )
            if absent := sorted(set(confirm.controllers or ()) - self.controllers.keys()):
                raise unknown("controller in [confirm]", absent[0], self.controllers)
            labels = {next(iter(self.controllers)), *(confirm.controllers or self.controllers)}
            last = self.study.first_seed + confirm.seeds
            chosen = {label: choice for label, choice in self.controllers.items() if label in labels}
            part = (c for c in planned if c.speed in confirm.speeds and c.repeat < last)
            batches.append((self.confirming_plant, self.runs(chosen, part, self.confirming_plant)))
        return batches

    def _case(self, condition: Condition, choice: ControllerChoice, plant: Plant) -> Case:
        study = self.study
        skip = min(60.0, study.duration / 6) if study.skip is None else study.skip
        options = {"turbulence": study.turbulence, "seed": condition.seed, **self.settings.wind}
        if condition.gust:
            options |= {"gust": condition.gust, "gust_start": skip + _GUST_RUN / 6}
        if condition.load_case == "1.3":
            options["wind_type"] = "ETM"
        wind = DeckWind() if study.wind else wind_request(condition.speed, **options)
        if wind.is_field:  # settled here, so that every worker makes the same wind
            wind = wind.model_copy(update={"generator": wind.describe()["generator"]})
        deck, overrides = self._decks[condition.turbine], self._overrides
        if plant.name == "openfast" and (deck or self._seas.stated):
            overrides = overrides | self._seas.overrides(deck, condition.speed, condition.repeat)
        return Case(
            self.turbines[condition.turbine],
            choice,
            wind,
            skip + _GUST_RUN if condition.gust else study.duration,
            skip,
            condition.yaw_error * DEGREE,
            deck=deck,
            deck_overrides=overrides,
        )


def in_steady_wind(case: Case) -> Case:
    """For checks and trials, which must not wait for a turbulent field."""
    return case if case.own_wind else dataclasses.replace(case, wind=wind_request(case.wind.speed))


def check_before_running(runs: Sequence[Run], plant: Plant) -> None:
    """Stop once, and not in every case, for a fault of the deck, the turbine or a library."""
    for case in {run.condition.turbine: run.case for run in runs if run.case.wind.is_field}.values():
        check_wind_can_be_made(case)
    for case in {run.condition.turbine: run.case for run in runs}.values():
        plant.check(in_steady_wind(case).scenario())
    for case in {(run.controller, run.condition.turbine): run.case for run in runs}.values():
        if case.controller.is_deck:  # which only OpenFAST can run
            plant.check(in_steady_wind(case).scenario())
        elif case.controller.is_library:
            case.controller.create(case.turbine)
