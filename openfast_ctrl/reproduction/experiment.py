"""A study on one plant: its cases, their results, and the figures that need no code."""

import tempfile
from collections.abc import Callable
from contextlib import nullcontext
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
from openfast_ctrl.study.execution.cache import stored_summary
from openfast_ctrl.study.execution.runner import Runner, runner_for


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
        self.progress(label := self._label(controller, wind, seed))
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
            self._obtain({run: self.case(*run)})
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

    def run_planned(self) -> None:
        if cases := self.planned():
            if self.runner and (jobs := self.runner.backend.slots) > 1:
                self.progress(f"{self.study.name}: {len(cases)} runs, {jobs} at once")
            self._obtain(cases)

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

    def faults(self, figure: Figure) -> list[str]:
        """What is wrong with the runs behind a figure. One that a function gave may rest on any run."""
        return [
            f"{controller}, {wind}, seed {seed}: {fault['message']}"
            for (controller, wind, seed), summary in self.summaries.items()
            if not figure.measure
            or (controller in (figure.controller, figure.reference) and wind == self._wind(figure.wind))
            for fault in summary.get("faults", ())
        ]

    def _label(self, controller: str, wind: str, seed: int) -> str:
        return f"{self.study.name}: {controller}, {wind}, seed {seed}"

    def _obtain(self, cases: dict[tuple[str, str, int], Case]) -> None:
        runs = list(cases)

        def announce(index: int) -> None:
            if runner.backend.slots == 1 or len(runs) == 1:
                self.progress(self._label(*runs[index]))

        with nullcontext(self.runner) if self.runner else runner_for(1) as runner:
            runner.forget()
            outcomes = dict(
                zip(runs, runner.run(list(cases.values()), self.plant, started=announce), strict=True)
            )
            self.summaries |= {run: stored_summary(o.series) for run, o in outcomes.items() if o.series}
        if failed := [run for run, outcome in outcomes.items() if not outcome.series]:
            raise RunError(f"{self._label(*failed[0])}: {outcomes[failed[0]].cause}")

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
