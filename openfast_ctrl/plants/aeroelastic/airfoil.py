"""Unsteady airfoil response: the Beddoes-Leishman model with the changes of Minnema and Pierce.

It is AeroDyn's `UA_Mod` 3, in the symbols of Damiani and Hayman (NREL/TP-5000-66347), and its numbers are
theirs unless noted. The pitching moment is the steady one, since the blades do not twist.
"""

import math
from typing import Any

from openfast_ctrl.plants.aeroelastic.freedoms import N_BLADES
from openfast_ctrl.plants.aeroelastic.lags import SETTLING, deficiency, follow, low_pass
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.turbine.induction import ANGLE_STEP, LAST_ANGLE
from openfast_ctrl.turbine.unsteady import (
    CHORDWISE_OFFSET,
    CUTOUT_WIDTH,
    F_CRITICAL,
    MAX_ANGLE,
    MAX_MACH,
    MIN_SPEED,
    SPEED_OF_SOUND,
)

_ACOUSTIC_SHARE = 0.75  # of the time that sound takes over the chord: the non-circulatory time constants
_LIFT, _DRAG, _MOMENT, _NORMAL, _CHORDWISE = range(5)


@kernel(**INLINE)
def _sine_cosine(angle: float) -> tuple[float, float]:
    """By series, within `MAX_ANGLE`."""
    square = angle * angle
    sine = angle * (1 - square * (1 / 6 - square * (1 / 120 - square / 5040)))
    return sine, 1 - square * (0.5 - square * (1 / 24 - square * (1 / 720 - square / 40320)))


@kernel(**INLINE)
def _look_up(polars: Any, section: Any, angle: float, column: int) -> float:
    place = min(max((angle + math.pi) / ANGLE_STEP, 0.0), LAST_ANGLE)
    airfoil, i = int(section.airfoil), int(place)
    return polars[airfoil, i, column] + (place - i) * (
        polars[airfoil, i + 1, column] - polars[airfoil, i, column]
    )


@kernel(**INLINE)
def _kirchhoff(cn: float, cn_attached: float) -> float:
    """The separation point f, from the steady normal force and its value in attached flow."""
    return min((2 * math.sqrt(max(cn / cn_attached, 0.0)) - 1) ** 2, 1.0) if cn_attached else 1.0


@kernel(**INLINE)
def _semichords_per_second(section: Any, node: Any) -> float:
    return 2 * max(node.speed, MIN_SPEED) * section.over_chord


@kernel(**INLINE)
def _attached_flow(section: Any, flow: Any, node: Any, dt: float) -> None:
    """Shed vorticity, apparent mass and the lag of the leading-edge pressure."""
    mach, ds_dt = min(node.speed / SPEED_OF_SOUND, MAX_MACH), _semichords_per_second(section, node)
    beta_squared = 1 - mach * mach
    beta = math.sqrt(beta_squared)
    cutoff = section.filter_cutoff * ds_dt
    k_alpha = low_pass(flow.alpha_filtered, node.alpha, cutoff, dt)
    alpha = flow.alpha_filtered.value
    x1 = section.a1 * (alpha - follow(flow.alpha_shed1, alpha, section.b1 * beta_squared * ds_dt, dt))
    x2 = section.a2 * (alpha - follow(flow.alpha_shed2, alpha, section.b2 * beta_squared * ds_dt, dt))
    node.alpha_e, node.cn_alpha = alpha - section.alpha0 - x1 - x2, section.c_nalpha / beta

    # q is the pitch rate in chords travelled, and k_q its own rate.
    node.k_q = low_pass(flow.q_filtered, 2 * k_alpha / ds_dt, cutoff, dt)
    compressible = section.c_nalpha * mach * mach * beta * (section.a1 * section.b1 + section.a2 * section.b2)
    by_angle, by_rate = 1 - mach + 0.5 * compressible, 1 - mach + compressible
    acoustic = SPEED_OF_SOUND / _ACOUSTIC_SHARE * section.over_chord
    from_angle = 4 * follow(flow.q_acoustic, flow.q_filtered.value, acoustic * by_angle, dt) / by_angle
    from_rate = 2 * follow(flow.k_q_acoustic, node.k_q, acoustic * by_rate, dt) / (by_rate * ds_dt)
    node.cn_impulsive = _ACOUSTIC_SHARE * (from_angle - from_rate)
    follow(flow.cn_prime, node.cn_alpha * node.alpha_e + node.cn_impulsive, ds_dt * section.over_t_p, dt)


