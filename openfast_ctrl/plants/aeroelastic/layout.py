"""The records that the plant's kernels work on: constants, states and scratch, each apart.

Kernels call the turbine's constants `p`, its state `s` and its scratch `w`. Vectors are in the tower-top
frame, whose origin and axes follow the deflected tower, unless noted.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.plants.aeroelastic.freedoms import (
    N_BLADE_MODES,
    N_BLADES,
    N_DOF,
    N_PARTIALS,
    N_SUPPORT_MODES,
)
from openfast_ctrl.plants.aeroelastic.lags import LAG
from openfast_ctrl.plants.recording import record

MASS_POINTS = 7  # on a blade: their Gauss rule is exact for the product of two modes of sixth order
WEIGHTED_LENGTH = 4 * math.ceil(3 * MASS_POINTS / 4)  # their components, padded for the vector units
TOWER_STATIONS = 33
HUB, NACELLE, YAW_BEARING = range(3)

# Constants

# For a unit of each blade mode: flapwise and edgewise. A point moves rootwards by ½ qᵀ `shortening` q, and
# one that is off the blade's axis moves outwards by `swing` · q.
_BENDING = (
    ("shape slope", (N_BLADE_MODES, 2)),
    ("swing", N_BLADE_MODES),
    ("shortening", (N_BLADE_MODES, N_BLADE_MODES)),
)
BLADE_POINT = record(("span mass root_mass structural_twist", ()), *_BENDING)
# For a unit of each support mode, in ground axes. The height is above the tower's base.
TOWER_POINT = record(
    ("height mass", ()),
    ("translation rotation", (N_SUPPORT_MODES, 3)),
    ("shortening", (N_SUPPORT_MODES, N_SUPPORT_MODES)),
)

MODEL = record(
    ("precone hub_radius radius air_density gear_ratio gearbox_efficiency generator_efficiency", ()),
    ("hub_inertia generator_inertia base_height hub_height tower_mass shaft_gauge", ()),
    ("dynamic_inflow tau1 tower_influence pitching_moment factor_recency", ()),
    ("shaft apex imu body_mass", 3),
    ("body_position", (3, 3)),
    ("top", TOWER_POINT),
    ("tip", BLADE_POINT),
    ("tower_first_moment tower_second_moment", (N_SUPPORT_MODES, 3)),  # Σ m φ and Σ m h φ
    ("tower_radius tower_shape", TOWER_STATIONS),
    ("mass damping stiffness", (N_DOF, N_DOF)),  # the constant parts
    ("free", N_DOF),
)

# Division is slow, so a section holds the reciprocals of these too.
DIVISORS = ("chord", "t_f0", "t_v0", "t_p", "t_vl", "st_sh")
SECTION = record(
    ("span width chord twist inflow_scale induction_weight prebend airfoil fixed unsteady", ()),
    ("offset", 2),
    *_BENDING,
    ("alpha0 c_nalpha cd0 cn1 cn2 a1 a2 b1 b2 t_f0 t_v0 t_p t_vl st_sh cutout filter_cutoff", ()),
    (" ".join(f"over_{name}" for name in DIVISORS), ()),
)

# States

STATE = record(("position velocity acceleration", N_DOF), ("pitch", N_BLADES), ("torque brake", ()))

WAKE_LAGS = dict.fromkeys(
    ("reduced_axial", "reduced_tangential", "induced_axial", "induced_tangential"), "m/s"
)
AIRFOIL_LAGS = {
    **dict.fromkeys(("alpha_filtered", "alpha_shed1", "alpha_shed2"), "rad"),
    **{"q_filtered": "-", "q_acoustic": "-", "k_q_acoustic": "1/s"},
    **dict.fromkeys(("cn_prime", "f_normal", "f_chordwise"), "-"),
}
# The air at a node: its lags, and what the step before left for the wake's lead term and for the vortex.
FLOW = record(
    (" ".join(WAKE_LAGS | AIRFOIL_LAGS), LAG),
    ("air", 3),
    ("factors", 2),
    ("cn_vortex c_v tau_v sigma1 sigma3", ()),
)

# Scratch

WORK = record(
    ("force brake_response", N_DOF),
    ("matrix", (N_DOF, N_DOF)),
    ("weighted", (N_PARTIALS + 1, WEIGHTED_LENGTH)),  # one blade's partials and bias, times √mass
    ("disc_speed disc_induction outer_radius brake_torque", ()),
    ("gravity spin tower_rate top_velocity disc_wind", 3),
    ("top top_angle hub_wind fixed_wind", 3),  # in ground axes
    ("top_axes", (3, 3)),  # likewise
    ("translation rotation", (N_SUPPORT_MODES, 3)),  # of the tower top, for a unit of each mode
    ("coned pitched", (N_BLADES, 3, 3)),  # each blade's axes
    ("aero_force aero_moment", (N_BLADES, 3)),  # moments about the apex
    ("aero_modal", (N_BLADES, N_BLADE_MODES)),
    ("root_force root_moment", (N_BLADES, 3)),
    ("top_acceleration top_angular_acceleration shaft_force shaft_moment yaw_force yaw_moment", 3),
)

# A lump of blade mass. `partials` are its velocities for a unit of each freedom that moves it, and
# `bias_acceleration` is gravity less its acceleration when no freedom accelerates.
LUMP = record(("position bias_acceleration", 3), ("partials", (N_PARTIALS, 3)))

NODE = record(
    ("arm normal velocity force", 3),
    ("place air", 3),  # in ground axes
    ("radius axial_speed tangential_speed speed alpha lift drag moment pitching", ()),
    ("gust steady induced", 2),  # axial and tangential
    ("alpha_e cn_alpha cn_impulsive k_q", ()),
)


class Arrays(NamedTuple):
    """All that the equations read and write. `flow`, `lumps` and `nodes` have a row for each blade."""

    model: Any
    points: Any
    sections: Any
    induction: Any
    polars: Any
    state: Any
    flow: Any
    work: Any
    lumps: Any
    nodes: Any


def records(kind: np.dtype[Any], size: Any, **fields: Any) -> Any:
    array = np.zeros(size, kind)
    for name, value in fields.items():
        array[name] = value
    return array
