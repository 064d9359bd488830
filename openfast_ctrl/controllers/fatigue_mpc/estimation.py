"""Steps both Kalman filters, and starts them when the plan takes over."""

import math
from typing import Any

from openfast_ctrl.blocks.filters import filter_step
from openfast_ctrl.blocks.limits import clip
from openfast_ctrl.blocks.multiblade import collective as collective_pitch
from openfast_ctrl.blocks.multiblade import to_fixed_frame
from openfast_ctrl.controllers.fatigue_mpc import blade, collective, cyclic
from openfast_ctrl.controllers.fatigue_mpc.blade import VALUE, look_up_loads
from openfast_ctrl.controllers.fatigue_mpc.collective import (
    BRAKING,
    LEAST_WIND,
    MEAN_WIND,
    MOST_WIND,
    PITCH,
    PITCH_DEMAND,
    POWER,
    POWER_DEMAND,
    SPEED,
    STEADY_LOADS,
    TOWER,
    wind_of,
)
from openfast_ctrl.controllers.fatigue_mpc.linear import (
    advance,
    advance_closely,
    blend,
    product,
    schedule_place,
)
from openfast_ctrl.controllers.fatigue_mpc.planner import STAGES
from openfast_ctrl.controllers.fatigue_mpc.speed_floor import follow_floor
from openfast_ctrl.controllers.fatigue_mpc.strokes import cyclic_share
from openfast_ctrl.controllers.fatigue_mpc.watch import balance
from openfast_ctrl.support.jit import HOT, kernel

# The first wind estimate. These are set by hand, and matter for only the first seconds.
_PITCHED = 0.01  # rad above the least pitch
_AT_SPEED = 0.95  # of rated
_ANEMOMETER_ERROR = 0.25  # how far the rotor's wind may lie from the hub's, as a share of it
_SEARCH_STEP = 0.05  # m/s


@kernel(**HOT)
def schedule(p: Any, s: Any) -> None:
    """Blends the models, the prices and the gains for the present wind."""
    point, share = schedule_place(p.winds, s.scheduled_wind)
    blend(p.collective.observer if s.previewing else p.blind.observer, point, share, s.observer)
    blend(p.collective.step if s.previewing else p.blind.step, point, share, s.planner.step)
    blend(p.collective.settled, point, share, s.settled)
    blend(p.collective.midway_pitch, point, share, s.planner.midway_pitch)
    blend(p.collective.stored_speed, point, share, s.planner.stored_speed)
    blend(p.cost_weights, point, share, s.planner.cost_weights)
    blend(p.cyclic.observer, point, share, s.cyclic.observer)
    blend(p.cyclic.gain, point, share, s.cyclic.gain)
    blend(p.cyclic.urgent_gain, point, share, s.cyclic.urgent_gain)
    blend(p.cyclic.moment_by_wind, point, share, s.cyclic.moment_by_wind)
    blend(p.cyclic.max_amplitude, point, share, s.cyclic.max_amplitude)
    s.cyclic.max_amplitude[0, 0] *= cyclic_share(p.strokes, s.scheduled_wind, s.mean_wind)
    blend(p.cyclic.torque_gain, point, share, s.cyclic.torque_gain)


@kernel(**HOT)
def _load_blades(p: Any, s: Any) -> None:
    look_up_loads(p.tables, s.wind, s.vector[SPEED], s.vector[PITCH], s.loads)
    for load in range(blade.LOADS):
        s.vector[STEADY_LOADS + load] = s.loads[load, VALUE]


