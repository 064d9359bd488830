"""From the wind and the blades' motion to the forces on them."""

import math
from typing import Any

from openfast_ctrl.plants.aeroelastic.airfoil import airfoil_forces, arctangent, decay
from openfast_ctrl.plants.aeroelastic.layout import TOWER_STATIONS
from openfast_ctrl.plants.aeroelastic.structure import bending, modal
from openfast_ctrl.plants.aeroelastic.vectors import (
    ZERO,
    Vector,
    add,
    axes_of,
    cross,
    dot,
    get,
    into,
    out_of,
    plus,
    put,
    scaled,
)
from openfast_ctrl.plants.calling import OFF_GRID, RUNNING, TOWER_STRIKE
from openfast_ctrl.support.jit import HOT, INLINE, is_finite, kernel
from openfast_ctrl.turbine.induction import FIRST_PITCH, INFLOW_POINTS, PITCH_POINTS, PITCH_STEP
from openfast_ctrl.wind.sampling import velocity_at


@kernel(**INLINE)
def _near_tower(p: Any, s: Any, place: Vector) -> tuple[float, float, bool]:
    """Potential flow around a cylinder: its two factors, and whether the point is inside the tower."""
    station = (place[2] - p.base_height) / (p.tower_height - p.base_height) * (TOWER_STATIONS - 1)
    if not 0 <= station < TOWER_STATIONS - 1:
        return 0.0, 0.0, False
    i = int(station)
    radius = p.tower_radius[i] + (station - i) * (p.tower_radius[i + 1] - p.tower_radius[i])
    x, y = place[0] - p.tower_shape[i] * s.top[0], place[1] - p.tower_shape[i] * s.top[1]
    distance = x * x + y * y
    strength = p.tower_influence * radius * radius / (distance * distance)
    return strength * (y * y - x * x), -2 * strength * x * y, distance < radius * radius


@kernel(**INLINE)
def _disturbed(air: Vector, along: float, sideways: float) -> Vector:
    u, v, w = air
    return u + along * u + sideways * v, v + sideways * u - along * v, w


@kernel(**HOT)
def meet_wind(p: Any, s: Any, nodes: Any, wind: Any, time: float) -> int:
    """Each node's place and the air's speed through and across its annulus, before induction."""
    top_axes, shaft, apex, spin = axes_of(s.top_axes), get(p.shaft), get(p.apex), get(s.spin)
    apex_velocity = add(get(s.top_velocity), cross(get(s.tower_rate), apex))
    total, struck, outer = ZERO, False, 0.0
    for blade in range(3):
        axes, coned = axes_of(s.pitched[blade]), axes_of(s.coned[blade])
        q, q_rate = modal(s.position, blade), modal(s.velocity, blade)
        flapwise, edgewise = dot(axes[0], coned[0]), dot(axes[1], coned[0])
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            modes, moved = bending(node, q)
            arm = out_of(axes, add(moved, (node.offset[0], node.offset[1], p.hub_radius + node.span)))
            velocity = add(add(apex_velocity, cross(spin, arm)), out_of(axes, out_of(modes, q_rate)))
            slope = flapwise * node.prebend
            for i in range(3):
                slope += q[i] * (flapwise * node.slope[i, 0] + edgewise * node.slope[i, 1])
            put(node.normal, scaled(1 / math.sqrt(1 + slope * slope), plus(coned[0], -slope, coned[2])))
            put(node.position, arm)
            put(node.velocity, velocity)
            node.radius = math.sqrt(max(dot(arm, arm) - dot(arm, shaft) ** 2, 0.0))
            outer = max(outer, node.radius)
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            place = add(get(s.top), out_of(top_axes, add(apex, get(node.position))))
            along, sideways, inside = _near_tower(p, s, place)
            air = velocity_at(wind, time, place[0], place[1], place[2])
            gust = into(top_axes, _disturbed(plus(air, -1.0, get(node.air)), along, sideways))
            node.gust[0], node.gust[1] = dot(gust, get(node.normal)), dot(gust, coned[1])
            put(node.air, air)
            relative = plus(into(top_axes, _disturbed(air, along, sideways)), -1.0, get(node.velocity))
            node.through, node.across = dot(relative, get(node.normal)), dot(relative, coned[1])
            total, struck = add(total, relative), struck or inside
    put(s.disc_wind, scaled(1 / nodes.size, total))
    s.disc_speed, s.outer_radius = dot(get(s.disc_wind), shaft), outer
    return TOWER_STRIKE if struck else RUNNING if is_finite(s.disc_speed) else OFF_GRID


@kernel(**INLINE)
def _induced(table: Any, n: int, node: Any, row: float, through: float, across: float) -> tuple[float, float]:
    """The axial and tangential induction factors that the wake would settle to."""
    axial = tangential = 0.0
    if node.fixed or (through > 0 and across > 0):
        column = (INFLOW_POINTS - 1) * abs(through) / (abs(through) + node.inflow_scale * abs(across) + 1e-9)
        i, j = int(row), int(column)
        for corner in range(4):
            up, aside = corner >> 1, corner & 1
            weight = (row - i if up else 1 + i - row) * (column - j if aside else 1 + j - column)
            axial += weight * table[n, i + up, j + aside, 0]
            tangential += weight * table[n, i + up, j + aside, 1]
    return axial, tangential


