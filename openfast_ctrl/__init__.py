"""Write a wind-turbine controller once in Python, run it on OpenFAST, and compare fatigue and energy.

The names below are the public API. Modules inside the package are not part of it.
"""

import sys
from importlib import import_module
from typing import Any

from openfast_ctrl.support.moved import MovedModules

__version__ = "0.1.0"

sys.meta_path.insert(0, MovedModules())

# Name -> module. Each loads on first use, so that a command pays only for what it needs.
_EXPORTS = {
    "run": "simulation.run",
    "RunResult": "simulation.result",
    "compare": "study.compare",
    "Comparison": "study.comparison",
    "tune": "study.tune",
    "doctor": "installation.doctor",
    "export": "simulation.export",
    "replay": "simulation.replay",
    "plot_plan": "simulation.prediction_plot",
    "catalogue": "installation.catalogue",
    "reproduce": "reproduction",
    "make_wind": "wind.api",
    "wind_info": "wind.api",
    "forecast_wind": "forecasting.api",
    "analyse_fatigue": "fatigue.api",
    "count_cycles": "fatigue.rainflow",
    "damage_equivalent_load": "fatigue.equivalent_load",
    "read_timeseries": "timeseries.files",
    "Controller": "runtime.base",
    "NativeController": "runtime.base",
    "Measurements": "discon.signals",
    "Demand": "discon.signals",
    "kernel": "support.jit",
    "lidar_feeds": "runtime.preview",
    "Turbine": "turbine.description",
    "read_turbine": "decks.turbines",
    "rotor_tables": "turbine.rotor_tables",
    "operating_point": "turbine.steady",
    "rotor_noise": "noise.api",
    "noise_tradeoff": "noise.api",
    "noise_map": "noise.api",
    "InputError": "errors",
    "RunError": "errors",
    "OpenfastCtrlWarning": "errors",
}

__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
