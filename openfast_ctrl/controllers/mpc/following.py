"""Carries out a plan's first step at the plant's rate, and hands over to the baseline when there is none."""

from typing import Any

import numpy as np

from openfast_ctrl.blocks.limits import clip, slew
from openfast_ctrl.controllers.baseline import Baseline, baseline_law
from openfast_ctrl.controllers.mpc.energy_model import EnergyModel
from openfast_ctrl.discon.stages import KernelStage
from openfast_ctrl.support.jit import kernel

# Both are set by hand, to be quick beside the speed loop and slow beside the plant's step.
_HANDOVER_SECONDS = 1.0  # over which the baseline fades in or out
_TRACKING_RATE = 5.0  # 1/s, at which the idle baseline's integral follows the plan


def follower_stage(
    model: EnergyModel, baseline: Baseline, sample_time: float, pitch_lead: float
) -> KernelStage:
    """A first-order hold. The planner writes `time`, `fallback`, and both ends of `pitch` and `power`."""
    turbine = model.turbine
    parameters = {
        "sample_time": sample_time,
        "pitch_lead": pitch_lead,
        "min_pitch": model.surfaces.min_pitch,
        "rated_shaft_power": turbine.rated_generator_torque * turbine.rated_generator_speed,
        "max_torque": model.max_torque,
        "baseline": baseline.parameters(turbine),
    }
    state = {
        **dict.fromkeys(("time", "fallback", "baseline_share"), 0.0),
        "pitch": np.zeros((2, 3)),
        "power": np.zeros(2),
        "baseline": baseline.state(turbine),
    }
    channels = {"MpcFallback": ("baseline_share", "-")}
    return KernelStage("follower", parameters, state, channels=channels, kernel=_follow)


@kernel
def _follow(p: Any, s: Any, m: Any, d: Any) -> None:
    baseline_law(p.baseline, s.baseline, m, d)
    share = s.fallback if m.first else slew(s.baseline_share, s.fallback, 1 / _HANDOVER_SECONDS, m.dt)
    s.baseline_share = share
    done = clip((m.time - s.time) / p.sample_time, 0.0, 1.0)
    power = s.power[0] + done * (s.power[1] - s.power[0])
    # Dividing by the raw speed would undamp the drivetrain.
    torque = clip(p.rated_shaft_power * power / max(s.baseline.speed, 1e-3), 0.0, p.max_torque)
    d.torque = torque + share * (d.torque - torque)
    for blade in range(3):
        move = s.pitch[1, blade] - s.pitch[0, blade]
        pitch = max(s.pitch[0, blade] + (done + p.pitch_lead / p.sample_time) * move, p.min_pitch)
        d.pitch[blade] = pitch + share * (d.pitch[blade] - pitch)
    if not s.fallback:  # the idle baseline tracks the plan, so that it can take over without a bump
        planned = (s.pitch[1, 0] + s.pitch[1, 1] + s.pitch[1, 2]) / 3
        s.baseline.pitch.integral += _TRACKING_RATE * (planned - s.baseline.pitch.output) * m.dt
