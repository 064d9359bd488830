"""From measurements to an observation, and from an action to a demand, each scaled to about ±1."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from openfast_ctrl.blocks.multiblade import to_fixed_frame, to_rotating_frame
from openfast_ctrl.discon.signals import MEASUREMENTS, Demand, Measurements
from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE

OBSERVATION_LIMIT = 100.0
# Beside the measurements' own names: the root moments' multi-blade transform.
_DERIVED = {"root_tilt_yaw": 2}
_ACTION_SIZES = {"pitch": 1, "blade_pitch": 3, "cyclic_pitch": 2, "torque": 1}
_ADDED_PITCH = 3 * DEGREE  # the default reach of an action that is added to a law's
_ADDED_TORQUE = 0.1  # of rated
_HIGHEST_WHOLE_PITCH = 35 * DEGREE  # beyond what cut-out needs

Scaling = tuple[float, float]
Choice = Sequence[str] | Mapping[str, Scaling | None]


def _ranges(turbine: Turbine) -> dict[str, Scaling]:
    """The values that become −1 and 1, in SI units."""
    operation, torque = turbine.operation, turbine.rated_generator_torque
    rotor_torque = torque * turbine.drivetrain.gear_ratio
    speeds = {"generator_speed": turbine.rated_generator_speed, "rotor_speed": operation.rated_rotor_speed}
    return {
        **{name: (0.9 * rated, 1.1 * rated) for name, rated in speeds.items()},
        "azimuth": (0, 2 * math.pi),
        "pitch": (operation.min_pitch, _HIGHEST_WHOLE_PITCH),
        "generator_torque": (0, 2 * torque),
        "electrical_power": (0, 2 * operation.rated_power),
        "shaft_torque": (0, 2 * rotor_torque),
        "root_out_of_plane": (0, 3 * rotor_torque),
        "root_in_plane": (-rotor_torque, 2 * rotor_torque),
        "root_tilt_yaw": (-rotor_torque / 2, rotor_torque / 2),
        **dict.fromkeys(("hub_wind_speed", "preview_speed"), (0, operation.cut_out_wind)),
    }


def _chosen(
    choice: Choice, kind: str, known: Mapping[str, Any], usual: Mapping[str, Scaling]
) -> dict[str, Scaling]:
    given = (
        dict(choice)
        if isinstance(choice, Mapping)
        else dict.fromkeys([choice] if isinstance(choice, str) else choice)
    )
    if not given:
        raise InputError(f"Choose one {kind} or more.")
    chosen = {}
    for name, stated in given.items():
        if name not in known:
            raise unknown(kind, name, known)
        chosen[name] = ends = usual.get(name, (-1, 1)) if stated is None else stated
        if np.shape(ends) != (2,) or not -math.inf < ends[0] < ends[1] < math.inf:
            raise InputError(
                f"The range of the {kind} '{name}' is {ends!r}; it must be (low, high), in SI units."
            )
    return chosen


def _affine(ranges: Mapping[str, Scaling], sizes: Mapping[str, int]) -> tuple[Array, Array]:
    low, high = np.repeat(np.array(list(ranges.values()), float), [sizes[name] for name in ranges], axis=0).T
    return (low + high) / 2, (high - low) / 2


class Observer:
    def __init__(self, turbine: Turbine, observations: Choice) -> None:
        sizes = {name: math.prod(signal.shape) for name, signal in MEASUREMENTS.items()} | _DERIVED
        ranges = _chosen(observations, "observation", sizes, _ranges(turbine))
        self._centre, self._reach = _affine(ranges, sizes)
        ends = np.cumsum([sizes[name] for name in ranges]).tolist()
        self._places = [(name, slice(end - sizes[name], end)) for name, end in zip(ranges, ends, strict=True)]
        self.size = ends[-1]

    def __call__(self, measured: Measurements) -> Array:
        values = np.empty(self.size)
        for name, place in self._places:
            values[place] = tilt_and_yaw(measured) if name in _DERIVED else getattr(measured, name)
        values -= self._centre
        values /= self._reach
        return np.maximum(np.minimum(values, OBSERVATION_LIMIT), -OBSERVATION_LIMIT).astype(np.float32)

    def check(self, measured: Measurements) -> None:
        observed = self(measured)
        if lacking := [name for name, place in self._places if np.isnan(observed[place]).any()]:
            raise InputError(f"Nothing measures '{lacking[0]}' on this plant. A preview needs `lidar`.")


def tilt_and_yaw(measured: Measurements) -> tuple[float, float]:
    return to_fixed_frame(measured.root_out_of_plane, measured.azimuth)


class Actor:
    """`added` says that the actions are added to a law's demand, and so lie about zero."""

    def __init__(self, turbine: Turbine, actions: Choice, added: bool) -> None:
        operation, rated = turbine.operation, turbine.rated_generator_torque
        usual: dict[str, Scaling] = dict.fromkeys(_ACTION_SIZES, (-_ADDED_PITCH, _ADDED_PITCH))
        usual["torque"] = (
            (-_ADDED_TORQUE * rated, _ADDED_TORQUE * rated) if added else (0, operation.max_torque)
        )
        if not added:
            collective = "pitch" if "pitch" in actions else "blade_pitch"
            usual[collective] = operation.min_pitch, _HIGHEST_WHOLE_PITCH
        ranges = _chosen(actions, "action", _ACTION_SIZES, usual)
        if not added and not ("torque" in ranges and ranges.keys() & {"pitch", "blade_pitch"}):
            raise InputError("With no `controller`, the actions must give both 'torque' and a pitch.")
        centre, reach = _affine(ranges, _ACTION_SIZES)
        self._names = [name for name in ranges for _ in range(_ACTION_SIZES[name])]
        self._scales, self.size = list(zip(centre.tolist(), reach.tolist(), strict=True)), len(centre)

    def __call__(self, action: Any, measured: Measurements) -> Demand:
        numbers = np.asarray(action, float).ravel().tolist()
        if len(numbers) != self.size:
            raise InputError(
                f"An action has {self.size} numbers ({', '.join(self._names)}), not {len(numbers)}."
            )
        given: dict[str, list[float]] = {}
        for name, number, (centre, reach) in zip(self._names, numbers, self._scales, strict=True):
            given.setdefault(name, []).append(centre + reach * min(max(number, -1.0), 1.0))
        pitch: Any = given.get("pitch", [0.0])[0]
        if "blade_pitch" in given:
            pitch = np.add(pitch, given["blade_pitch"])
        if "cyclic_pitch" in given:
            pitch = np.add(pitch, to_rotating_frame(*given["cyclic_pitch"], measured.azimuth))
        return Demand(pitch, given.get("torque", [0.0])[0])


@dataclass(frozen=True)
class Policy:
    """A function from observations to actions, as one from measurements to demands."""

    observe: Observer
    act: Callable[[Array], Any]
    demand: Actor

    def __call__(self, measured: Measurements) -> Demand:
        return self.demand(self.act(self.observe(measured)), measured)
