"""A study on one plant: its cases, their results, and the figures that need no code."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError, RunError, suggest, unknown
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.reproduction.files import Figure, Setup, Study
from openfast_ctrl.reproduction.verdict import Estimate
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.simulation.result import RunResult
from openfast_ctrl.simulation.run import make_case
from openfast_ctrl.simulation.running import simulate
from openfast_ctrl.simulation.settings import parse_settings
from openfast_ctrl.study.execution.cache import RunCache, case_keys
from openfast_ctrl.study.execution.runner import runner_for
from openfast_ctrl.support.isolation import STALL_SECONDS
from openfast_ctrl.timeseries.outb import write_outb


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
    summaries: dict[tuple[str, str, int], dict[str, Any]] = field(default_factory=dict)
    """Of the runs so far, by controller, wind and seed."""

    @property
    def scenario(self) -> Setup:
        if self.study.scenario is None:
            raise InputError("The study needs a [scenario].")
        return self.study.scenario

    @property
    def seeds(self) -> tuple[int, ...]:
        return self.scenario.seeds[: self.max_seeds]

    @cached_property
    def plant(self) -> Plant:
        shared = parse_settings(self.study.scenario.settings if self.study.scenario else None)
        settings = shared.plant if self.plant_name == "reduced" else None
        return choose_plant(self.plant_name, settings, openfast=self.openfast)

    def case(self, controller: str, wind: str | None, seed: int) -> Case:
        if controller not in self.study.controllers:
            raise unknown("controller", controller, self.study.controllers)
        scenario, entrant = self.scenario, self.study.controllers[controller]
        settings = parse_settings({**scenario.settings, **entrant.settings})
        return make_case(
            scenario.turbine,
            entrant.controller or controller,
            {"source": None, "generator": "builtin", **self.study.winds[self._wind(wind)], "seed": seed},
            settings,
            None,
            scenario.deck_set if self.plant_name == "openfast" else None,
            duration=scenario.duration,
            skip=scenario.skip,
            output_step=scenario.output_step,
        )

    def run(self, controller: str, wind: str | None, seed: int) -> RunResult:
        """One run, with its time series. It is always simulated, since the cache rounds series to 16 bits."""
        wind = self._wind(wind)
        label = f"{self.study.name}: {controller}, {wind}, seed {seed}"
        self.progress(label)
        case = self.case(controller, wind, seed)
        with tempfile.TemporaryDirectory(prefix="openfast-ctrl-", ignore_cleanup_errors=True) as scratch:
            try:
                result = simulate(case, self.plant, Path(scratch))
            except RunError as error:
                raise RunError(f"{label}: {error.cause}", error.time) from error
        self.summaries[controller, wind, seed] = result.summary
        return result

    def summary(self, controller: str, wind: str | None, seed: int) -> dict[str, Any]:
        """Of one run, which is taken from the cache if its inputs are unchanged."""
        run = controller, self._wind(wind), seed
        if run not in self.summaries:
            cache, key = RunCache(), case_keys(self.plant)(self.case(*run))
            if stored := cache.summary(key):
                self.summaries[run] = stored
            else:
                result = self.run(*run)
                with tempfile.TemporaryDirectory(prefix="openfast-ctrl-") as scratch:
                    write_outb(packed := Path(scratch, "packed.outb"), result.series)
                    cache.store(key, result.summary, packed.read_bytes())
        return self.summaries[run]

    def planned(self) -> dict[tuple[str, str, int], Case]:
        """The runs of the figures that name a measure, with those that share a wind field together."""
        runs = {
            (self._wind(figure.wind), seed, controller)
            for figure in self.study.figures
            if figure.measure
            for controller in filter(None, (figure.controller, figure.reference))
            for seed in self.seeds
        }
        return {(name, wind, seed): self.case(name, wind, seed) for wind, seed, name in sorted(runs)}

    def run_planned(self, jobs: int) -> None:
        """Workers only fill the cache. A run that fails in one is repeated here, which raises its error."""
        cases = self.planned()
        if cases and jobs > 1:
            self.progress(f"{self.study.name}: {len(cases)} runs, {jobs} at once")
            with runner_for(jobs, None, {}, STALL_SECONDS, None) as runner:
                runner.run(list(cases.values()), self.plant)
        for run in cases:
            self.summary(*run)

    def values(self, measure: str, controller: str, wind: str | None = None) -> list[float]:
        """A metric, or a dotted entry of the summary, for each seed. No run is made twice."""
        return [_entry(self.summary(controller, wind, seed), measure) for seed in self.seeds]

    def estimate(self, figure: Figure) -> Estimate:
        """Of a figure that names its measure and controller."""
        measure, controller = str(figure.measure), str(figure.controller)
        values = self.values(measure, controller, figure.wind)
        if figure.reference is None:
            return Estimate.over_seeds(values)
        return Estimate.change(values, self.values(measure, figure.reference, figure.wind))

    def _wind(self, wind: str | None) -> str:
        name = wind or next(iter(self.study.winds), "")
        if name not in self.study.winds:
            raise unknown("wind", name, self.study.winds)
        return name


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
