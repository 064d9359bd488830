"""Loads and motion at ElastoDyn's gauges along the blades and the tower, and the tips' acceleration.

They are summed over ElastoDyn's own elements, which costs time, so only a run that asks for them does it.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.plants.aeroelastic import layout, model
from openfast_ctrl.plants.aeroelastic.freedoms import N_BLADES, N_SUPPORT_MODES
from openfast_ctrl.plants.aeroelastic.kinematics import (
    bent,
    blade_modes,
    deflection_angle,
    place_lumps,
    support_motion,
    swayed,
)
from openfast_ctrl.plants.aeroelastic.loads import felt_acceleration
from openfast_ctrl.plants.aeroelastic.outputs import top_loads
from openfast_ctrl.plants.aeroelastic.vectors import (
    UP,
    ZERO,
    Vector,
    add,
    add_scaled,
    axes_of,
    cross,
    get,
    scaled,
    subtract,
    to_local,
    to_parent,
    turned,
    turned_axes,
)
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.induction import blade_nodes
from openfast_ctrl.turbine.structure import gauge_nodes
from openfast_ctrl.units import GRAVITY

_SAMPLES = 4000  # along the blade, to share the nodes' loads out


class Gauges(NamedTuple):
    """Points are the root, the middle of each element and the tip, and a gauge is the index of one."""

    blade_points: Any
    blade_gauges: Any
    outboard: Array
    """(gauge, node, 2): the share of a node's load beyond a gauge, and how far beyond the node it acts."""
    tower_points: Any
    tower_gauges: Any
    lumps: Any


def gauges_of(turbine: Turbine) -> Gauges:
    constants = _constants(turbine)
    return Gauges(*constants, np.zeros((N_BLADES, len(constants[0])), layout.LUMP))


@lru_cache(maxsize=8)
def _constants(turbine: Turbine) -> tuple[Any, Any, Array, Any, Any]:
    points, span = model.blade_elements(turbine), blade_nodes(turbine).span
    on_blade, on_tower = (np.array(gauge_nodes(part), np.int64) for part in (turbine.blade, turbine.tower))
    outboard = np.array([_outboard(span, points["span"], gauge) for gauge in on_blade])
    return points, on_blade, outboard, model.tower_elements(turbine), on_tower


def _outboard(nodes: Array, points: Array, gauge: int) -> Array:
    """As OpenFAST maps the air's load, which is linear between nodes, to ElastoDyn's points.

    It lumps the load at the nodes and the points alike, and gives each lump to the nearest point. Half of
    what the gauge's own point gets is taken to act a quarter of an element beyond it.
    """
    along = nodes[0] + (np.arange(_SAMPLES) + 0.5) / _SAMPLES * (nodes[-1] - nodes[0])
    triangles = np.array([np.interp(along, nodes, peak) for peak in np.eye(len(nodes))])
    lumps = np.union1d(nodes, points)
    nearest = np.abs(lumps[:, None] - points).argmin(axis=1)
    own, beyond = (np.interp(along, lumps, chosen) for chosen in (0.5 * (nearest == gauge), nearest > gauge))
    area = triangles @ (own + beyond)
    moment = (triangles * (along - nodes[:, None])) @ (own + beyond) + triangles @ own * points[1] / 2
    return np.transpose([area / np.maximum(triangles.sum(axis=1), 1e-12), moment / np.maximum(area, 1e-12)])


@kernel(**INLINE)
def _section_axes(pitched: Any, point: Any, q: Any) -> tuple[Vector, Vector, Vector]:
    """The principal axes of a bent section."""
    angle = deflection_angle(point, q)
    cosine, sine = math.cos(point.structural_twist), math.sin(point.structural_twist)
    return (
        to_parent(pitched, turned(angle, (cosine, -sine, 0.0))),
        to_parent(pitched, turned(angle, (sine, cosine, 0.0))),
        to_parent(pitched, turned(angle, UP)),
    )


@kernel(**INLINE)
def _outboard_loads(p: Any, s: Any, w: Any, nodes: Any, gauges: Any, b: int, g: int) -> tuple[Vector, Vector]:
    points, lumps, at = gauges.blade_points, gauges.lumps, gauges.blade_gauges[g]
    place, along, trailing = get(lumps[b, at].position), get(w.pitched[b, 2]), get(w.coned[b, 1])
    # Half of the gauge's own element lies beyond it.
    force = scaled(0.5 * points[at].mass, felt_acceleration(s, lumps[b, at], b))
    moment = scaled(0.5 * points[1].span, cross(along, force))
    for n in range(at + 1, len(points)):
        net = scaled(points[n].mass, felt_acceleration(s, lumps[b, n], b))
        force, moment = add(force, net), add(moment, cross(subtract(get(lumps[b, n].position), place), net))
    for n in range(nodes.shape[1]):
        node, share = nodes[b, n], gauges.outboard[g, n, 0]
        spanwise = cross(get(node.normal), trailing)
        lever = add_scaled(
            subtract(add(get(p.apex), get(node.arm)), place), gauges.outboard[g, n, 1], spanwise
        )
        force = add_scaled(force, share, get(node.force))
        moment = add_scaled(moment, share, add_scaled(cross(lever, get(node.force)), node.pitching, spanwise))
    return force, moment


