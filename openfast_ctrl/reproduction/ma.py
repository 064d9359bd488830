"""Ma (2017), table 3.2: each law's share of the most energy that the same wind could have given."""

from collections import defaultdict
from itertools import product

import numpy as np

from openfast_ctrl.controllers.tip_speed.optimum import (
    KINETIC_WORTH,
    STEP,
    Rotor,
    best_pitch_rotor,
    most_energy,
)
from openfast_ctrl.reproduction.experiment import Experiment
from openfast_ctrl.reproduction.verdict import Estimate
from openfast_ctrl.support.tables import write_csv
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import KILO, RPM


def shares(experiment: Experiment) -> dict[str, Estimate]:
    """Keyed `WIND/CONTROLLER/share` (%), `WIND/CONTROLLER/torque_rate` (N m/s) and `WIND/optimum` (MJ)."""
    found, rows = defaultdict(list), []
    for wind, seed in product(experiment.study.winds, experiment.seeds):
        optimum = None
        for name in experiment.study.controllers:
            turbine = experiment.plant.model_of(experiment.case(name, wind, seed).turbine)
            result, rotor = experiment.run(name, wind, seed), best_pitch_rotor(turbine)
            window = result.series.after(result.summary["window"][0])
            if optimum is None:
                optimum = optimum_for(window, rotor)
                found[f"{wind}/optimum"].append(optimum / 1e6)
            scores = {
                "share": 100 * captured_energy(window, turbine, rotor) / optimum,
                "torque_rate": KILO * np.abs(np.diff(window["GenTq"])).sum() / window.duration,
            }
            rows.append({"controller": name, "wind": wind, "seed": seed, "optimum_joules": optimum, **scores})
            for score, value in scores.items():
                found[f"{wind}/{name}/{score}"].append(value)
    write_csv(experiment.folder / "shares.csv", rows)
    return {key: Estimate.over_seeds(values) for key, values in found.items()}


def optimum_for(series: Timeseries, rotor: Rotor) -> float:
    """From a run's wind and first speed. Each step's wind is the steady one that holds the same energy."""
    samples = 5
    times = series.time[0] + (np.arange(samples * round(series.duration / STEP)) + 0.5) * STEP / samples
    cubes = np.interp(times, series.time, series["RtVAvgxh"]).reshape(-1, samples) ** 3
    return most_energy(rotor, np.cbrt(cubes.mean(axis=1)), series["RotSpeed"][0] * RPM)


def captured_energy(series: Timeseries, turbine: Turbine, rotor: Rotor) -> float:
    """As the optimum counts it (3.3): at the low-speed shaft, with the rise of kinetic energy."""
    power, drivetrain = KILO * series["GenPwr"], turbine.drivetrain
    electrical = np.dot(power[1:] + power[:-1], np.diff(series.time)) / 2
    first, last = series["RotSpeed"][[0, -1]] * RPM
    kinetic = KINETIC_WORTH * rotor.inertia * (last**2 - first**2) / 2
    return float(electrical / drivetrain.generator_efficiency / drivetrain.gearbox_efficiency + kinetic)
