"""The multi-blade coordinate transform, and individual pitch loops on it (Bossanyi 2003)."""

import math
from typing import Any

import numpy as np

from openfast_ctrl.support.jit import kernel

BLADE_SPACING = 2 * math.pi / 3

# Rows are the harmonics 1P and 2P; columns are the cosine (tilt) and sine (yaw) axes.
CYCLIC_STATE = {
    "integral": np.zeros((2, 2)),
    "demand": np.zeros((2, 2)),
    "amplitude": 0.0,
    "limited": 0.0,
}


@kernel
def to_fixed_frame(blades: Any, azimuth: float, harmonic: int) -> tuple[float, float]:
    """The cosine and sine parts of three blades' values at a harmonic of the rotor's speed."""
    cosine = sine = 0.0
    for blade in range(3):
        angle = harmonic * (azimuth + blade * BLADE_SPACING)
        cosine += 2 / 3 * blades[blade] * math.cos(angle)
        sine += 2 / 3 * blades[blade] * math.sin(angle)
    return cosine, sine


@kernel
def add_to_blades(
    blades: Any, cosine: float, sine: float, azimuth: float, harmonic: int, lead: float
) -> None:
    """The inverse transform, `lead` radians of the harmonic's own cycle ahead."""
    for blade in range(3):
        angle = harmonic * (azimuth + blade * BLADE_SPACING) + lead
        blades[blade] += cosine * math.cos(angle) + sine * math.sin(angle)


@kernel
def add_cyclic_pitch(p: Any, s: Any, room: float, m: Any, d: Any) -> None:
    """PI loops on the 1P and 2P root moments. `room` is how far a blade may pitch below the collective.

    The cycle is scaled to fit the room and the rate limit rather than clipped, so it stays a sinusoid,
    and the integrators are scaled with it, so they cannot wind up.
    """
    for row in range(2):
        cosine, sine = to_fixed_frame(m.root_out_of_plane, m.azimuth, row + 1)
        for axis, moment in enumerate((cosine, sine)):
            s.integral[row, axis] += (
                p.integral_gain[row] * moment - p.leak[row] * s.integral[row, axis]
            ) * m.dt
            s.demand[row, axis] = s.integral[row, axis] + p.proportional_gain[row] * moment
    first = math.hypot(s.demand[0, 0], s.demand[0, 1])
    second = math.hypot(s.demand[1, 0], s.demand[1, 1])
    rate = abs(m.rotor_speed) * (first + 2 * second)
    scale = min(
        1.0, max(min(room, p.max_amplitude), 0.0) / (first + second + 1e-12), p.max_rate / (rate + 1e-12)
    )
    s.amplitude, s.limited = scale * (first + second), scale < 1
    for row in range(2):
        s.integral[row, 0] *= scale
        s.integral[row, 1] *= scale
        cosine, sine = scale * s.demand[row, 0], scale * s.demand[row, 1]
        add_to_blades(d.pitch, cosine, sine, m.azimuth, row + 1, p.azimuth_offset[row])
