"""Write a wind-turbine controller once in Python, run it on OpenFAST, and compare fatigue and energy.

The names in `__all__` are the public API, with those of `openfast_ctrl.blocks`. Other modules are not.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from openfast_ctrl.support.moved import MovedModules

__version__ = "0.1.0"

__all__ = [
    "Actuators",
    "Comparison",
    "Controller",
    "CvxpyMpc",
    "Cycles",
    "Demand",
    "Demands",
    "DesignContext",
    "Export",
    "FatigueResult",
    "Feed",
    "Finding",
    "InputError",
    "Linearization",
    "Measurements",
    "ModalProperties",
    "NativeController",
    "NativeWrapper",
    "NoiseMap",
    "NoiseTradeoff",
    "OpenfastCtrlWarning",
    "OperatingPoint",
    "Reproduction",
    "RotorNoise",
    "RotorTables",
    "RunError",
    "RunResult",
    "Sensors",
    "Simulation",
    "Timeseries",
    "Tuned",
    "Turbine",
    "UpgradedDeck",
    "WindForecast",
    "WindInfo",
    "Wrapper",
    "analyse_fatigue",
    "catalogue",
    "compare",
    "count_cycles",
    "damage_equivalent_load",
    "doctor",
    "export",
    "forecast_wind",
    "kernel",
    "lidar_feeds",
    "linearize",
    "make_wind",
    "noise_map",
    "noise_tradeoff",
    "operating_point",
    "plot_plan",
    "read_lin",
    "read_timeseries",
    "read_turbine",
    "replay",
    "reproduce",
    "rotor_noise",
    "rotor_tables",
    "run",
    "tune",
    "upgrade",
    "wind_info",
]

# Name -> module. Each loads on first use, so that a command pays only for what it needs.
_HOMES = {
    "CvxpyMpc": "controllers.mpc.base",
    "read_turbine": "decks.turbines",
    "UpgradedDeck": "decks.upgrade.api",
    "upgrade": "decks.upgrade.api",
    "linearize": "design.api",
    "read_lin": "design.api",
    "Linearization": "design.result",
    "Demand": "discon.signals",
    "Demands": "discon.signals",
    "Measurements": "discon.signals",
    "Feed": "discon.stages",
    "InputError": "errors",
    "OpenfastCtrlWarning": "errors",
    "RunError": "errors",
    "analyse_fatigue": "fatigue.api",
    "damage_equivalent_load": "fatigue.equivalent_load",
    "Cycles": "fatigue.rainflow",
    "count_cycles": "fatigue.rainflow",
    "FatigueResult": "fatigue.result",
    "WindForecast": "forecasting.api",
    "forecast_wind": "forecasting.api",
    "catalogue": "installation.catalogue",
    "Finding": "installation.doctor",
    "doctor": "installation.doctor",
    "noise_map": "noise.api",
    "noise_tradeoff": "noise.api",
    "rotor_noise": "noise.api",
    "NoiseMap": "noise.results",
    "NoiseTradeoff": "noise.results",
    "RotorNoise": "noise.results",
    "operating_point": "plants.performance",
    "rotor_tables": "plants.performance",
    "reproduce": "reproduction",
    "Reproduction": "reproduction.table",
    "Actuators": "runtime.actuators",
    "Controller": "runtime.base",
    "NativeController": "runtime.base",
    "DesignContext": "runtime.context",
    "lidar_feeds": "runtime.preview",
    "Sensors": "runtime.sensors",
    "NativeWrapper": "runtime.wrapping",
    "Wrapper": "runtime.wrapping",
    "Export": "simulation.export",
    "export": "simulation.export",
    "Simulation": "simulation.loop.api",
    "plot_plan": "simulation.prediction_plot",
    "replay": "simulation.replay",
    "RunResult": "simulation.result",
    "run": "simulation.run",
    "compare": "study.compare",
    "Comparison": "study.comparison",
    "Tuned": "study.tune",
    "tune": "study.tune",
    "kernel": "support.jit",
    "read_timeseries": "timeseries.files",
    "Timeseries": "timeseries.series",
    "Turbine": "turbine.description",
    "ModalProperties": "turbine.modes",
    "RotorTables": "turbine.rotor_tables",
    "OperatingPoint": "turbine.steady",
    "make_wind": "wind.api",
    "wind_info": "wind.api",
    "WindInfo": "wind.info",
}

if TYPE_CHECKING:  # what editors and type checkers see
    from openfast_ctrl import blocks as blocks
    from openfast_ctrl.controllers.mpc.base import CvxpyMpc
    from openfast_ctrl.decks.turbines import read_turbine
    from openfast_ctrl.decks.upgrade.api import UpgradedDeck, upgrade
    from openfast_ctrl.design.api import linearize, read_lin
    from openfast_ctrl.design.result import Linearization
    from openfast_ctrl.discon.signals import Demand, Demands, Measurements
    from openfast_ctrl.discon.stages import Feed
    from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError
    from openfast_ctrl.fatigue.api import analyse_fatigue
    from openfast_ctrl.fatigue.equivalent_load import damage_equivalent_load
    from openfast_ctrl.fatigue.rainflow import Cycles, count_cycles
    from openfast_ctrl.fatigue.result import FatigueResult
    from openfast_ctrl.forecasting.api import WindForecast, forecast_wind
    from openfast_ctrl.installation.catalogue import catalogue
    from openfast_ctrl.installation.doctor import Finding, doctor
    from openfast_ctrl.noise.api import noise_map, noise_tradeoff, rotor_noise
    from openfast_ctrl.noise.results import NoiseMap, NoiseTradeoff, RotorNoise
    from openfast_ctrl.plants.performance import operating_point, rotor_tables
    from openfast_ctrl.reproduction import reproduce
    from openfast_ctrl.reproduction.table import Reproduction
    from openfast_ctrl.runtime.actuators import Actuators
    from openfast_ctrl.runtime.base import Controller, NativeController
    from openfast_ctrl.runtime.context import DesignContext
    from openfast_ctrl.runtime.preview import lidar_feeds
    from openfast_ctrl.runtime.sensors import Sensors
    from openfast_ctrl.runtime.wrapping import NativeWrapper, Wrapper
    from openfast_ctrl.simulation.export import Export, export
    from openfast_ctrl.simulation.loop.api import Simulation
    from openfast_ctrl.simulation.prediction_plot import plot_plan
    from openfast_ctrl.simulation.replay import replay
    from openfast_ctrl.simulation.result import RunResult
    from openfast_ctrl.simulation.run import run
    from openfast_ctrl.study.compare import compare
    from openfast_ctrl.study.comparison import Comparison
    from openfast_ctrl.study.tune import Tuned, tune
    from openfast_ctrl.support.jit import kernel
    from openfast_ctrl.timeseries.files import read_timeseries
    from openfast_ctrl.timeseries.series import Timeseries
    from openfast_ctrl.turbine.description import Turbine
    from openfast_ctrl.turbine.modes import ModalProperties
    from openfast_ctrl.turbine.rotor_tables import RotorTables
    from openfast_ctrl.turbine.steady import OperatingPoint
    from openfast_ctrl.wind.api import make_wind, wind_info
    from openfast_ctrl.wind.info import WindInfo
else:

    def __getattr__(name: str) -> Any:
        if name == "blocks":
            return import_module(f"{__name__}.blocks")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


sys.meta_path.insert(0, MovedModules())
