"""Recorded measurements through a controller, with no plant: for debugging a law."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.discon.interface import PRINT_FILE
from openfast_ctrl.discon.log import with_log
from openfast_ctrl.discon.playback import play
from openfast_ctrl.errors import InputError
from openfast_ctrl.runtime.system import ControlSystem
from openfast_ctrl.simulation.settings import HARDWARE, parse_settings
from openfast_ctrl.support.isolation import isolated
from openfast_ctrl.support.paths import output_folder
from openfast_ctrl.support.types import PathLike, Progress
from openfast_ctrl.timeseries.files import read_timeseries
from openfast_ctrl.timeseries.outb import write_outb
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.fields import UniformWind

REPLAY_FILE = "replay.outb"


def replay(
    turbine: PathLike | Turbine,
    controller: Any,
    recording: PathLike | Timeseries,
    *,
    out: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    controller_input: PathLike | None = None,
) -> Timeseries:
    """Feed a recording's channels to a controller, one step a sample, and return what it demands.

    The result has the measurements, `PitchCmd1` to `PitchCmd3`, `PitchCmd`, `TorqueCmd` and the
    controller's log. With `out` it is also written there as `replay.outb`. A Python law runs in this
    process, so a debugger can stop in it.
    """
    series = recording if isinstance(recording, Timeseries) else read_timeseries(recording)
    if "GenSpeed" not in series or len(series.time) < 2:
        raise InputError(
            "A recording needs two samples or more, under OpenFAST's names, GenSpeed among them."
        )
    description, _ = load_turbine(turbine)
    choice = parse_settings(settings, "a replay", HARDWARE).controller(controller, controller_input)
    calm = UniformWind(
        np.array([[0.0, 10, 0, 0, 0, 0, 0, 0, 0]]), description.hub_height, 2 * description.radius
    )
    system = ControlSystem.for_run(choice, description, calm, float(series.time[-1]), log_step=0.0)
    if any(feed.target.startswith("preview") for feed in system.feeds):
        raise InputError(
            f"{choice.label} uses wind preview, which a recording does not hold. Turn its lidar off."
        )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        job = partial(_play, system, series, folder)
        played = (
            isolated(job, folder / PRINT_FILE, lambda time: None)
            if choice.is_library
            else job(lambda time: None)
        )
        result = with_log(played, folder)
    if out is not None:
        write_outb(output_folder(out) / REPLAY_FILE, result)
    return result


def _play(system: ControlSystem, series: Timeseries, folder: Path, progress: Progress) -> Timeseries:
    with system.load(folder, capture_prints=False) as entry:
        return play(entry, series)
