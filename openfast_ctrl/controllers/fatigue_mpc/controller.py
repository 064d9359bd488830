"""The settings of `fatigue-mpc`, and its design from them and the turbine."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.blocks.dampers import bias_filter, drivetrain_parameters
from openfast_ctrl.controllers.baseline import baseline_beside
from openfast_ctrl.controllers.fatigue_mpc import collective, cyclic, margins
from openfast_ctrl.controllers.fatigue_mpc.blade import PITCH_RANGE, load_tables
from openfast_ctrl.controllers.fatigue_mpc.cost_weights import (
    WeightFactors,
    pitch_reach,
    planner_weights,
    scheduled_weights,
)
from openfast_ctrl.controllers.fatigue_mpc.law import LAW_STATE, NEEDS, fatigue_mpc_law
from openfast_ctrl.controllers.fatigue_mpc.linear import modelled_drive, stacked
from openfast_ctrl.controllers.fatigue_mpc.stopwatch import percentile
from openfast_ctrl.controllers.tuning.base import gain_knob
from openfast_ctrl.controllers.tuning.search import Design, Knob
from openfast_ctrl.discon.stages import Channels, Feed, Stage
from openfast_ctrl.errors import InputError
from openfast_ctrl.runtime.base import NativeController
from openfast_ctrl.runtime.preview import LidarMode, lidar_feeds
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties, speed_above_resonance
from openfast_ctrl.turbine.rotor_tables import best_power_point
from openfast_ctrl.turbine.steady import rated_wind_speed
from openfast_ctrl.units import DEGREE, RPM, TO_SI
from openfast_ctrl.wind.fields import Wind

LoadWeight = Annotated[float, Field(ge=0, le=10)]
EffortWeight = Annotated[float, Field(ge=0.1, le=100)]

# These were tuned on the NREL 5 MW.
_RESONANCE_MARGIN = 1.1  # of 3P over the tower's frequency, at the speed floor
_HIGHEST_FLOOR = 0.75  # of rated speed
_MOST_TORQUE = 1.06  # of rated: the rest of the generator's range is left to the dampers
_CALM_WIND, _AMPLE_WIND = 0.92, 1.06  # of rated: between them, energy left in the rotor loses its worth
_DRIVETRAIN_DAMPING = 0.1  # damping ratio
_WARNING_SHARE = 0.25  # of the usual margins, below which a run warns
_MAX_CYCLIC_PITCH = 8 * DEGREE
_LOWEST_FLOOR = 0.3  # of rated speed, where the tower asks for no floor
_START_SPEED, _STALL_SPEED = 0.7, 0.5  # of the floor: where the planner takes over, and where it gives up
_SHARE_CORNER, _RIPPLE_CORNER = 0.25, 0.1  # of the tower's side-side frequency
# Memories, in stages: of the wind that picks the linear models, and of the loads that count as usual.
_SCHEDULE_MEMORY, _USUAL_MEMORY = 17, 200


class FatigueMpc(NativeController):
    """An economic MPC that prices energy against tower, blade and shaft fatigue, with or without lidar."""

    lidar: LidarMode = "realistic"
    fore_aft_weight: LoadWeight = 1.0
    """Each weight is a factor on the tuned price of its load, which scales with the turbine."""
    side_side_weight: LoadWeight = 1.0
    flap_weight: LoadWeight = 1.0
    shaft_weight: EffortWeight = 1.0
    pitch_weight: EffortWeight = 1.0
    """On pitch rate: more trades load for pitch duty."""
    speed_weight: EffortWeight = 1.0
    speed_floor_rpm: PositiveFloat | None = None
    """By default the turbine's least speed, or the one that keeps 3P a tenth above the tower's frequency."""
    drivetrain_damping: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """The damping ratio that is added, by default up to 0.1."""

    law = fatigue_mpc_law
    channels: ClassVar[Channels] = {
        "WindEst": ("wind", "m/s"),
        "IpcAmpl": ("cyclic.amplitude", "deg"),
        "Planning": ("planning", "-"),
    }

    def feeds(self, turbine: Turbine, wind: Wind, duration: float) -> Sequence[Feed]:
        feeds = lidar_feeds(turbine, wind, duration, self.lidar)
        return [feed for feed in feeds if feed.target == "preview_speed"]

    def check(self, turbine: Turbine) -> None:
        self._design(turbine).warn(turbine, self._knobs(), _WARNING_SHARE)

    def _knobs(self) -> list[Knob]:
        return [gain_knob("drivetrain_damping", self.drivetrain_damping, _DRIVETRAIN_DAMPING), margins.CYCLIC]

    def _factors(self) -> WeightFactors:
        return WeightFactors(*(getattr(self, f"{name}_weight") for name in WeightFactors._fields))

    def _design(self, turbine: Turbine) -> Design:
        if turbine.rotor.blades != 3:
            raise InputError(
                f"fatigue-mpc needs three blades, and {turbine.name} has {turbine.rotor.blades}."
            )
        hardware = Actuation.of(turbine, self.design_context)
        return margins.fast_loop_design(turbine, hardware, self._factors(), self._knobs())

    def parameters(self, turbine: Turbine) -> dict[str, Any]:
        factors, choices = self._factors(), self._design(turbine).choices
        lidar, floor, stage = (
            self.lidar != "none",
            self._speed_floor(turbine),
            collective.stage_length(turbine),
        )
        drive = modelled_drive(Actuation.of(turbine, self.design_context))
        points = collective.design_points(turbine, floor)
        models = stacked([collective.design(turbine, drive, point, lidar) for point in points])
        loops = stacked(
            [
                cyclic.design(
                    turbine,
                    drive,
                    point,
                    margins.restrained_weights(turbine, drive, factors, point.wind, choices),
                )
                for point in points
            ]
        )
        observers = (part["observer"] for part in (models, loops))
        quickest = max(np.abs(np.linalg.eigvals(rows[..., : rows.shape[1]])).max() for rows in observers)
        sway = modal_properties(turbine).side_side.frequency
        corners = {"share_corner": _SHARE_CORNER * sway, "ripple_corner": _RIPPLE_CORNER * sway}
        return {
            "lidar": lidar,
            "sample_time": stage / 2,
            "longest_step": 0.5 / quickest,
            "start_speed": _START_SPEED * floor,
            "gear_ratio": turbine.drivetrain.gear_ratio,
            "torque_ratio": _torque_ratio(turbine),
            "rated_torque": turbine.rated_generator_torque,
            "rated_moment": collective.rated_moment(turbine),
            "schedule_corner": 1 / (_SCHEDULE_MEMORY * stage),
            "usual_corner": 1 / (_USUAL_MEMORY * stage),
            "winds": [point.wind for point in points],
            "tables": load_tables(turbine),
            "collective": models,
            "planner": _planner_limits(turbine, drive, floor) | planner_weights(turbine, factors),
            "cost_weights": np.array(
                [scheduled_weights(turbine, drive, factors, point.wind) for point in points]
            ),
            "cyclic": {**loops, **corners, "max_amplitude": _MAX_CYCLIC_PITCH},
            "drivetrain": drivetrain_parameters(turbine, choices["drivetrain_damping"]),
            "baseline": baseline_beside(self).parameters(turbine),
        }

    def state(self, turbine: Turbine) -> dict[str, Any]:
        washouts = dict.fromkeys(("fore_aft_washout", "side_side_washout"), bias_filter(turbine))
        return LAW_STATE | washouts | {"baseline": baseline_beside(self).state(turbine)}

    def stages(self, turbine: Turbine) -> Sequence[Stage]:
        (self._stage,) = super().stages(turbine)
        return [self._stage]

    def finish(self, folder: Path) -> dict[str, Any]:
        state = self._stage.state
        if lacking := [f"'{name}'" for name, lacks in zip(NEEDS, state["lacking"], strict=True) if lacks]:
            raise InputError(
                f"fatigue-mpc needs {' and '.join(lacking)}, which the plant or recording lacks."
            )
        counts = state["stopwatch"]["counts"]
        solver = {
            "solves": int(counts.sum()),
            "failures": int(state["failures"]),
            "median_ms": percentile(counts, 50) / TO_SI["ms"],
            "p99_ms": percentile(counts, 99) / TO_SI["ms"],
            "sample_ms": float(self._stage.parameters["sample_time"]) / TO_SI["ms"],
        }
        return {"solver": solver}

    def _speed_floor(self, turbine: Turbine) -> float:
        operation = turbine.operation
        if self.speed_floor_rpm is None:
            clear = speed_above_resonance(turbine, _RESONANCE_MARGIN)
            # A stiff tower's resonance lies within the range of speeds, where a floor cannot avoid it.
            avoidable = clear < _HIGHEST_FLOOR * operation.rated_rotor_speed
            return max(
                operation.min_rotor_speed, clear if avoidable else _LOWEST_FLOOR * operation.rated_rotor_speed
            )
        if not 0.2 <= self.speed_floor_rpm / operation.rated_rotor_speed_rpm < 1:
            raise InputError(
                f"'speed_floor_rpm' is {self.speed_floor_rpm:g}. It must be below {turbine.name}'s rated "
                f"{operation.rated_rotor_speed_rpm:g} rpm, and at least a fifth of that."
            )
        return self.speed_floor_rpm * RPM


def _torque_ratio(turbine: Turbine) -> float:
    return turbine.drivetrain.gear_ratio / turbine.drivetrain.gearbox_efficiency


def _planner_limits(turbine: Turbine, drive: Actuation, floor: float) -> dict[str, float]:
    operation, stage, wind = turbine.operation, collective.stage_length(turbine), rated_wind_speed(turbine)
    power = turbine.rated_generator_torque * _torque_ratio(turbine) * operation.rated_rotor_speed
    return {
        "stage": stage,
        "rated_speed": operation.rated_rotor_speed,
        "rated_power": power,
        "inertia": modal_properties(turbine).drivetrain_inertia / power,
        "best_speed": best_power_point(turbine)[0] / turbine.radius,
        "stall_speed": _STALL_SPEED * floor,
        "least_speed": floor,
        "calm_wind": _CALM_WIND * wind,
        "ample_wind": _AMPLE_WIND * wind,
        "min_pitch": operation.min_pitch,
        "max_pitch": min(operation.max_pitch, operation.min_pitch + PITCH_RANGE),
        "pitch_reach": pitch_reach(drive) + 0.5 * stage * drive.max_pitch_rate,
        "max_torque": min(_MOST_TORQUE, operation.max_torque / turbine.rated_generator_torque),
    }
