"""A study on one plant: its cases, their results, and the figures that need no code."""

import json
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote

from openfast_ctrl.errors import InputError, RunError, suggest, unknown
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.reproduction.files import Figure, Pair, Setup, Study
from openfast_ctrl.reproduction.verdict import Estimate
from openfast_ctrl.reproduction.workers import Workers
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.simulation.result import SERIES_FILE, SUMMARY_FILE, RunResult
from openfast_ctrl.simulation.run import make_case
from openfast_ctrl.simulation.settings import parse_settings
from openfast_ctrl.study.execution.cache import stored_summary
from openfast_ctrl.study.execution.runner import Runner, runner_for

if TYPE_CHECKING:
    import matplotlib.figure

T = TypeVar("T")
R = TypeVar("R")
Run = tuple[str, str, int]
"""A controller, a wind and a seed."""
_DOTS_PER_INCH = 120


@dataclass
class Experiment:
    """What a study's function receives. Controllers and winds are the names of the study's tables."""

    study: Study
    plant_name: str
    folder: Path
    """For the study's own tables and plots."""
    openfast: Path | None = None
    max_seeds: int | None = None
    progress: Callable[[str], None] = lambda text: None
    runner: Runner | None = None
    """The workers of the whole reproduction. Without it, each request starts its own."""
    summaries: dict[Run, dict[str, Any]] = field(default_factory=dict)
    """Of the runs so far."""
    workers: Workers = field(default_factory=Workers)
    """For the runs whose series a function needs."""
    pictures: dict[str, str] = field(default_factory=dict)
    """The caption of each picture in `folder`, by its file's name."""
    only: Sequence[str] | None = None
    """Patterns of `WIND/CONTROLLER/SEED`. With a list, the runs that match none are left out."""
    _plants: dict[str, Plant] = field(default_factory=dict, init=False)

    @property
    def scenario(self) -> Setup:
        if self.study.scenario is None:
            raise InputError("The study needs a [scenario].")
        return self.study.scenario

    @property
    def seeds(self) -> tuple[int, ...]:
        return self.scenario.seeds[: self.max_seeds]

    def seeds_of(self, wind: str | None) -> tuple[int, ...]:
        return self._scenario(wind).seeds[: self.max_seeds]

    @property
    def plant(self) -> Plant:
        return self._plant(self.study.scenario)

    def _plant(self, scenario: Setup | None) -> Plant:
        shared = parse_settings(scenario.settings if scenario else None)
        settings = shared.plant if self.plant_name == "reduced" else None
        if repr(settings) not in self._plants:
            self._plants[repr(settings)] = choose_plant(self.plant_name, settings, openfast=self.openfast)
        return self._plants[repr(settings)]

    def case(self, controller: str, wind: str | None, seed: int) -> Case:
        if controller not in self.study.controllers:
            raise unknown("controller", controller, self.study.controllers)
        scenario, entrant = self._scenario(wind), self.study.controllers[controller]
        fields = {
            key: value for key, value in self.study.winds[self._wind(wind)].items() if key != "scenario"
        }
        settings = parse_settings({**scenario.settings, **entrant.settings})
        return make_case(
            scenario.turbine,
            entrant.controller or controller,
            {"source": None, "generator": "builtin", **fields, "seed": seed},
            settings,
            None,
            scenario.deck_set if self.plant_name == "openfast" or self.study.format > 1 else None,
            duration=scenario.duration,
            skip=scenario.skip,
            output_step=scenario.output_step,
        )

    def run(self, controller: str, wind: str | None, seed: int) -> RunResult:
        """One run, with its time series. It is always simulated, since the cache rounds series to 16 bits."""
        wind = self._wind(wind)
        self.progress(label := self._label(controller, wind, seed))
        case = self.case(controller, wind, seed)
        try:
            result = self.workers.simulate(case, self._plant(self._scenario(wind)))
        except RunError as error:
            raise RunError(f"{label}: {error.cause}", error.time) from error
        self.summaries[controller, wind, seed] = result.summary
        return result

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """`function` of each item, in order. The calls of `run` that it makes use all the workers."""
        return self.workers.map(function, items)

    def picture(self, name: str, figure: "matplotlib.figure.Figure", caption: str) -> None:
        """Save a plot as `NAME.png` in the study's folder, and show it in the report."""
        figure.savefig(self.folder / f"{name}.png", dpi=_DOTS_PER_INCH)
        self.pictures[f"{name}.png"] = caption

    def summary(self, controller: str, wind: str | None, seed: int) -> dict[str, Any]:
        """Of one run, which is taken from the cache if its inputs are unchanged."""
        run = controller, self._wind(wind), seed
        if run not in self.summaries:
            self.obtain([run])
        return self.summaries[run]

    def obtain(self, runs: Iterable[Run]) -> None:
        """Get the summaries of these runs, on all the workers."""
        self._obtain({run: self.case(*run) for run in runs if run not in self.summaries})

    def record(self, run: Run, summary: dict[str, Any], series: Path) -> None:
        """Take a finished run, and keep it as the folder that `run` would write if the study asks for that."""
        self.summaries[run] = summary
        if self.study.keep_runs:
            (folder := self.folder / self.place_of(run)).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(series, folder / SERIES_FILE)
            (folder / SUMMARY_FILE).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")

    def place_of(self, run: Run) -> Path:
        """Of a kept run, below the study's folder."""
        controller, wind, seed = (quote(str(part), safe="") for part in run)
        return Path("runs", self.plant_name, f"{wind}_{controller}_{seed}")

    def twin(self) -> "Experiment | None":
        """The same study on its second plant."""
        plant = self.study.twin
        return replace(self, plant_name=plant, summaries={}) if plant and plant != self.plant_name else None

    def has_run(self, figure: Figure | Pair) -> bool:
        return all(run in self.summaries for run in self.runs_of(figure))

    def runs_of(self, figure: Figure | Pair) -> list[Run]:
        """Of a pair, or of a figure that names its measure."""
        names, wind = filter(None, (figure.controller, figure.reference)), self._wind(figure.wind)
        return [(name, wind, seed) for name in names for seed in self.seeds_of(wind)]

    def all_runs(self) -> list[Run]:
        """Of the pairs and the figures that name a measure, with those that share a wind field together."""
        users: list[Figure | Pair] = [*self.study.rows, *self.study.pairs]
        runs = {run for user in users if user.measure for run in self.runs_of(user)}
        return sorted(runs, key=lambda run: (run[1], run[2], run[0]))

    def planned(self) -> dict[Run, Case]:
        """The runs that are still to be made."""
        runs = (run for run in self.all_runs() if run not in self.summaries)
        return {run: self.case(*run) for run in runs if self.only is None or is_among(run, self.only)}

    def shortfall(self) -> str:
        """A sentence on the runs that `only` has left out, if any."""
        runs = self.all_runs()
        made = sum(run in self.summaries for run in runs)
        if made == len(runs):
            return ""
        hint = "" if self.study.runs_in_parts else " Parts add up only with `twin` and `keep_runs`."
        return f"This is a part: it has {made} of the study's {len(runs)} runs.{hint}"

    def run_planned(self) -> None:
        if cases := self.planned():
            if self.runner and (jobs := self.runner.backend.slots) > 1:
                self.progress(f"{self.study.name}: {len(cases)} runs, {jobs} at once")
            self._obtain(cases)

    def values(self, measure: str, controller: str, wind: str | None = None) -> list[float]:
        """A metric, or a dotted entry of the summary, for each seed. No run is made twice."""
        runs = [(controller, self._wind(wind), seed) for seed in self.seeds_of(wind)]
        self.obtain(runs)
        return [_entry(self.summaries[run], measure) for run in runs]

    def estimate(self, figure: Figure | Pair) -> Estimate:
        """Of a figure that names its measure and controller."""
        measure, controller = str(figure.measure), str(figure.controller)
        values = self.values(measure, controller, figure.wind)
        if figure.reference is None:
            return Estimate.over_seeds(values)
        return Estimate.change(values, self.values(measure, figure.reference, figure.wind))

    def faults(self, figure: Figure | Pair, expected: bool = False) -> list[str]:
        """What is wrong with the runs behind a figure. One that a function gave may rest on any that it allows."""
        names = figure.controller, figure.reference
        return [
            f"{controller}, {wind}, seed {seed}: {fault['message']}"
            for (controller, wind, seed), summary in self.summaries.items()
            if figure.controller is None or (controller in names and figure.wind in (None, wind))
            for fault in summary.get("faults", ())
            if (fault["kind"] in self.study.expected_faults) == expected
        ]

    def _label(self, controller: str, wind: str, seed: int) -> str:
        plant = f", {self.plant_name}" if self.study.twin else ""
        return f"{self.study.name}: {controller}, {wind}, seed {seed}{plant}"

    def _obtain(self, cases: dict[Run, Case]) -> None:
        plants = {run: self._plant(self._scenario(run[1])) for run in cases}
        for plant in {id(plant): plant for plant in plants.values()}.values():
            self._obtain_on(plant, {run: case for run, case in cases.items() if plants[run] is plant})

    def _obtain_on(self, plant: Plant, cases: dict[Run, Case]) -> None:
        runs = list(cases)

        def announce(index: int) -> None:
            if runner.backend.slots == 1 or len(runs) == 1:
                self.progress(self._label(*runs[index]))

        with nullcontext(self.runner) if self.runner else runner_for(1) as runner:
            runner.forget()
            outcomes = dict(zip(runs, runner.run(list(cases.values()), plant, started=announce), strict=True))
            for run, series in {run: o.series for run, o in outcomes.items() if o.series}.items():
                self.record(run, stored_summary(series), series)
        if failed := [run for run, outcome in outcomes.items() if not outcome.series]:
            raise RunError(f"{self._label(*failed[0])}: {outcomes[failed[0]].cause}")

    def _scenario(self, wind: str | None) -> Setup:
        return self.study.scenario_of(self._wind(wind)) or self.scenario

    def _wind(self, wind: str | None) -> str:
        name = wind or next(iter(self.study.winds), "")
        if name not in self.study.winds:
            raise unknown("wind", name, self.study.winds)
        return name


def is_among(run: Run, patterns: Iterable[str]) -> bool:
    """Whether `WIND/CONTROLLER/SEED`, or its first one or two parts, match a pattern."""
    parts = run[1], run[0], str(run[2])
    levels = (pattern.split("/", 2) for pattern in patterns)
    return any(all(map(fnmatchcase, parts, level)) for level in levels)


class MissingMeasureError(InputError):
    """The runs do not have this metric, as a low-order plant has no blade loads."""


def _entry(summary: dict[str, Any], measure: str) -> float:
    value: Any = summary | summary["metrics"]
    for key in measure.split("."):
        if not isinstance(value, dict) or key not in value:
            hint = "" if measure in METRICS else f" {suggest(measure, summary['metrics'])}"
            raise MissingMeasureError(f"The {summary['plant']} plant gives no '{measure}'.{hint}")
        value = value[key]
    if not isinstance(value, int | float):
        raise InputError(f"The measure '{measure}' is not a number.")
    return float(value)