@kernel(**HOT)
def take_over(p: Any, s: Any, preview: float, m: Any) -> None:
    """Start the estimates and the plan from a turbine that is taken to be steady."""
    vector, speed = s.vector, m.generator_speed / p.gear_ratio
    for i in range(collective.VECTOR):
        vector[i] = 0.0
    for i in range(cyclic.VECTOR):
        s.cyclic.vector[i] = 0.0
    s.fore_aft_washout.started = s.side_side_washout.started = False
    vector[SPEED] = speed
    vector[PITCH] = vector[PITCH_DEMAND] = clip(collective_pitch(m), p.planner.min_pitch, p.planner.max_pitch)
    # The hub's anemometer sees one point. A pitched rotor at speed is at rated power, which says more.
    s.wind = preview if s.previewing else m.hub_wind_speed
    s.wind = s.wind if s.wind > LEAST_WIND else speed / p.planner.best_speed
    if vector[PITCH] > p.planner.min_pitch + _PITCHED and speed > _AT_SPEED * p.planner.rated_speed:
        s.wind, most = (1 - _ANEMOMETER_ERROR) * s.wind, (1 + _ANEMOMETER_ERROR) * s.wind
        _load_blades(p, s)
        while s.wind < most and 3 * s.loads[blade.TORQUE, VALUE] * speed < p.planner.rated_power:
            s.wind += _SEARCH_STEP
            _load_blades(p, s)
    _load_blades(p, s)
    vector[MEAN_WIND], s.scheduled_wind = s.wind - preview, s.wind
    s.mean_wind = s.wind
    s.planner.floor = follow_floor(p.floor, math.inf, s.wind)
    power = (
        3 * s.loads[blade.TORQUE, VALUE] * speed if m.first else m.generator_torque * p.torque_ratio * speed
    )
    vector[POWER] = vector[POWER_DEMAND] = clip(power / p.planner.rated_power, 0.0, 1.0)
    schedule(p, s)
    for i in range(POWER - TOWER):
        vector[TOWER + i] = product(s.settled, i, vector[STEADY_LOADS:])
    s.planner.usual_deflection = vector[TOWER]
    s.cyclic.usual_moment = s.cyclic.moment = s.loads[blade.FLAP_MOMENT, VALUE] / p.rated_moment
    s.planner.usual_torque = vector[POWER] * p.planner.rated_speed / speed
    for k in range(STAGES):
        s.planner.inputs[k, 0], s.planner.inputs[k, 1] = vector[PITCH], vector[POWER]


@kernel(**HOT)
def read_flap_moments(p: Any, s: Any, m: Any) -> None:
    for i in range(3):
        moment = m.root_out_of_plane[i] * math.cos(m.pitch[i]) + m.root_in_plane[i] * math.sin(m.pitch[i])
        s.flap_moments[i] = moment / p.rated_moment
    balance(s.watch, s.flap_moments, p.imbalance_corner, m)


@kernel(**HOT)
def observe(p: Any, s: Any, preview: float, m: Any) -> None:
    vector, other = s.vector, s.cyclic.vector
    tilt, yaw = to_fixed_frame(s.flap_moments, m.azimuth, 1)
    vector[BRAKING] = m.generator_torque * p.torque_ratio
    vector[collective.SEEN_SPEED] = m.generator_speed / p.gear_ratio
    vector[collective.SEEN_PITCH] = collective_pitch(m)
    vector[collective.SEEN_ACCELERATION] = filter_step(s.fore_aft_washout, m.fore_aft_acceleration, m.dt)
    vector[collective.SEEN_MOMENT] = (s.flap_moments[0] + s.flap_moments[1] + s.flap_moments[2]) / 3
    vector[collective.SEEN_TILT] = tilt
    other[cyclic.OTHER_TORQUE] = (
        m.generator_torque / p.rated_torque - s.planner.usual_torque - other[cyclic.RIPPLE]
    )
    other[cyclic.SEEN_PITCH], other[cyclic.SEEN_PITCH + 1] = to_fixed_frame(m.pitch, m.azimuth, 1)
    other[cyclic.SEEN_MOMENT], other[cyclic.SEEN_MOMENT + 1] = tilt, yaw
    other[cyclic.SEEN_ACCELERATION] = filter_step(s.side_side_washout, m.side_side_acceleration, m.dt)

    steps = math.ceil(m.dt / p.longest_step)
    dt = m.dt / steps
    for _ in range(steps):
        _load_blades(p, s)
        advance(s.observer, vector, s.rates, dt)
        collective.turn_3p(vector, vector, vector[SPEED] * dt, (1.0, 1.0))
        advance_closely(s.cyclic.observer, other, s.rates, dt)
        cyclic.turn(other, vector[SPEED] * dt)
        vector[MEAN_WIND] = clip(vector[MEAN_WIND], -MOST_WIND if s.previewing else LEAST_WIND, MOST_WIND)
        s.wind = wind_of(vector, preview)