@kernel(**HOT)
def _steady_induction(p: Any, s: Any, nodes: Any, table: Any) -> None:
    """Also the change in the induced velocity since the last step, as OpenFAST 4 and 5 take it.

    They form the old value from the old induction factor and the new wind, so the part a × Δwind is
    missing from it. This plant stands in for OpenFAST, so it leaves out the same part, with the factor as
    it was half an OpenFAST step before the middle of this one.
    """
    s.disc_induction = 0.0
    recency = 0.5 - 0.5 * p.openfast_step / p.dt
    for blade in range(3):
        row = min(max((s.pitch[blade] - FIRST_PITCH) / PITCH_STEP, 0.0), PITCH_POINTS - 1.001)
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            factors = _induced(table, n, node, row, node.through, node.across)
            for i, speed in enumerate((node.through, node.across)):
                missing = (node.factors[i] + recency * (factors[i] - node.factors[i])) * node.gust[i]
                node.change[i] = factors[i] * speed - node.steady[i] - missing
                node.factors[i] = factors[i]
                node.steady[i] = node.induced[i] = factors[i] * speed
            s.disc_induction += node.induction_weight * factors[0]


@kernel(**HOT)
def _delay_wake(p: Any, s: Any, nodes: Any, first: bool) -> None:
    """Øye's two filters on the induced velocity (Snel and Schepers, ECN-C-94-107)."""
    slow = p.inflow_time_constant
    if slow == 0:
        braked = (1 - 1.3 * min(s.disc_induction, 0.5)) * max(s.disc_speed, 0.1)
        slow = min(1.1 * s.outer_radius / braked, 100.0)
    follow = 1 - decay(p.dt / slow)
    for blade in range(3):
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            if node.fixed:
                continue
            quick = p.dt / (0.5 * p.dt + slow * (0.39 - 0.26 * (node.radius / s.outer_radius) ** 2))
            for i in range(2):
                node.leading[i] += follow * (node.steady[i] - node.leading[i]) + 0.6 * node.change[i]
                node.wake[i] += quick * (node.leading[i] - node.wake[i])
                if first:
                    node.leading[i] = node.wake[i] = node.steady[i]
                node.induced[i] = node.wake[i]


@kernel(**HOT)
def _find_attack(p: Any, s: Any, nodes: Any) -> None:
    """Pitt and Peters' skewed wake, then each section's speed and angle of attack."""
    sideways = plus(get(s.disc_wind), -s.disc_speed, get(p.shaft))
    drift = math.sqrt(dot(sideways, sideways))
    skew = math.atan2(drift, s.disc_speed)
    # Momentum theory fades out for a rotor that hardly turns.
    tip_speed_ratio = abs(dot(get(s.spin), get(p.shaft)) * s.outer_radius / s.disc_speed)
    wake = 1.0 if tip_speed_ratio > 2 else 0.5 - 0.5 * math.cos(math.pi * max(tip_speed_ratio - 1, 0.0))
    for blade in range(3):
        leeward = (
            15 * math.pi / 32 * dot(get(s.pitched[blade, 2]), sideways) / ((drift + 1e-9) * s.outer_radius)
        )
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            axial = node.induced[0]
            if not node.fixed:
                factor = min(max(axial / (node.through + 1e-9), -1.0), 1.5)
                half = min(0.5 * (0.6 * factor + 1) * skew, math.pi / 4)
                tangent = half * (15 - half * half) / (15 - 6 * half * half)
                axial = factor * node.through * (1 + leeward * node.radius * tangent)
            through, across = node.through - wake * axial, node.across + wake * node.induced[1]
            node.speed = math.sqrt(through * through + across * across) + 1e-9
            node.through, node.across = through, across
            attack = arctangent(through, across) - node.twist - s.pitch[blade]
            node.attack = attack - 2 * math.pi * math.floor(attack / (2 * math.pi) + 0.5)


@kernel(**HOT)
def _sum_forces(p: Any, s: Any, nodes: Any) -> None:
    for blade in range(3):
        axes, trailing, q = axes_of(s.pitched[blade]), get(s.coned[blade, 1]), modal(s.position, blade)
        total = moment = generalised = ZERO
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            scale = 0.5 * p.air_density * node.speed * node.chord * node.width
            downwind = scale * (node.lift * node.across + node.drag * node.through)
            driving = scale * (node.lift * node.through - node.drag * node.across)
            force = plus(scaled(downwind, get(node.normal)), -driving, trailing)
            generalised = add(generalised, into(bending(node, q)[0], into(axes, force)))
            pitching = p.pitching_moment * scale * node.speed * node.chord * node.moment
            moment = plus(
                add(moment, cross(get(node.position), force)), pitching, cross(get(node.normal), trailing)
            )
            total = add(total, force)
        put(s.aero_force[blade], total)
        put(s.aero_moment[blade], moment)
        put(s.aero_modal[blade], generalised)


@kernel(**HOT)
def load_blades(p: Any, s: Any, nodes: Any, induction: Any, polars: Any, first: bool) -> None:
    _steady_induction(p, s, nodes, induction)
    if p.dynamic_inflow:
        _delay_wake(p, s, nodes, first)
    _find_attack(p, s, nodes)
    airfoil_forces(nodes, polars, p.dt, first)
    _sum_forces(p, s, nodes)
