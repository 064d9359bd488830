"""The loads on a rigid rotor in a steady, uniform wind."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine import induction
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.induction import blade_nodes, induction_table


class RotorLoads(NamedTuple):
    torque: Any
    thrust: Any
    root_moment: Any
    """Of one blade, out of plane."""


def node_inflow(
    turbine: Turbine, wind: ArrayLike, rotor_speed: ArrayLike, pitch: ArrayLike
) -> tuple[Array, Array, Array]:
    """The flow through and across the disc at each node, and its angle of attack, along a last axis."""
    nodes = blade_nodes(turbine)
    wind, rotor_speed, pitch = (
        np.asarray(x, float)[..., None] for x in np.broadcast_arrays(wind, rotor_speed, pitch)
    )
    through = wind * math.cos(turbine.nacelle.shaft_tilt) * math.cos(turbine.rotor.precone)
    across = rotor_speed * nodes.radius
    factors = _induction(turbine, through / (through + nodes.inflow_scale * across + 1e-12), pitch)
    through, across = through * (1 - factors[..., 0]), across * (1 + factors[..., 1])
    return through, across, np.arctan2(through, across) - nodes.twist - pitch


def node_forces(
    turbine: Turbine, wind: ArrayLike, rotor_speed: ArrayLike, pitch: ArrayLike, nudge: float = 0.0
) -> tuple[Array, Array]:
    """The downwind and driving force at each node, along a last axis.

    `nudge` pitches the blades further while the wake stays as it was.
    """
    through, across, attack = node_inflow(turbine, wind, rotor_speed, pitch)
    return section_forces(turbine, through, across, attack - nudge)


def section_forces(turbine: Turbine, through: Array, across: Array, attack: Array) -> tuple[Array, Array]:
    """The same two forces, in a given flow."""
    nodes = blade_nodes(turbine)
    place = np.clip((attack + math.pi) / induction.ANGLE_STEP, 0, len(induction.ANGLES) - 1.001)
    row, share = place.astype(int), (place % 1)[..., None]
    polar = (1 - share) * nodes.polars[nodes.airfoil, row] + share * nodes.polars[nodes.airfoil, row + 1]
    lift, drag = polar[..., 0], polar[..., 1]
    scale = 0.5 * turbine.air_density * np.hypot(through, across) * nodes.chord * nodes.width
    return scale * (lift * across + drag * through), scale * (lift * through - drag * across)


def rotor_loads(
    turbine: Turbine, wind: ArrayLike, rotor_speed: ArrayLike, pitch: ArrayLike, nudge: float = 0.0
) -> RotorLoads:
    nodes, blades = blade_nodes(turbine), turbine.rotor.blades
    downwind, driving = node_forces(turbine, wind, rotor_speed, pitch, nudge)
    thrust = blades * downwind.sum(axis=-1) * math.cos(turbine.rotor.precone)
    torque = blades * (driving * nodes.radius).sum(axis=-1)
    if turbine.modelling.analytic_power:
        ratio = np.maximum(np.divide(rotor_speed, wind) * turbine.radius, 1e-3)
        lever = 0.5 * turbine.air_density * turbine.swept_area * np.square(wind) * turbine.radius
        torque = lever * analytic_cp(turbine, ratio, np.add(pitch, nudge)) / ratio
    return RotorLoads(torque, thrust, (downwind * nodes.span).sum(axis=-1))


def analytic_cp(turbine: Turbine, tip_speed_ratio: ArrayLike, pitch: ArrayLike) -> Array:
    """Shaltout's equation 3.2, which is Ma's too. It has a pole at −1°, so pitch is held to 0 and above."""
    c1, c2, c3, c4, c5, c6, c7, c8, c9 = turbine.rotor.analytic_cp or (0.0,) * 9
    degrees = np.maximum(np.degrees(pitch), 0.0)
    inverse = 1 / (np.asarray(tip_speed_ratio) + c8 * degrees) - c9 / (degrees**3 + 1)
    return c1 * (c2 * inverse - c3 * degrees - c4 * degrees**c5 - c6) * np.exp(-c7 * inverse)


def _induction(turbine: Turbine, inflow: Array, pitch: Array) -> Array:
    table = induction_table(turbine)
    column = np.clip(inflow, 0, 1 - 1e-9) * (induction.INFLOW_POINTS - 1)
    row = np.clip((pitch - induction.FIRST_PITCH) / induction.PITCH_STEP, 0, induction.PITCH_POINTS - 1.001)
    node, i, j = np.arange(len(table)), row.astype(int), column.astype(int)
    down, along = (row % 1)[..., None], (column % 1)[..., None]
    lower, upper = ((1 - along) * table[node, k, j] + along * table[node, k, j + 1] for k in (i, i + 1))
    return (1 - down) * lower + down * upper
