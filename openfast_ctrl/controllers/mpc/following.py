"""Carries out a plan's first step at the plant's rate, and hands over to the baseline when there is none."""

from typing import Any

import numpy as np

from openfast_ctrl.blocks.limits import clip, slew
from openfast_ctrl.controllers.baseline import Baseline, baseline_law
from openfast_ctrl.discon.stages import KernelStage
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.turbine.description import Turbine

# Both are set by hand, to be quick beside the speed loop and slow beside the plant's step.
_HANDOVER_SECONDS = 1.0  # over which the baseline fades in or out
_TRACKING_RATE = 5.0  # 1/s, at which the idle baseline's integral follows the plan


def follower_stage(
    turbine: Turbine,
    baseline: Baseline,
    sample_time: float,
    max_torque: float,
    pitch_lead: float | None = None,
) -> KernelStage:
    """It holds a plan's first row, or with a `pitch_lead` (s) ramps from that to the second.

    The planner writes `time`, `fallback`, and both rows of `pitch` and of `load`, which is a torque, or
    with `by_power` an electrical power.
    """
    parameters = {
        "sample_time": sample_time,
        "ramps": pitch_lead is not None,
        "pitch_lead": pitch_lead or 0.0,
        "min_pitch": turbine.operation.min_pitch,
        "efficiency": turbine.drivetrain.generator_efficiency,
        "max_torque": max_torque,
        "baseline": baseline.parameters(turbine),
    }
    state = {
        **dict.fromkeys(("time", "fallback", "baseline_share", "by_power"), 0.0),
        "pitch": np.zeros((2, 3)),
        "load": np.zeros(2),
        "baseline": baseline.state(turbine),
    }
    channels = {"MpcFallback": ("baseline_share", "-")}
    return KernelStage("follower", parameters, state, channels=channels, kernel=_follow)


@kernel
def _follow(p: Any, s: Any, m: Any, d: Any) -> None:
    baseline_law(p.baseline, s.baseline, m, d)
    share = s.fallback if m.first else slew(s.baseline_share, s.fallback, 1 / _HANDOVER_SECONDS, m.dt)
    s.baseline_share = share
    done = p.ramps * clip((m.time - s.time) / p.sample_time, 0.0, 1.0)
    torque = s.load[0] + done * (s.load[1] - s.load[0])
    if s.by_power:  # dividing by the raw speed would undamp the drivetrain
        torque /= p.efficiency * max(s.baseline.speed, 1e-3)
    torque = clip(torque, 0.0, p.max_torque)
    d.torque = torque + share * (d.torque - torque)
    for blade in range(3):
        move = s.pitch[1, blade] - s.pitch[0, blade]
        pitch = max(s.pitch[0, blade] + (done + p.pitch_lead / p.sample_time) * move, p.min_pitch)
        d.pitch[blade] = pitch + share * (d.pitch[blade] - pitch)
    if not s.fallback:  # the idle baseline tracks the plan, so that it can take over without a bump
        row, loop = s.pitch[int(p.ramps)], s.baseline.pitch
        loop.integral += _TRACKING_RATE * ((row[0] + row[1] + row[2]) / 3 - loop.output) * m.dt
