"""Ma (2017), chapter 5. The dissertation's sites are not public, so the wind is synthetic unless a study's
`parameters` name a `record` (a CSV file of mean speeds, with its `column`)."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.forecasting.api import score_forecasts
from openfast_ctrl.forecasting.record import WindRecord, read_record
from openfast_ctrl.forecasting.synthetic_record import MEAN_SPEED, synthetic_record
from openfast_ctrl.reproduction.experiment import Experiment
from openfast_ctrl.reproduction.files import Entrant
from openfast_ctrl.reproduction.verdict import Estimate
from openfast_ctrl.support.tables import write_csv
from openfast_ctrl.units import DAY, HOUR

_INTERVAL = HOUR / 2
_MEASURES = {
    "energy": "delivered_kwh",
    "scheduled": "scheduled_kwh",
    "ramp": "ramp_kw_per_hour",
    "over": "overproduction_kwh",
    "under": "underproduction_kwh",
    "battery": "battery_c_rate",
    "torque": "torque_rate_knm_per_s",
}
Scores = dict[str, float]


def _stretches(experiment: Experiment, days: float, mean_speed: float = MEAN_SPEED) -> list[WindRecord]:
    """One for each seed. Those of a measured record end at even steps along it, with two whole days."""
    parameters = experiment.study.parameters
    if "record" not in parameters:
        # The offset keeps sites of different means from sharing their weather.
        return [
            synthetic_record(days, seed + round(1e4 * mean_speed), mean_speed) for seed in experiment.seeds
        ]
    record = read_record(Path(parameters["record"]), parameters.get("column"), "parameters.column")
    count, last = round(days * DAY / record.step), round(2 * DAY / record.step)
    missing = np.r_[0, np.cumsum(np.isnan(record.speed))]
    ends = np.arange(count, len(missing))
    ends = ends[missing[ends] == missing[ends - last]]
    if not len(ends):
        raise InputError(f"{record.label} has no {days:g} days that end in two days without a gap.")
    chosen = np.linspace(0, len(ends) - 1, len(experiment.seeds)).astype(int)
    return [record.part(ends[i] - count, ends[i]) for i in chosen]


def _with(name: str, entrant: Entrant, settings: dict[str, Any]) -> Entrant:
    return Entrant(controller=entrant.controller or name, settings=entrant.settings | settings)


def _source(experiment: Experiment) -> str:
    record = experiment.study.parameters.get("record")
    return f"On the record {Path(record).name}." if record else "On synthetic wind."


def forecasts(experiment: Experiment) -> dict[str, Estimate]:
    """Table 5.1: ninety days of training and thirty of test."""
    rows = [
        {"seed": seed, **row}
        for seed, record in zip(experiment.seeds, _stretches(experiment, 120), strict=True)
        for row in score_forecasts(record, _INTERVAL, 30).scores
    ]
    write_csv(experiment.folder / "forecasts.csv", rows)
    estimates = {}
    for method, hours in dict.fromkeys((row["method"], row["hours_ahead"]) for row in rows):
        own = [row for row in rows if (row["method"], row["hours_ahead"]) == (method, hours)]
        for name in ("rmse", "coverage_percent"):
            values = [row[name] for row in own]
            estimates[f"{method}/{hours:g}/{name}"] = Estimate.over_seeds(values, _source(experiment))
    return estimates


def _dispatch(
    experiment: Experiment, record: WindRecord, seed: int, site: str, entrants: dict[str, Entrant]
) -> dict[str, Scores]:
    """Each entrant in the record's last days, with all before them as its history."""
    count = int(np.ceil(experiment.scenario.duration / record.step))
    history, wind = (experiment.folder / f"{site}-{seed}-{part}.csv" for part in ("history", "wind"))
    record.part(0, -count).means(_INTERVAL).write(history)
    record.part(-count, None).write(wind)
    taught = {name: _with(name, entrant, {"history": history}) for name, entrant in entrants.items()}
    winds = {site: next(iter(experiment.study.winds.values())) | {"source": wind}}
    local = replace(
        experiment, study=experiment.study.model_copy(update={"winds": winds, "controllers": taught})
    )
    summaries = {name: local.summary(name, site, seed)["dispatch"] for name in entrants}
    history.unlink()
    return {
        name: {key: summary[entry] for key, entry in _MEASURES.items()} for name, summary in summaries.items()
    }


def _change(cases: list[dict[str, Scores]], name: str, reference: str, measure: str, note: str) -> Estimate:
    """Of the sum over the cases, since a calm one has next to nothing to reduce. The interval is Student's,
    on the ratio's linearised errors."""
    ours, theirs = (np.array([case[law][measure] for case in cases]) for law in (name, reference))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = ours.sum() / theirs.sum()
        return Estimate.over_seeds(100 * (ratio - 1 + (ours - ratio * theirs) / theirs.mean()), note)