@kernel(**HOT)
def _blade_gauges(p: Any, s: Any, w: Any, nodes: Any, gauges: Any, row: Any) -> None:
    points, lumps, gravity = gauges.blade_points, gauges.lumps, get(w.gravity)
    place_lumps(p, s, w, points, lumps)
    for b in range(N_BLADES):
        pitched, q = axes_of(w.pitched[b]), blade_modes(s.position, b)
        for g, at in enumerate(gauges.blade_gauges):
            axes, felt = _section_axes(pitched, points[at], q), felt_acceleration(s, lumps[b, at], b)
            force, moment = _outboard_loads(p, s, w, nodes, gauges, b, g)
            i = b, g
            row.SpnFLxb[i], row.SpnFLyb[i], row.SpnFLzb[i] = to_local(axes, force)
            row.SpnMLxb[i], row.SpnMLyb[i], row.SpnMLzb[i] = to_local(axes, moment)
            row.SpnALxb[i], row.SpnALyb[i], row.SpnALzb[i] = to_local(axes, subtract(gravity, felt))
            row.SpnALgxb[i], row.SpnALgyb[i], row.SpnALgzb[i] = to_local(axes, scaled(-1.0, felt))
            row.SpnTDxb[i], row.SpnTDyb[i], row.SpnTDzb[i] = bent(points[at], q, q)[0]
            row.SpnRDxb[i], row.SpnRDyb[i], row.SpnRDzb[i] = deflection_angle(points[at], q)
        axes, felt = _section_axes(pitched, points[-2], q), felt_acceleration(s, lumps[b, -1], b)
        row.TipALxb[b], row.TipALyb[b], row.TipALzb[b] = to_local(axes, subtract(gravity, felt))
        row.TipALgxb[b], row.TipALgyb[b], row.TipALgzb[b] = to_local(axes, scaled(-1.0, felt))


@kernel(**INLINE)
def _tower_acceleration(s: Any, point: Any) -> Vector:
    total = ZERO
    for i in range(N_SUPPORT_MODES):
        total = add_scaled(total, s.acceleration[i], support_motion(point, s.position, i))
        total = add_scaled(total, s.velocity[i], support_motion(point, s.velocity, i))
        total = add_scaled(total, -s.velocity[i], get(point.translation[i]))
    return total


@kernel(**HOT)
def _tower_gauges(p: Any, s: Any, w: Any, gauges: Any, row: Any) -> None:
    points, gravity = gauges.tower_points, scaled(-GRAVITY, UP)
    for g, at in enumerate(gauges.tower_gauges):
        force, moment = top_loads(p, w)
        for n in range(at, len(points)):
            # Half of the gauge's own element lies above it.
            share, raised = (0.5, 0.5 * points[1].height) if n == at else (1.0, 0.0)
            net = scaled(share * points[n].mass, subtract(gravity, _tower_acceleration(s, points[n])))
            lever = add_scaled(swayed(points[n], s.position)[0], points[n].height + raised, UP)
            force, moment = add(force, net), add(moment, cross(lever, net))
        moved, angle = swayed(points[at], s.position)
        axes, place = turned_axes(angle), add_scaled(moved, points[at].height, UP)
        acceleration = _tower_acceleration(s, points[at])
        row.TwHtFLxt[g], row.TwHtFLyt[g], row.TwHtFLzt[g] = to_local(axes, force)
        row.TwHtMLxt[g], row.TwHtMLyt[g], row.TwHtMLzt[g] = to_local(
            axes, subtract(moment, cross(place, force))
        )
        row.TwHtALxt[g], row.TwHtALyt[g], row.TwHtALzt[g] = to_local(axes, acceleration)
        row.TwHtALgxt[g], row.TwHtALgyt[g], row.TwHtALgzt[g] = to_local(axes, subtract(acceleration, gravity))
        row.TwHtTDxt[g], row.TwHtTDyt[g], row.TwHtTDzt[g] = moved
        row.TwHtTPxi[g], row.TwHtTPyi[g], row.TwHtTPzi[g] = add_scaled(place, p.base_height, UP)
        row.TwHtRDxt[g], row.TwHtRDyt[g], row.TwHtRDzt[g] = angle


@kernel(**INLINE)
def fill_gauges(p: Any, s: Any, w: Any, nodes: Any, gauges: Any, row: Any) -> None:
    _blade_gauges(p, s, w, nodes, gauges, row)
    _tower_gauges(p, s, w, gauges, row)
