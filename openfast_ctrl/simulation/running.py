"""Runs one case on a plant."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from openfast_ctrl.discon.interface import PRINT_FILE
from openfast_ctrl.discon.log import with_log
from openfast_ctrl.errors import RunError
from openfast_ctrl.plants.interface import Plant, Scenario
from openfast_ctrl.runtime.outcome import controller_outcome
from openfast_ctrl.runtime.system import ControlSystem
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.result import RunResult
from openfast_ctrl.simulation.summary import summarise
from openfast_ctrl.support.isolation import isolated
from openfast_ctrl.support.types import Progress
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.units import DEGREE, RPM


def simulate(case: Case, plant: Plant, folder: Path, progress: Progress = lambda time: None) -> RunResult:
    """Run a case in an empty `folder` of its own, which is left with the deck and the logs."""
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    case = replace(case, turbine=plant.model_of(case.turbine))
    scenario = case.scenario()
    plant.check(scenario)
    progress(0.0)
    system = ControlSystem.for_run(
        case.controller, case.turbine, scenario.wind, case.duration, case.output_step
    )
    job = partial(_timed, plant, scenario, system, folder)
    try:
        exposed = case.controller.is_library and plant.name != "openfast"
        series, seconds = isolated(job, folder / PRINT_FILE, progress) if exposed else job(progress)
    except RunError:
        controller_outcome(folder)  # the controller's own account is the fuller one
        raise
    extras = controller_outcome(folder)
    logged = with_log(series, folder)
    summary = summarise(case, plant, logged) | {
        "simulation_seconds": seconds,
        "start": {
            "rotor_speed_rpm": scenario.start.rotor_speed / RPM,
            "pitch_deg": scenario.start.pitch / DEGREE,
        },
        "log_channels": [name for name in logged.channels if name not in series.channels],
    }
    return RunResult(logged, summary | {key: value for key, value in extras.items() if key not in summary})


def _timed(
    plant: Plant, scenario: Scenario, system: ControlSystem, folder: Path, progress: Progress
) -> tuple[Timeseries, float]:
    began = time.perf_counter()
    series = plant.simulate(scenario, system, folder, progress)
    return series, time.perf_counter() - began
