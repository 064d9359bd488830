"""Linear models as a MAT-file, with the field names of MATLAB's `ss` objects."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from openfast_ctrl.design.margins import ClosedLoop
from openfast_ctrl.linear.model import LinearModel
from openfast_ctrl.linear.systems import System


def write_matlab(file: Path, models: Sequence[LinearModel], closed: Sequence[ClosedLoop], plant: str) -> None:
    """`models` is a struct array over the wind speeds, and so is `controllers` where there are any."""
    content: dict[str, Any] = {"plant": plant}
    content["models"] = _struct_array(
        [
            _fields(model, model.inputs, model.outputs)
            | {"StateName": _cells(model.states), **model.point._asdict()}
            | {"steady_outputs": [model.steady[name] for name in model.outputs]}
            for model in models
        ]
    )
    if closed:
        idle = {((), ()): System(*np.zeros((4, 0, 0)))}
        laws = [law for one in closed for law in (one.probed.laws or idle).items()]
        content["controllers"] = _struct_array(
            [_fields(law, sensors, drives) for (drives, sensors), law in laws]
        )
    savemat(file, content, do_compression=True, oned_as="column")


def _fields(system: System, inputs: Sequence[str], outputs: Sequence[str]) -> dict[str, Any]:
    matrices = {name: getattr(system, name.lower()) for name in "ABCD"}
    return matrices | {"InputName": _cells(inputs), "OutputName": _cells(outputs)}


def _cells(names: Sequence[str]) -> Any:
    return np.array(names, object)


def _struct_array(rows: list[dict[str, Any]]) -> Any:
    array = np.empty(len(rows), [(name, object) for name in rows[0]])
    for number, row in enumerate(rows):
        array[number] = tuple(row.values())
    return array
