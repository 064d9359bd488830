"""Takes the runs that earlier parts of a long study kept, where the present code would make the same.

The cache forgets a run at any change of the code. Here the test is by result: a run on OpenFAST stands if its
twin on a built-in plant, made again, has the inputs and the metrics that it had then.
"""

import json
import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.reproduction.experiment import Experiment, Run
from openfast_ctrl.reproduction.files import Study
from openfast_ctrl.simulation.result import SERIES_FILE, SUMMARY_FILE
from openfast_ctrl.support.text import read_text
from openfast_ctrl.support.types import PathLike

# Ours: a tenth of the last digit that a table of changes shows, and far above another processor's rounding.
SAME_WITHIN = 1e-4
_INPUTS = "turbine", "deck_set", "controller", "wind", "window"


def earlier_parts(folders: Iterable[PathLike], studies: Iterable[Study]) -> list[Path]:
    """The folders, if each holds runs that one of the studies can take."""
    parts = [Path(folder).expanduser() for folder in folders]
    names = [study.name for study in studies if study.runs_in_parts]
    if parts and not names:
        raise InputError("Only a study that has `twin` and `keep_runs` can take runs by reuse (--reuse).")
    if empty := [part for part in parts if not any((part / name / "runs").is_dir() for name in names)]:
        raise InputError(f"{empty[0]}, of reuse (--reuse), holds no kept runs of {' or '.join(names)}.")
    return parts


def take_earlier_runs(experiment: Experiment, twin: Experiment, parts: Sequence[Path]) -> None:
    """Where several parts hold a run that stands, the last counts."""
    folders = [part / experiment.study.name for part in reversed(parts)]

    def holders(run: Run) -> list[Path]:
        files = [
            side.place_of(run) / name for side in (experiment, twin) for name in (SUMMARY_FILE, SERIES_FILE)
        ]
        return [folder for folder in folders if all((folder / file).is_file() for file in files)]

    held = {run: found for run in experiment.all_runs() if (found := holders(run))}
    twin.obtain(held)
    outdated = []
    for run, found in held.items():
        standing = (f for f in found if _same(_summary(f / twin.place_of(run)), twin.summaries[run]))
        if folder := next(standing, None):
            kept = folder / experiment.place_of(run)
            experiment.record(run, _summary(kept), kept / SERIES_FILE)
        else:
            outdated.append("{1}/{0}/{2}".format(*run))
    if outdated:
        warnings.warn(
            f"These kept runs are not used, since their inputs have changed or the {twin.plant_name} plant "
            f"now gives other metrics for them: {', '.join(outdated)}.",
            OpenfastCtrlWarning,
            stacklevel=2,
        )


def _same(then: dict[str, Any], now: dict[str, Any]) -> bool:
    """The inputs count too, since the twin may be blind to one, as the reduced plant is to much of a deck."""
    before, after = then["metrics"], now["metrics"]
    return (
        all(then.get(key) == now.get(key) for key in _INPUTS)
        and before.keys() == after.keys()
        and all(math.isclose(before[name], after[name], rel_tol=SAME_WITHIN, abs_tol=1e-9) for name in after)
    )


def _summary(folder: Path) -> dict[str, Any]:
    file = folder / SUMMARY_FILE
    try:
        summary = json.loads(read_text(file, "summary"))
        return summary | {
            "plant": str(summary["plant"]),
            "metrics": {name: float(value) for name, value in summary["metrics"].items()},
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{file} is damaged. Delete its folder, and the run is made again.") from None
