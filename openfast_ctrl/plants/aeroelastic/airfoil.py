"""Unsteady airfoil response: the Beddoes-Leishman model with the changes of Minnema and Pierce.

It is AeroDyn's `UA_Mod` 3, as set out by Damiani and Hayman (NREL/TP-5000-66347). The pitching moment
is the steady one, since the blades do not twist.
"""

import math
from typing import Any

from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.turbine.induction import ANGLE_STEP
from openfast_ctrl.units import DEGREE

_SPEED_OF_SOUND = 335.0
_CUTOUT_WIDTH = 5 * DEGREE
_CHORDWISE_OFFSET = 0.2
_LIFT, _DRAG, _MOMENT, _NORMAL, _CHORDWISE = range(5)


@kernel(**INLINE)
def decay(x: float) -> float:
    """exp(−x) for x ≥ 0: close where it is not yet small, and several times quicker."""
    return 1 / (1 + x * (1 + x * (0.5 + x * (1 / 6 + x / 24))))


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
def _sine_cosine(angle: float) -> tuple[float, float]:
    """By series, within the cut-out angle."""
    square = angle * angle
    sine = angle * (1 - square * (1 / 6 - square * (1 / 120 - square / 5040)))
    return sine, 1 - square * (0.5 - square * (1 / 24 - square * (1 / 720 - square / 40320)))


@kernel(**INLINE)
def _look_up(polars: Any, node: Any, angle: float, column: int) -> float:
    place = min(max((angle + math.pi) / ANGLE_STEP, 0.0), 3599.999)
    airfoil, i = int(node.airfoil), int(place)
    return polars[airfoil, i, column] + (place - i) * (
        polars[airfoil, i + 1, column] - polars[airfoil, i, column]
    )


@kernel(**INLINE)
def _deficiency(previous: float, change: float, elapsed: float) -> float:
    """What a first-order lag still owes after `elapsed` time constants, with the change at mid-step."""
    half = decay(0.5 * elapsed)
    return half * (half * previous + change)


@kernel(**INLINE)
def _separation(normal: float, attached: float) -> float:
    """Kirchhoff's separation point, from the steady normal force and its value in attached flow."""
    return min((2 * math.sqrt(max(normal / attached, 0.0)) - 1) ** 2, 1.0) if attached else 1.0


@kernel(**INLINE)
def _attached_flow(node: Any, dt: float, first: bool) -> None:
    """Shed vorticity and apparent mass."""
    speed = max(node.speed, 1.0)
    mach = min(speed / _SPEED_OF_SOUND, 0.9)
    glauert = 1 - mach * mach
    node.travel = 2 * speed * dt / node.chord
    node.attached = node.slope_n / math.sqrt(glauert)
    if first:
        node.filtered, node.hurry_f, node.hurry_v = node.attack, 1.0, 1.0
    follow = 1 - decay(node.filter * node.travel)
    change = follow * (node.attack - node.filtered)
    node.filtered += change
    node.shed1 = _deficiency(node.shed1, node.a1 * change, node.b1 * glauert * node.travel)
    node.shed2 = _deficiency(node.shed2, node.a2 * change, node.b2 * glauert * node.travel)
    node.effective = node.filtered - node.alpha0 - node.shed1 - node.shed2

    # `rate` is the pitch rate in chords travelled, and `smooth_change` is its own rate.
    rate = 2 * change / node.travel
    more_rate, more_change = (
        follow * (rate - node.smooth_rate),
        follow * ((rate - node.rate) / dt - node.smooth_change),
    )
    node.rate, node.smooth_rate, node.smooth_change = (
        rate,
        node.smooth_rate + more_rate,
        node.smooth_change + more_change,
    )
    compressible = node.slope_n * mach * mach * math.sqrt(glauert) * (node.a1 * node.b1 + node.a2 * node.b2)
    by_angle, by_rate = 1 - mach + 0.5 * compressible, 1 - mach + compressible
    acoustic = dt * _SPEED_OF_SOUND / (0.75 * node.chord)
    node.rate_lag = _deficiency(node.rate_lag, more_rate, acoustic * by_angle)
    node.change_lag = _deficiency(node.change_lag, more_change, acoustic * by_rate)
    node.impulsive = 3 * (node.smooth_rate - node.rate_lag) / by_angle
    node.impulsive -= 0.75 * node.chord / speed * (node.smooth_change - node.change_lag) / by_rate

    potential = node.attached * node.effective + node.impulsive
    more = 0.0 if first else potential - node.potential
    node.pressure_lag, node.potential = (
        _deficiency(node.pressure_lag, more, node.travel / node.t_p),
        potential,
    )


