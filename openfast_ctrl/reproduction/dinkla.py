"""Dinkla (2021), chapter 5. Most of its results are plots, so the notes carry ours for those."""

from typing import NamedTuple

import numpy as np

from openfast_ctrl.fatigue.equivalent_load import damage_equivalent_load
from openfast_ctrl.reproduction.experiment import Experiment, MissingMeasureError
from openfast_ctrl.reproduction.verdict import Estimate
from openfast_ctrl.simulation.result import RunResult
from openfast_ctrl.support.tables import write_csv

_BLADE_SLOPE = 10
_STAIR, _SETTLING, _FIRST_ABOVE_RATED = 50.0, 20.0, 250.0


class _Scores(NamedTuple):
    """DELs are of the out-of-plane root moments at 1 Hz, in kN-m, and the mean of the three blades."""

    pitch_duty: float
    energy_kwh: float
    blade_del: float
    settled_blade_del: float
    """Over the settled part of each stair above rated. The whole run's is mostly one swing of the mean."""

    def against(self, other: "_Scores") -> str:
        _, energy, whole, settled = 100 * (np.divide(self, other) - 1)
        return f"energy {energy:+.1f} %, blade DEL {whole:+.1f} % ({settled:+.0f} % on settled stairs above rated)"


def step(experiment: Experiment) -> dict[str, Estimate]:
    result = experiment.run("cempc", None, experiment.seeds[0])
    series, solver = result.series, result.summary["solver"]
    rate = np.abs(np.diff(series["BldPitch1"]) / np.diff(series.time)).max()
    benchmark_peak = experiment.values("peak_overspeed", "benchmark")[0]
    note = (
        f"The rotor peaks at {result.metrics['peak_overspeed']:.0f} % of rated speed (the benchmark at the "
        f"same pitch rate: {benchmark_peak:.0f} %), and ends at {series['GenPwr'][-1] / 1e3:.2f} MW. "
        f"{solver['failures']} of {solver['solves']} solves failed."
    )
    return {"pitch_rate": Estimate(float(rate), note=note)}


def staircase(experiment: Experiment) -> dict[str, Estimate]:
    seed = experiment.seeds[0]
    scores = {name: _score(experiment.run(name, None, seed)) for name in experiment.study.controllers}
    write_csv(
        experiment.folder / "scores.csv", [{"controller": name, **s._asdict()} for name, s in scores.items()]
    )
    estimates = {}
    benchmark = scores["benchmark"]
    for name in ("cempc", "cempc-measured"):
        note = f"Against the benchmark: {scores[name].against(benchmark)}."
        estimates[f"{name}/benchmark"] = Estimate(scores[name].pitch_duty / benchmark.pitch_duty, note=note)
    for name, other in (("objective", "mbc"), ("soft", "objective")):
        note = " ".join(
            f"Against {rival}: {scores[name].against(scores[rival])}." for rival in ("cempc", "mbc", "ipc")
        )
        estimates[f"{name}-{other}"] = Estimate(scores[name].pitch_duty - scores[other].pitch_duty, note=note)
    return estimates


def _score(result: RunResult) -> _Scores:
    if "RootMyc1" not in result.series:
        raise MissingMeasureError(
            f"The {result.plant} plant gives no blade loads. Use aeroelastic or openfast."
        )
    start, end = result.summary["window"]
    stairs = np.arange(_FIRST_ABOVE_RATED, end - 1, _STAIR)
    settled = np.array([_blade_del(result, stair + _SETTLING, stair + _STAIR - 1) for stair in stairs])
    return _Scores(
        result.metrics["pitch_duty"],
        result.metrics["energy"],
        _blade_del(result, start, end),
        float(np.mean(settled**_BLADE_SLOPE) ** (1 / _BLADE_SLOPE)),
    )


def _blade_del(result: RunResult, start: float, end: float) -> float:
    series = result.series
    kept = (series.time >= start) & (series.time <= end)
    moments = (series[f"RootMyc{blade}"][kept] for blade in (1, 2, 3))
    return float(np.mean([damage_equivalent_load(moment, _BLADE_SLOPE, end - start) for moment in moments]))
