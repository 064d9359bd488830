"""Where the blades' nodes are, and the air that they meet before induction."""

import math
from typing import Any

from openfast_ctrl.plants.aeroelastic.freedoms import N_BLADES
from openfast_ctrl.plants.aeroelastic.kinematics import bent, blade_modes, deflection_angle
from openfast_ctrl.plants.aeroelastic.layout import TOWER_STATIONS
from openfast_ctrl.plants.aeroelastic.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    axes_of,
    cross,
    dot,
    get,
    put,
    scaled,
    subtract,
    to_local,
    to_parent,
)
from openfast_ctrl.support.jit import HOT, INLINE, kernel


@kernel(**HOT)
def place_nodes(p: Any, s: Any, w: Any, sections: Any, nodes: Any) -> None:
    """The caller then gives each node the free wind, `air`, at its `place`."""
    top_axes, shaft, apex, spin = axes_of(w.top_axes), get(p.shaft), get(p.apex), get(w.spin)
    apex_velocity = add(get(w.top_velocity), cross(get(w.tower_rate), apex))
    top, outer = get(w.top), 0.0
    for blade in range(N_BLADES):
        axes, coned = axes_of(w.pitched[blade]), axes_of(w.coned[blade])
        q, q_rate = blade_modes(s.position, blade), blade_modes(s.velocity, blade)
        flapwise, edgewise = dot(axes[0], coned[0]), dot(axes[1], coned[0])
        for n in range(len(sections)):
            section, node = sections[n], nodes[blade, n]
            moved, sliding = bent(section, q, q_rate)
            at_rest = section.offset[0], section.offset[1], p.hub_radius + section.span
            arm = to_parent(axes, add(moved, at_rest))
            about_x, about_y, _ = deflection_angle(section, q)
            slope = flapwise * (section.prebend + about_y) - edgewise * about_x
            put(node.normal, scaled(1 / math.sqrt(1 + slope * slope), add_scaled(coned[0], -slope, coned[2])))
            put(node.arm, arm)
            put(node.place, add(top, to_parent(top_axes, add(apex, arm))))
            put(node.velocity, add(add(apex_velocity, cross(spin, arm)), to_parent(axes, sliding)))
            node.radius = math.sqrt(max(dot(arm, arm) - dot(arm, shaft) ** 2, 0.0))
            outer = max(outer, node.radius)
    w.outer_radius = outer


@kernel(**INLINE)
def _near_tower(p: Any, w: Any, place: Vector) -> tuple[float, float, bool]:
    """Potential flow around a cylinder: its two factors, and whether the point is inside the tower."""
    station = (place[2] - p.base_height) / p.top.height * (TOWER_STATIONS - 1)
    if not 0 <= station < TOWER_STATIONS - 1:
        return 0.0, 0.0, False
    i = int(station)
    radius = p.tower_radius[i] + (station - i) * (p.tower_radius[i + 1] - p.tower_radius[i])
    x, y = place[0] - p.tower_shape[i] * w.top[0], place[1] - p.tower_shape[i] * w.top[1]
    distance = x * x + y * y
    strength = p.tower_influence * radius * radius / (distance * distance)
    return strength * (y * y - x * x), -2 * strength * x * y, distance < radius * radius


@kernel(**INLINE)
def _disturbed(air: Vector, along: float, sideways: float) -> Vector:
    u, v, w = air
    return u + along * u + sideways * v, v + sideways * u - along * v, w


@kernel(**HOT)
def relative_inflow(p: Any, w: Any, flows: Any, nodes: Any) -> bool:
    """The air's speed through and along each node's annulus. Returns whether a node is in the tower."""
    top_axes, total, struck = axes_of(w.top_axes), ZERO, False
    for blade in range(N_BLADES):
        trailing = get(w.coned[blade, 1])
        for n in range(nodes.shape[1]):
            flow, node = flows[blade, n], nodes[blade, n]
            along, sideways, inside = _near_tower(p, w, get(node.place))
            air, normal = get(node.air), get(node.normal)
            gust = to_local(top_axes, _disturbed(subtract(air, get(flow.air)), along, sideways))
            relative = subtract(to_local(top_axes, _disturbed(air, along, sideways)), get(node.velocity))
            put(flow.air, air)
            node.gust[0], node.gust[1] = dot(gust, normal), dot(gust, trailing)
            node.axial_speed, node.tangential_speed = dot(relative, normal), dot(relative, trailing)
            total, struck = add(total, relative), struck or inside
    put(w.disc_wind, scaled(1 / nodes.size, total))
    w.disc_speed = dot(get(w.disc_wind), get(p.shaft))
    return struck
