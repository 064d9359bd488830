"""The cyclic loop's demands at each step.

Pitch duty grows with travel, and a blade's damage with the tenth power of a cycle's range. So the gain is low while
the flap moments stay near their usual value, and rises as the wind threatens a large cycle.
"""

import math
from typing import Any

import numpy as np

from openfast_ctrl.blocks.filters import low_pass
from openfast_ctrl.blocks.limits import clip, ramp
from openfast_ctrl.blocks.multiblade import add_to_blades
from openfast_ctrl.controllers.fatigue_mpc.cyclic import (
    PITCH_DEMAND,
    RIPPLE,
    RIPPLE_DEMAND,
    STATES,
    VECTOR,
    WIND_1P,
    WIND_2P,
)
from openfast_ctrl.controllers.fatigue_mpc.linear import product
from openfast_ctrl.support.jit import HOT, is_finite, kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties

# These were tuned on the NREL 5 MW.
_SHARE_CORNER, _MEAN_RIPPLE_CORNER = 0.25, 0.1  # of the tower's frequency
# Of the flap moment at rated wind: the gain rises from calm to urgent as a blade's excursion goes from one to the other.
_EXCURSIONS, _COLLECTIVE_SHARE = (0.17, 0.7), 2.6
# Of rated speed: the filters' corners for the collective moment, its usual value, and a rising and a falling urgency.
_URGENCY_CORNERS = {"moment_corner": 1.6, "usual_corner": 0.008, "rising_corner": 2.4, "falling_corner": 0.8}
_LEAST_CYCLE = 1e-4  # rad

CYCLIC_STATE = {
    "vector": np.zeros(VECTOR),
    "observer": np.zeros((STATES, VECTOR)),
    "gain": np.zeros((3, STATES)),
    "urgent_gain": np.zeros((3, STATES)),
    "moment_by_wind": np.zeros((1, 1)),
    "max_amplitude": np.zeros((1, 1)),
    "urgency": 0.0,
    "moment": 0.0,
    "usual_moment": 0.0,
    "torque_gain": np.zeros((1, STATES)),
    "amplitude": 0.0,
    "share": 1.0,
    "mean_ripple": 0.0,
}


def fixed_parameters(turbine: Turbine) -> dict[str, float]:
    """Those that are the same in every wind."""
    sway, speed = modal_properties(turbine).side_side.frequency, turbine.operation.rated_rotor_speed
    return {name: share * speed for name, share in _URGENCY_CORNERS.items()} | {
        "share_corner": _SHARE_CORNER * sway,
        "ripple_corner": _MEAN_RIPPLE_CORNER * sway,
        "calm_excursion": _EXCURSIONS[0],
        "urgent_excursion": _EXCURSIONS[1],
        "collective_share": _COLLECTIVE_SHARE,
    }


@kernel(**HOT)
def set_urgency(p: Any, s: Any, moment: float, dt: float) -> None:
    """From 0 to 1, as the wind threatens to take a blade further from its usual flap moment."""
    s.moment = low_pass(s.moment, moment, p.moment_corner, dt)
    s.usual_moment = low_pass(s.usual_moment, moment, p.usual_corner, dt)
    wind = s.vector
    swing = math.hypot(wind[WIND_1P], wind[WIND_1P + 1]) + math.hypot(wind[WIND_2P], wind[WIND_2P + 1])
    excursion = p.collective_share * abs(s.moment - s.usual_moment) + s.moment_by_wind[0, 0] * swing
    wanted = ramp(excursion, p.calm_excursion, p.urgent_excursion)
    s.urgency = low_pass(s.urgency, wanted, p.rising_corner if wanted > s.urgency else p.falling_corner, dt)


@kernel(**HOT)
def _demand(s: Any, row: int) -> float:
    calm = product(s.gain, row, s.vector)
    return calm + s.urgency * (product(s.urgent_gain, row, s.vector) - calm)


@kernel(**HOT)
def add_cyclic_demand(p: Any, s: Any, room: float, m: Any, d: Any) -> float:
    """Adds cyclic pitch that fits in `room`, and returns the torque ripple.

    The cycle is scaled, not clipped, so the collective pitch stays as planned. As it shrinks, the
    generator takes over the tower's damping.
    """
    cosine, sine = _demand(s, 0), _demand(s, 1)
    wanted = math.hypot(cosine, sine)
    fits = clip(min(room, s.max_amplitude[0, 0]) / (wanted + 1e-9), 0.0, 1.0)
    s.share = low_pass(s.share, fits, p.share_corner, m.dt)
    s.amplitude = fits * wanted
    s.vector[PITCH_DEMAND], s.vector[PITCH_DEMAND + 1] = fits * cosine, fits * sine
    add_to_blades(d.pitch, fits * cosine, fits * sine, m.azimuth, 1, 0.0)
    s.vector[RIPPLE_DEMAND] = s.share * _demand(s, 2) + (1 - s.share) * product(s.torque_gain, 0, s.vector)
    ripple = s.vector[RIPPLE]
    s.mean_ripple = low_pass(s.mean_ripple, ripple, p.ripple_corner, m.dt)  # a mean would change the power
    return ripple - s.mean_ripple


@kernel(**HOT)
def fade_out(p: Any, s: Any, m: Any, d: Any) -> None:
    """Adds what is left of the last cycle to the baseline's demand, so that a fallback jolts no blade."""
    for part in (PITCH_DEMAND, PITCH_DEMAND + 1):
        s.vector[part] = low_pass(s.vector[part], 0.0, p.falling_corner, m.dt)
    s.amplitude = math.hypot(s.vector[PITCH_DEMAND], s.vector[PITCH_DEMAND + 1])
    if s.amplitude > _LEAST_CYCLE and not m.first and is_finite(m.azimuth):
        add_to_blades(d.pitch, s.vector[PITCH_DEMAND], s.vector[PITCH_DEMAND + 1], m.azimuth, 1, 0.0)
