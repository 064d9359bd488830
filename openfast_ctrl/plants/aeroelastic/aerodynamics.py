"""From the flow at each node to the forces on the blades."""

import math
from typing import Any

from openfast_ctrl.plants.aeroelastic.freedoms import N_BLADE_MODES, N_BLADES
from openfast_ctrl.plants.aeroelastic.kinematics import blade_modes, mode_motion
from openfast_ctrl.plants.aeroelastic.vectors import (
    ZERO,
    add,
    add_scaled,
    axes_of,
    cross,
    dot,
    get,
    put,
    scaled,
    to_local,
)
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.turbine.induction import MAX_FACTOR, MIN_FACTOR, PITT_PETERS, SKEW_GROWTH

# Between these tip-speed ratios AeroDyn fades momentum theory out, for a rotor that hardly turns.
_NO_WAKE_RATIO, _FULL_WAKE_RATIO = 1.0, 2.0


@kernel(**INLINE)
def arctangent(y: float, x: float) -> float:
    """atan2 to 1e-5 rad (Abramowitz and Stegun, 4.4.47)."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-30)
    square = ratio * ratio
    angle = ratio * (
        0.999866 + square * (-0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351)))
    )
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@kernel(**INLINE)
def _tangent(angle: float) -> float:
    """By a Padé approximant, up to π/4."""
    return angle * (15 - angle * angle) / (15 - 6 * angle * angle)


@kernel(**HOT)
def angles_of_attack(p: Any, s: Any, w: Any, sections: Any, nodes: Any) -> None:
    """Pitt and Peters' skewed wake, then each section's speed and angle of attack."""
    sideways = add_scaled(get(w.disc_wind), -w.disc_speed, get(p.shaft))
    drift = math.sqrt(dot(sideways, sideways))
    skew = math.atan2(drift, w.disc_speed)
    ratio = abs(dot(get(w.spin), get(p.shaft))) * w.outer_radius / (abs(w.disc_speed) + 1e-9)
    wake = (
        1.0 if ratio > _FULL_WAKE_RATIO else 0.5 - 0.5 * math.cos(math.pi * max(ratio - _NO_WAKE_RATIO, 0.0))
    )
    for blade in range(N_BLADES):
        leeward = PITT_PETERS * dot(get(w.pitched[blade, 2]), sideways) / ((drift + 1e-9) * w.outer_radius)
        for n in range(len(sections)):
            node = nodes[blade, n]
            induced = node.induced[0]
            if not sections[n].fixed:
                a = min(max(induced / (node.axial_speed + 1e-9), MIN_FACTOR), MAX_FACTOR)
                half_chi = min(0.5 * (SKEW_GROWTH * a + 1) * skew, math.pi / 4)
                induced = a * node.axial_speed * (1 + leeward * node.radius * _tangent(half_chi))
            axial, tangential = (
                node.axial_speed - wake * induced,
                node.tangential_speed + wake * node.induced[1],
            )
            node.speed = math.sqrt(axial * axial + tangential * tangential) + 1e-9
            node.axial_speed, node.tangential_speed = axial, tangential
            alpha = arctangent(axial, tangential) - sections[n].twist - s.pitch[blade]
            node.alpha = alpha - 2 * math.pi * math.floor(alpha / (2 * math.pi) + 0.5)


@kernel(**HOT)
def blade_forces(p: Any, s: Any, w: Any, sections: Any, nodes: Any) -> None:
    for blade in range(N_BLADES):
        axes, trailing, q = axes_of(w.pitched[blade]), get(w.coned[blade, 1]), blade_modes(s.position, blade)
        total = moment = ZERO
        for i in range(N_BLADE_MODES):
            w.aero_modal[blade, i] = 0.0
        for n in range(len(sections)):
            section, node = sections[n], nodes[blade, n]
            scale = 0.5 * p.air_density * node.speed * section.chord * section.width
            downwind = scale * (node.lift * node.tangential_speed + node.drag * node.axial_speed)
            driving = scale * (node.lift * node.axial_speed - node.drag * node.tangential_speed)
            pitching = p.pitching_moment * scale * node.speed * section.chord * node.moment
            force = add_scaled(scaled(downwind, get(node.normal)), -driving, trailing)
            total, moment = add(total, force), add(moment, cross(get(node.arm), force))
            moment = add_scaled(moment, pitching, cross(get(node.normal), trailing))
            local = to_local(axes, force)
            for i in range(N_BLADE_MODES):
                w.aero_modal[blade, i] += dot(mode_motion(section, q, i), local)
            put(node.force, force)
            node.pitching = pitching
        put(w.aero_force[blade], total)
        put(w.aero_moment[blade], moment)
