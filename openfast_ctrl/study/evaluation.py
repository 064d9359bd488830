"""From the runs' metrics to lifetime figures and changes, always over equal sets of cases."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from openfast_ctrl.fatigue.weibull import speed_weights
from openfast_ctrl.simulation.metrics import METRICS
from openfast_ctrl.study.execution.runner import Outcome
from openfast_ctrl.study.plan import FATIGUE_CASES, Condition, Run, StudyPlan
from openfast_ctrl.study.statistics import Change, paired_change, weighted_level
from openfast_ctrl.support.types import Array

Row = dict[str, Any]
_HOURS_A_YEAR = 8766


class Evaluation:
    """One turbine's runs in normal turbulence on one plant. The first controller is the reference."""

    def __init__(
        self, plan: StudyPlan, turbine: str, runs: Sequence[Run], outcomes: Sequence[Outcome]
    ) -> None:
        load_case = next((name for name in (*FATIGUE_CASES, "1.3") if name in plan.study.load_cases), None)
        self.results: dict[str, dict[Condition, Mapping[str, float]]] = {}
        self.keys: dict[tuple[str, Condition], str] = {}
        conditions: dict[Condition, None] = {}
        for (label, condition, case), outcome in zip(runs, outcomes, strict=True):
            if (condition.turbine, condition.load_case) == (turbine, load_case):
                conditions[condition] = None
                self.window = case.duration - case.window_start
                self.results.setdefault(label, {})
                if outcome.metrics:
                    self.results[label][condition], self.keys[label, condition] = outcome.metrics, outcome.key
        self.reference = next(iter(self.results), "")
        # One controller that never ran must not empty the comparison of the others.
        self.controllers = [
            label for label, found in self.results.items() if found or label == self.reference
        ]
        self.conditions = [
            c for c in conditions if all(c in self.results[label] for label in self.controllers)
        ]
        self.left_out = len(conditions) - len(self.conditions)
        self.speeds = sorted({condition.speed for condition in self.conditions})
        site, operation = plan.study.site, plan.turbines[turbine].operation
        planned = sorted({condition.speed for condition in conditions})
        self.weights = np.zeros(0)
        if self.speeds:
            span = (
                min(operation.cut_in_wind, planned[0] - 0.5),
                max(operation.cut_out_wind, planned[-1] + 0.5),
            )
            weights = speed_weights(planned, site.weibull_shape, site.mean_wind, (max(span[0], 0), span[1]))
            self.weights = np.maximum(weights[np.isin(planned, self.speeds)], 1e-300)
        self.metrics = list(self.results[self.reference][self.conditions[0]]) if self.conditions else []

    def strata(self, label: str, metric: str) -> list[Array]:
        """For each speed, a value for each seed. The yaw errors share a wind, so they count as one."""
        slope = METRICS[metric].slope or 1
        found: dict[float, dict[int, list[float]]] = {speed: {} for speed in self.speeds}
        for condition in self.conditions:
            found[condition.speed].setdefault(condition.repeat, []).append(
                self.results[label][condition][metric] ** slope
            )
        return [
            np.array([sum(v) / len(v) for v in seeds.values()]) ** (1 / slope) for seeds in found.values()
        ]

    def change(self, label: str, metric: str) -> Change:
        pair = self.strata(self.reference, metric), self.strata(label, metric)
        return paired_change(*pair, self.weights, METRICS[metric].slope or 1)

    def changes(self) -> Iterator[Row]:
        for label in self.controllers[1:]:
            yield from (_row(label, metric, self.change(label, metric)) for metric in self.metrics)

    def changes_by_speed(self) -> Iterator[Row]:
        for label in self.controllers[1:]:
            for metric in self.metrics:
                strata = self.strata(self.reference, metric), self.strata(label, metric)
                for speed, base, other in zip(self.speeds, *strata, strict=True):
                    change = paired_change([base], [other], np.ones(1), METRICS[metric].slope or 1)
                    yield {"speed": speed} | _row(label, metric, change)

    def lifetime(self) -> Iterator[Row]:
        for label in self.controllers if self.conditions else ():
            levels = {
                m: weighted_level(self.strata(label, m), self.weights, METRICS[m].slope or 1)
                for m in self.metrics
            }
            covered = float(self.weights.sum())
            yearly = levels.pop("energy") * 3600 / self.window * _HOURS_A_YEAR * covered / 1000
            yield {"controller": label, **levels, "annual_energy_mwh": yearly, "probability_covered": covered}


def _row(label: str, metric: str, change: Change) -> Row:
    return {
        "controller": label,
        "metric": metric,
        "change_percent": change.percent,
        "low": change.low,
        "high": change.high,
        "verdict": change.verdict,
        "more_seeds": change.more_seeds,
        "value": change.value,
        "reference_value": change.reference,
        "unit": METRICS[metric].unit,
        "channel": METRICS[metric].channel,
    }
