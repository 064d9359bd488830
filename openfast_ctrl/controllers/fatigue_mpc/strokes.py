"""Leaves out short strokes and cyclic pitch below rated wind, since it is reversals that wear a bearing."""

from typing import Any

import numpy as np

from openfast_ctrl.blocks.limits import ramp
from openfast_ctrl.support.jit import HOT, kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import rated_wind_speed
from openfast_ctrl.units import DEGREE

# These were tuned on the NREL 5 MW. Winds are shares of rated, and each pair of them bounds a ramp.
# Strokes (deg) are shorter in the lightest winds, where they follow the best pitch of a rotor that is held at its
# floor. Towards rated wind they fall to nothing, since the speed loop then needs every move.
_LEAST_STROKES = 0.65, 1.15
_WINDS = {
    "growing": (0.55, 0.7),
    "fading": (0.88, 1.0),
    # Cyclic pitch turns a blade back twice in a revolution, so it waits for such a mean wind, or such a gust.
    "cyclic_mean": (0.95, 1.05),
    "cyclic_gust": (1.25, 1.45),
}
_EASING = 1.5  # cheaper pitch soon allows every stroke, so that it can damp the tower in light wind too


def stroke_parameters(turbine: Turbine, pitch_factor: float) -> dict[str, Any]:
    return {name: rated_wind_speed(turbine) * np.array(shares) for name, shares in _WINDS.items()} | {
        "least": np.array(_LEAST_STROKES) * DEGREE * min(pitch_factor, 1.0) ** _EASING,
        "min_pitch": turbine.operation.min_pitch,
    }


@kernel(**HOT)
def first_pitch(p: Any, plan: Any, held: float, direction: float, wind: float) -> tuple[float, float]:
    """The pitch to ask for, and the way that the blades then move. They last moved in `direction`, to `held`.

    They turn back only for a stroke that the plan shows to be long enough, or to return to the least pitch.
    """
    wanted = plan[0, 0]
    if (wanted - held) * direction >= 0:
        return wanted, direction
    stroke = 0.0
    for k in range(len(plan)):
        stroke = max(stroke, (held - plan[k, 0]) * direction)
    returns = direction > 0 and plan[len(plan) // 2, 0] + plan[len(plan) - 1, 0] <= 2 * p.min_pitch
    least = p.least[0] + (p.least[1] - p.least[0]) * ramp(wind, p.growing[0], p.growing[1])
    if returns or stroke >= least * (1 - ramp(wind, p.fading[0], p.fading[1])):
        return wanted, -direction
    return held, direction


@kernel(**HOT)
def cyclic_share(p: Any, wind: float, mean_wind: float) -> float:
    """Of the most cyclic pitch."""
    lasting = ramp(mean_wind, p.cyclic_mean[0], p.cyclic_mean[1])
    return max(lasting, ramp(wind, p.cyclic_gust[0], p.cyclic_gust[1]))
