"""How much of each blade section's noise reaches an observer, on average over a turn."""

import math
from typing import NamedTuple

import numpy as np

from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine

_AZIMUTHS = (np.arange(12) + 0.5) * 2 * math.pi / 12
# Eddies pass the trailing edge at this share of the free stream's speed.
_CONVECTION = 0.8


class Reach(NamedTuple):
    """Directivity over squared distance (NASA RP-1218, appendix B), summed over blades and observers."""

    trailing_edge: Array
    leading_edge: Array
    dipole: Array
    """For wavelengths that are long against the chord."""


def reach(
    turbine: Turbine, radius: Array, setting: Array, mach: Array, observers: Array, carried: Array
) -> Reach:
    """Of sections at `radius`, whose chords are turned out of the rotor's plane by `setting`.

    `setting` and `mach` have the sections on their last axis. `observers` are rows of x, y and z from
    the tower's foot, and `carried` is the share of the sound that the way to each one leaves. Further
    leading axes of `observers` stay apart in the result.
    """
    tilt, cone = turbine.nacelle.shaft_tilt, turbine.rotor.precone
    shaft, up = np.array([[math.cos(tilt), 0, math.sin(tilt)], [-math.sin(tilt), 0, math.cos(tilt)]])
    hub = np.array([turbine.nacelle.overhang * math.cos(tilt), 0, turbine.hub_height])
    cosine, sine, left = np.cos(_AZIMUTHS)[:, None], np.sin(_AZIMUTHS)[:, None], np.array([0, 1, 0])
    outward, forward = cosine * up - sine * left, -sine * up - cosine * left
    spanwise = math.cos(cone) * outward + math.sin(cone) * shaft
    downwind = math.cos(cone) * shaft - math.sin(cone) * outward

    # The last axis runs over observers and azimuths.
    shape = *observers.shape[:-2], 1, -1
    ahead, behind, along = (
        ((observers - hub) @ axis.T).reshape(shape) for axis in (forward, downwind, spanwise)
    )
    along = along - radius[:, None] / math.cos(cone)
    squared_distance = ahead**2 + behind**2 + along**2
    sine, cosine, mach = np.sin(setting)[..., None], np.cos(setting)[..., None], mach[..., None]
    chordwise, normal = sine * behind - cosine * ahead, sine * ahead + cosine * behind

    cos_theta = chordwise / np.sqrt(squared_distance)
    spread = (
        np.repeat(carried, len(_AZIMUTHS), axis=-1).reshape(shape) * turbine.rotor.blades / len(_AZIMUTHS)
    )
    spread = spread / squared_distance * normal**2 / (normal**2 + along**2 + 1e-12)
    doppler = 1 + mach * cos_theta
    return Reach(
        (spread * (1 - cos_theta) / (doppler * (1 + (1 - _CONVECTION) * mach * cos_theta) ** 2)).sum(axis=-1),
        (spread * (1 + cos_theta) / (doppler * doppler * doppler)).sum(axis=-1),
        (spread * (1 - cos_theta**2) / np.square(doppler * doppler)).sum(axis=-1),
    )
