"""A blade section in its flow, and its boundary layer at the trailing edge.

Equation numbers are those of Brooks, Pope and Marcolini, NASA RP-1218 (1989).
"""

from typing import Literal, NamedTuple

import numpy as np

from openfast_ctrl.support.types import Array

SPEED_OF_SOUND = 340.3
VISCOSITY = 1.46e-5
Trip = Literal["none", "light", "heavy"]
_LIGHT_TRIP = 0.6


class Section(NamedTuple):
    """Arrays that broadcast together. The last axis has length 1, and becomes the bands."""

    speed: Array
    attack_deg: Array
    chord: Array
    span: Array
    stall_deg: Array

    @property
    def mach(self) -> Array:
        return self.speed / SPEED_OF_SOUND

    @property
    def reynolds(self) -> Array:
        return self.speed * self.chord / VISCOSITY


class BoundaryLayer(NamedTuple):
    pressure_thickness: Array
    pressure_displacement: Array
    suction_displacement: Array


def boundary_layer(section: Section, trip: Trip) -> BoundaryLayer:
    """Equations 2 to 15. The fits end at 25°, so the layer grows no further."""
    reynolds, attack = section.reynolds, np.minimum(section.attack_deg, 25.0)
    log = np.log10(reynolds)
    thickness = 10 ** ((1.892 if trip == "heavy" else 1.6569) - 0.9045 * log + 0.0596 * log**2)
    displacement = 10 ** ((3.0187 if trip == "none" else 3.411) - 1.5397 * log + 0.1059 * log**2)
    if trip != "none":
        displacement = np.where(reynolds <= 3e5, 0.0601 * reynolds**-0.114, displacement)
    if trip == "heavy":
        attached, separating, stalled = 5.0, 0.381 * 10 ** (0.1516 * attack), 14.296
    else:
        attached, separating, stalled = 7.5, 0.0162 * 10 ** (0.3066 * attack), 52.42
    suction = np.select(
        [attack <= attached, attack <= 12.5],
        [10 ** (0.0679 * attack), separating],
        stalled * 10 ** (0.0258 * attack),
    )
    scale = section.chord * (_LIGHT_TRIP if trip == "light" else 1.0)
    return BoundaryLayer(
        scale * thickness * 10 ** (-0.04175 * attack + 0.00106 * attack**2),
        scale * displacement * 10 ** (-0.0432 * attack + 0.00113 * attack**2),
        scale * displacement * suction,
    )
