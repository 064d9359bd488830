"""The content of a run's `summary.json`."""

from typing import Any

from openfast_ctrl import __version__
from openfast_ctrl.plants.interface import Plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.metrics import LOADS, extremes, measure
from openfast_ctrl.simulation.result import FORMAT
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.units import DEGREE


def summarise(case: Case, plant: Plant, series: Timeseries) -> dict[str, Any]:
    window = series.after(case.window_start)
    metrics = measure(window, case.turbine)
    loads = {name: load for name, load in LOADS.items() if name in metrics}
    return {
        "format": FORMAT,
        "plant": plant.name,
        "plant_version": plant.version,
        "openfast_ctrl_version": __version__,
        "turbine": case.turbine.name,
        "controller": case.controller.describe(),
        "wind": case.wind.describe(),
        "duration": case.duration,
        "yaw_error_deg": case.yaw_error / DEGREE,
        "deck_set": dict(case.deck_overrides),
        "window": [float(window.time[0]), float(window.time[-1])],
        "energy_kwh": metrics["energy"],
        "del": {load.channel: metrics[name] for name, load in loads.items()},
        "del_method": {
            "slopes": {load.channel: load.slope for load in loads.values()},
            "unit": "kN-m",
            "counting": "rainflow ranges, unbinned",
            "frequency_hz": 1.0,
            "equivalent_cycles": window.duration,
            "half_cycle_weight": 0.5,
        },
        "metrics": metrics,
        "extremes": extremes(window),
    }
