"""Modules under their names of earlier releases, which users' exported folders and pickles still hold."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Below `openfast_ctrl`. A folder's entry stands for the modules in it too.
MOVED = {
    "controllers.base": "runtime.base",
    "controllers.blocks": "blocks",
    "controllers.choice": "runtime.choice",
    "controllers.hosting": "runtime.hosting",
    "controllers.preview": "runtime.preview",
    "controllers.registry": "runtime.registry",
    "controllers.settings": "runtime.settings",
    "controllers.system": "runtime.system",
    "controllers.user_code": "runtime.user_code",
    "discon.actuators": "runtime.actuators",
    "discon.sensors": "runtime.sensors",
    "jit": "support.jit",
    "paths": "support.paths",
    "plants.openfast.own_deck": "decks.turbines",
    "processes": "support.processes",
    "study.cache": "study.execution.cache",
    "study.case": "simulation.case",
    "study.catalogue": "installation.catalogue",
    "study.cluster": "study.execution.cluster",
    "study.doctor": "installation.doctor",
    "study.export": "simulation.export",
    "study.forecast": "forecasting.api",
    "study.isolation": "support.isolation",
    "study.make_wind": "wind.api",
    "study.metrics": "simulation.metrics",
    "study.noise": "noise.api",
    "study.noise_plots": "noise.results",
    "study.plan_plot": "simulation.prediction_plot",
    "study.replay": "simulation.replay",
    "study.reproduce": "reproduction",
    "study.result": "simulation.result",
    "study.run": "simulation.run",
    "study.run_plot": "simulation.plots",
    "systems.noise": "noise",
    "tables": "support.tables",
    "text": "support.text",
    "validation": "support.validation",
    "wind.forecast": "forecasting.forecasters",
    "wind.forecast_arma": "forecasting.arma",
    "wind.record": "forecasting.record",
    "wind.synthetic_record": "forecasting.synthetic_record",
}


def present_name(module: str) -> str | None:
    """None for a module that has not moved."""
    package, _, name = module.partition(".")
    folder, _, leaf = name.rpartition(".")
    if package != "openfast_ctrl":
        return None
    if name in MOVED:
        return f"{package}.{MOVED[name]}"
    return f"{package}.{MOVED[folder]}.{leaf}" if folder in MOVED else None


class MovedModules:
    """An import finder and loader that answers an old name with the very module that has the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if present_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(present_name(module.__name__)))
