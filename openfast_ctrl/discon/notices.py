"""What the chain noticed of a controller's demands. It writes a line for each, the first time."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from openfast_ctrl.errors import OpenfastCtrlWarning

NOTICES_FILE = "controller.notices"
_ASKS = {
    "yaw_rate": "a yaw rate",
    "yaw_torque": "a yaw torque",
    "brake": "the shaft brake",
    "contactor": "the generator's contactor to open",
    "flap": "a flap angle",
    "cable": "a change of cable length",
    "pitch_rate": "a pitch rate (record 46) and no pitch angle",
}


def noticed(folder: Path) -> dict[str, float]:
    """Each notice of the run in `folder`, with the time (s) at which it first held."""
    file = folder / NOTICES_FILE
    lines = file.read_text().splitlines() if file.exists() else []
    return {name: float(time) for name, time in map(str.split, lines)}


def warn_of_ignored(folder: Path, ignored: Mapping[str, str]) -> None:
    """Name each of the `ignored` demands that the controller made. Its value gives the reason and remedy."""
    for name in noticed(folder):
        if name in ignored:
            message = f"The controller demands {_ASKS[name]}, which is ignored: {ignored[name].rstrip('.')}."
            warnings.warn(message, OpenfastCtrlWarning, stacklevel=2)