def schedules(experiment: Experiment) -> dict[str, Estimate]:
    """Figures 5.18 and 5.22, as `name/reference/measure`."""
    parameters, entrants = experiment.study.parameters, experiment.study.controllers
    records = _stretches(experiment, 365 + experiment.scenario.duration / DAY, parameters["mean_speed"])
    seeds = experiment.seeds
    cases = [
        _dispatch(experiment, record, seed, "site", entrants)
        for seed, record in zip(seeds, records, strict=True)
    ]
    rows = [
        {"seed": seed, "controller": n, **s}
        for seed, case in zip(seeds, cases, strict=True)
        for n, s in case.items()
    ]
    write_csv(experiment.folder / "dispatch.csv", rows)
    return {
        f"{name}/{reference}/{measure}": _change(cases, name, reference, measure, _source(experiment))
        for name in entrants
        for reference in entrants
        for measure in _MEASURES
    }


def sweep(experiment: Experiment) -> dict[str, Estimate]:
    """Figure 5.23: every site and battery size, against the first controller with the smallest battery."""
    parameters, laws = experiment.study.parameters, experiment.study.controllers
    sizes, days = parameters["capacities_kwh"], 365 + experiment.scenario.duration / DAY
    entrants = {
        f"{name} {size}": _with(name, law, {"battery.capacity_kwh": size})
        for name, law in laws.items()
        for size in sizes
    }
    cases = [
        _dispatch(experiment, record, seed, f"class-{number}", entrants)
        for number, speed in enumerate(parameters["mean_speeds"], 1)
        for seed, record in zip(experiment.seeds, _stretches(experiment, days, speed), strict=True)
    ]
    for scores in (scores for case in cases for scores in case.values()):
        scores["deviation"] = scores["over"] + scores["under"]
    (first, *_, last), measures = laws, [*_MEASURES, "deviation"]
    table = {
        name: {key: _change(cases, name, f"{first} {sizes[0]}", key, "").value for key in measures}
        for name in entrants
    }
    write_csv(experiment.folder / "sweep.csv", [{"case": name, **row} for name, row in table.items()])

    def gain(size: float, measure: str) -> float:
        return table[f"{first} {size}"][measure] - table[f"{last} {size}"][measure]

    estimates = {}
    for measure in ("deviation", "ramp", "battery", "torque"):
        gains = [gain(size, measure) for size in sizes]
        listed = ", ".join(
            f"{value:z.0f} at {size / 1000:g} MWh" for size, value in zip(sizes, gains, strict=True)
        )
        note = f"{_source(experiment)} The gain in points of the reference case: {listed}."
        estimates[f"{measure}/better"] = Estimate(sum(value > 0 for value in gains), note=note)
        estimates[f"{measure}/best"] = Estimate(sizes[int(np.argmax(gains))] / 1000, note=note)
    return estimates


def tracking_loads(experiment: Experiment) -> dict[str, Estimate]:
    """Figure 5.21: the place of `apc` among the three laws, by each DEL."""
    study, file = experiment.study, experiment.folder / "setpoints.csv"
    powers = study.parameters["setpoints_kw"]
    hold = experiment.scenario.duration / len(powers)
    write_csv(file, [{"Time (s)": hold * i, "Power (kW)": power} for i, power in enumerate(powers)])
    laws = [name for name in study.controllers if name != "baseline"]
    following = {
        name: _with(name, law, {"setpoints": file}) for name, law in study.controllers.items() if name in laws
    }
    local = replace(experiment, study=study.model_copy(update={"controllers": study.controllers | following}))
    estimates = {}
    for load in ("tfam", "tssm", "blade_flap", "blade_edge"):
        changes = {
            name: Estimate.change(local.values(load, name), local.values(load, "baseline")).value
            for name in laws
        }
        listed = ", ".join(f"{name} {change:+.1f} %" for name, change in changes.items())
        place = 1 + sum(change < changes["apc"] for change in changes.values())
        rival = min(changes.keys() - {"apc"}, key=changes.__getitem__)
        gap = Estimate.change(local.values(load, "apc"), local.values(load, rival))
        spread = "" if gap.low is None else f" ({gap.low:+.1f} to {gap.high:+.1f})"
        note = f"Against the baseline: {listed}. apc against {rival}: {gap.value:+.1f} %{spread}."
        estimates[load] = Estimate(place, note=note)
    return estimates
