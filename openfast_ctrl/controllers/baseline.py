"""The reference controllers that the others are measured against."""

from typing import Any

from pydantic import NonNegativeFloat, PositiveFloat

from openfast_ctrl.blocks import dampers
from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.blocks.dampers import drivetrain_damper, tower_damper
from openfast_ctrl.blocks.limits import ramp
from openfast_ctrl.blocks.multiblade import collective, set_collective
from openfast_ctrl.blocks.pitch import (
    PITCH_STATE,
    SPEED_STATE,
    filter_speed,
    pitch_demand,
    pitch_parameters,
    speed_filter_corner,
)
from openfast_ctrl.blocks.torque import (
    TORQUE_STATE,
    limit_torque,
    optimal_gain,
    torque_demand,
    torque_parameters,
)
from openfast_ctrl.runtime.base import Controller, NativeController
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE

# The fore-aft damper fades in over this much pitch, so that it costs no energy below rated.
_DAMPER_FADE = 2 * DEGREE


@kernel
def baseline_law(p: Any, s: Any, m: Any, d: Any) -> None:
    filter_speed(p, s, m)
    floor = p.pitch.min_pitch
    torque = torque_demand(p.torque, s.speed, collective(m) if m.first else s.pitch.output)
    torque = limit_torque(p, s, torque, m)
    pitch = pitch_demand(p.pitch, s.pitch, s.speed - p.pitch.speed_setpoint, floor, m)

    nudge = tower_damper(p.fore_aft, s.fore_aft, m.fore_aft_acceleration, m)
    set_collective(d, max(pitch + nudge * ramp(pitch, floor, floor + _DAMPER_FADE), floor))
    damping = tower_damper(p.side_side, s.side_side, m.side_side_acceleration, m)
    damping += drivetrain_damper(p.drivetrain, s.drivetrain, m)
    d.torque = max(torque + damping, 0.0)


class Baseline(NativeController):
    """NREL's five-region torque law and gain-scheduled PI pitch, with optional dampers."""

    torque_gain_factor: PositiveFloat = 1.0
    """On the optimal K of Region 2."""
    constant_power: bool = True
    """In Region 3; otherwise constant torque."""
    pitch_frequency: PositiveFloat | None = None
    """Natural frequency of the speed loop (rad/s)."""
    pitch_damping: PositiveFloat = 0.7
    tower_damper: bool = False
    """Fore-aft by collective pitch and side-side by generator torque."""
    fore_aft_damping: NonNegativeFloat = 0.07
    """The damping ratio that the tower damper adds; 0 turns this half off."""
    side_side_damping: NonNegativeFloat = 0.02
    drivetrain_damper: bool = False
    drivetrain_damping: NonNegativeFloat = 0.07

    law = baseline_law

    def parameters(self, turbine: Turbine) -> dict[str, Any]:
        actuation = Actuation.of(turbine, self.design_context.actuators)
        return {
            "speed_corner": speed_filter_corner(turbine),
            "max_torque_rate": turbine.operation.max_torque_rate,
            "torque": self._torque(turbine),
            "pitch": pitch_parameters(turbine, self.pitch_frequency, self.pitch_damping),
            "fore_aft": dampers.fore_aft_parameters(
                turbine, actuation, self.tower_damper * self.fore_aft_damping
            ),
            "side_side": dampers.side_side_parameters(
                turbine, actuation, self.tower_damper * self.side_side_damping
            ),
            "drivetrain": dampers.drivetrain_parameters(
                turbine, self.drivetrain_damper * self.drivetrain_damping
            ),
        }

    def state(self, turbine: Turbine) -> dict[str, Any]:
        towers = dict.fromkeys(("fore_aft", "side_side"), dampers.TOWER_DAMPER_STATE)
        parts = {"pitch": PITCH_STATE, "drivetrain": dampers.DRIVETRAIN_DAMPER_STATE}
        return {**SPEED_STATE, **TORQUE_STATE, **towers, **parts}

    def _torque(self, turbine: Turbine, transitions: bool = True) -> dict[str, float]:
        gain = self.torque_gain_factor * optimal_gain(turbine)
        return torque_parameters(turbine, gain, constant_power=self.constant_power, transitions=transitions)


def baseline_beside(controller: Controller) -> Baseline:
    """The baseline that another law falls back on, designed for that law's hardware."""
    baseline = Baseline()
    baseline.design_context = controller.design_context
    return baseline


class StandardTorqueControl(Baseline):
    """Standard torque control: bare K ω² below rated, and the baseline's pitch loop above."""

    def _torque(self, turbine: Turbine, transitions: bool = False) -> dict[str, float]:
        return super()._torque(turbine, transitions)