@kernel(**INLINE)
def _separated_flow(node: Any, polars: Any, first: bool) -> tuple[float, float]:
    """The normal and chordwise force, with the separation points and the leading-edge vortex lagging."""
    lagged = node.potential - node.pressure_lag
    angle = min(max(lagged / node.attached + node.alpha0, -1.2), 1.2)
    sine, cosine = _sine_cosine(angle)
    steady = _separation(_look_up(polars, node, angle, _NORMAL), lagged)
    suction = _look_up(polars, node, angle, _CHORDWISE) * cosine / (lagged * sine + 1e-12)
    chordwise = min((suction + _CHORDWISE_OFFSET) ** 2, (1 + _CHORDWISE_OFFSET) ** 2)
    circulatory = node.attached * node.effective
    if first:
        node.separation, node.chordwise = steady, chordwise
    before = node.separation - node.separation_lag
    node.separation_lag = _deficiency(
        node.separation_lag, steady - node.separation, node.travel * node.hurry_f / node.t_f
    )
    node.chordwise_lag = _deficiency(node.chordwise_lag, chordwise - node.chordwise, node.travel / node.t_f)
    node.separation, node.chordwise = steady, chordwise
    point = max(steady - node.separation_lag, 0.0)

    angle = min(max(node.effective + node.alpha0, -1.2), 1.2)
    static = _look_up(polars, node, angle, _NORMAL)
    static_point = _separation(static, circulatory)
    stalled = (static - circulatory * static_point) / (1 - static_point) if static_point < 1 - 1e-6 else 0.0
    # That quotient has a pole where the steady force crosses zero, which a step now and then lands on.
    bound = abs(static) + abs(circulatory)
    stalled = min(max(stalled, -bound), bound)
    normal = node.impulsive + circulatory * point + stalled * (1 - point)
    sine, cosine = _sine_cosine(angle)
    along = (
        circulatory
        * sine
        / cosine
        * (math.sqrt(max(chordwise - node.chordwise_lag, 0.0)) - _CHORDWISE_OFFSET)
    )

    feed = circulatory * (1 - 0.25 * (1 + math.sqrt(point)) ** 2)
    growing = node.smooth_rate * (node.filtered - node.alpha0)
    more = 0.0 if first or (node.vortex_time > node.t_vl and growing > 0) else feed - node.feed
    node.vortex, node.feed = (
        max(_deficiency(node.vortex, more, node.travel * node.hurry_v / node.t_v), 0.0),
        feed,
    )
    normal += node.vortex if node.vortex_time > 0 else 0.0
    along += node.vortex * node.effective * (1 - node.vortex_time / node.t_vl)
    _follow_vortex(node, lagged, point, before, growing)
    return normal, along


@kernel(**INLINE)
def _follow_vortex(node: Any, lagged: float, point: float, before: float, growing: float) -> None:
    """The vortex's age, and the factors by which the state of the flow speeds up the two lags."""
    leading, separating = lagged > node.cn1 or lagged < node.cn2, point < before
    on_chord = 0 < node.vortex_time <= node.t_vl
    if separating:
        node.hurry_f = 2.0 if growing < 0 else 1.0 if not leading else 2.0 if before <= 0.7 else 1.75
    else:
        node.hurry_f = 0.75 if growing > 0 else 0.25 if on_chord else 1.0 if leading else 0.5
    if not separating and node.smooth_change * (node.filtered - node.alpha0) < 0:
        node.hurry_v = 1.0
    elif node.t_vl <= node.vortex_time <= 2 * node.t_vl:
        node.hurry_v = 3.0 if separating else 4.0
    else:
        node.hurry_v = 1.0 if growing >= 0 else 2.0 if on_chord else 4.0
    if node.vortex_time > 0 or leading:
        node.vortex_time += node.travel
    if separating and node.vortex_time >= node.t_vl + 2 * (1 - point) / node.strouhal:
        node.vortex_time = 0.0


@kernel(**HOT)
def airfoil_forces(nodes: Any, polars: Any, dt: float, first: bool) -> None:
    """Each node's lift, drag and moment coefficients."""
    for blade in range(3):
        for n in range(nodes.shape[1]):
            if nodes[blade, n].unsteady:
                _attached_flow(nodes[blade, n], dt, first)
    for blade in range(3):
        for n in range(nodes.shape[1]):
            node = nodes[blade, n]
            node.lift, node.drag = (
                _look_up(polars, node, node.attack, _LIFT),
                _look_up(polars, node, node.attack, _DRAG),
            )
            node.moment = _look_up(polars, node, node.attack, _MOMENT)
            if not node.unsteady:
                continue
            normal, along = _separated_flow(node, polars, first)
            margin = (min(node.cutout, 1.2) - abs(node.attack)) / _CUTOUT_WIDTH
            if margin > 0 and not first:
                weight = 1.0 if margin >= 1 else 0.5 - 0.5 * math.cos(math.pi * margin)
                sine, cosine = _sine_cosine(node.attack)
                node.lift += weight * (normal * cosine + along * sine - node.lift)
                node.drag += weight * (normal * sine - along * cosine + node.cd0 - node.drag)