@kernel(**INLINE)
def _separated_flow(section: Any, flow: Any, node: Any, polars: Any, dt: float) -> tuple[float, float]:
    """The normal and chordwise force, with the separation points and the leading-edge vortex lagging."""
    cn_prime, ds_dt = flow.cn_prime.value, _semichords_per_second(section, node)
    alpha_f = min(max(cn_prime / node.cn_alpha + section.alpha0, -MAX_ANGLE), MAX_ANGLE)
    sine, cosine = _sine_cosine(alpha_f)
    f_prime = _kirchhoff(_look_up(polars, section, alpha_f, _NORMAL), cn_prime)
    suction = _look_up(polars, section, alpha_f, _CHORDWISE) * cosine / (cn_prime * sine + 1e-12)
    fc_prime = min((suction + CHORDWISE_OFFSET) ** 2, (1 + CHORDWISE_OFFSET) ** 2)
    f_before = flow.f_normal.value
    f = max(follow(flow.f_normal, f_prime, flow.sigma1 * ds_dt * section.over_t_f0, dt), 0.0)
    f_c = max(follow(flow.f_chordwise, fc_prime, ds_dt * section.over_t_f0, dt), 0.0)

    alpha, cn_circulatory = node.alpha_e + section.alpha0, node.cn_alpha * node.alpha_e
    alpha = min(max(alpha, -MAX_ANGLE), MAX_ANGLE)
    cn_static = _look_up(polars, section, alpha, _NORMAL)
    f_static = _kirchhoff(cn_static, cn_circulatory)
    cn_separated = (cn_static - cn_circulatory * f_static) / (1 - f_static) if f_static < 1 - 1e-6 else 0.0
    # That quotient has a pole where the steady force crosses zero, which a step now and then lands on.
    bound = abs(cn_static) + abs(cn_circulatory)
    cn = node.cn_impulsive + cn_circulatory * f + min(max(cn_separated, -bound), bound) * (1 - f)
    sine, cosine = _sine_cosine(alpha)
    cc = cn_circulatory * sine / cosine * (math.sqrt(f_c) - CHORDWISE_OFFSET)

    c_v = cn_circulatory * (1 - 0.25 * (1 + math.sqrt(f)) ** 2)
    if 0 < dt < SETTLING:  # the vortex switches on and off, so it has no derivative
        growing = flow.q_filtered.value * (flow.alpha_filtered.value - section.alpha0)
        fed = 0.0 if flow.tau_v > section.t_vl and growing > 0 else c_v - flow.c_v
        flow.cn_vortex = max(
            deficiency(flow.cn_vortex, fed, ds_dt * dt * flow.sigma3 * section.over_t_v0), 0.0
        )
        cn += flow.cn_vortex if flow.tau_v > 0 else 0.0
        cc += flow.cn_vortex * node.alpha_e * (1 - flow.tau_v * section.over_t_vl)
        _follow_vortex(section, flow, node, ds_dt * dt, f, f_before, growing)
    flow.c_v = c_v
    return cn, cc


@kernel(**INLINE)
def _follow_vortex(
    section: Any, flow: Any, node: Any, ds: float, f: float, f_before: float, growing: float
) -> None:
    """The vortex's age, and the factors by which the state of the flow speeds up two of the lags."""
    leading_edge = flow.cn_prime.value > section.cn1 or flow.cn_prime.value < section.cn2
    separating, on_chord = f < f_before, 0 < flow.tau_v <= section.t_vl
    if separating:
        flow.sigma1 = (
            2.0 if growing < 0 else 1.0 if not leading_edge else 2.0 if f_before <= F_CRITICAL else 1.75
        )
    else:
        flow.sigma1 = 0.75 if growing > 0 else 0.25 if on_chord else 1.0 if leading_edge else 0.5
    if not separating and node.k_q * (flow.alpha_filtered.value - section.alpha0) < 0:
        flow.sigma3 = 1.0
    elif section.t_vl <= flow.tau_v <= 2 * section.t_vl:
        flow.sigma3 = 3.0 if separating else 4.0
    else:
        flow.sigma3 = 1.0 if growing >= 0 else 2.0 if on_chord else 4.0
    if flow.tau_v > 0 or leading_edge:
        flow.tau_v += ds
    if separating and flow.tau_v >= section.t_vl + 2 * (1 - f) * section.over_st_sh:
        flow.tau_v = 0.0


@kernel(**HOT)
def airfoil_coefficients(sections: Any, flows: Any, nodes: Any, polars: Any, dt: float, first: bool) -> None:
    """Each node's lift, drag and moment. As in AeroDyn, those of a run's `first` step are the polar's."""
    for blade in range(N_BLADES):
        for n in range(len(sections)):
            if sections[n].unsteady:
                _attached_flow(sections[n], flows[blade, n], nodes[blade, n], dt)
    for blade in range(N_BLADES):
        for n in range(len(sections)):
            section, node = sections[n], nodes[blade, n]
            node.lift, node.drag, node.moment = (
                _look_up(polars, section, node.alpha, _LIFT),
                _look_up(polars, section, node.alpha, _DRAG),
                _look_up(polars, section, node.alpha, _MOMENT),
            )
            if not section.unsteady:
                continue
            cn, cc = _separated_flow(section, flows[blade, n], node, polars, dt)
            margin = (min(section.cutout, MAX_ANGLE) - abs(node.alpha)) / CUTOUT_WIDTH
            if margin > 0 and not first:
                weight = 1.0 if margin >= 1 else 0.5 - 0.5 * math.cos(math.pi * margin)
                sine, cosine = _sine_cosine(node.alpha)
                node.lift += weight * (cn * cosine + cc * sine - node.lift)
                node.drag += weight * (cn * sine - cc * cosine + section.cd0 - node.drag)
