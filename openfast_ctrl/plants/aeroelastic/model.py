"""Fills the kernels' records from a `Turbine` and a start."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from openfast_ctrl.plants.aeroelastic import layout
from openfast_ctrl.plants.interface import Start
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Airfoil, Turbine
from openfast_ctrl.turbine.induction import ANGLES, blade_nodes
from openfast_ctrl.turbine.structure import blade_beam, tower_beam
from openfast_ctrl.units import DEGREE

# Node field -> AeroDyn's name and default.
_UNSTEADY = {
    "a1": ("A1", 0.3),
    "a2": ("A2", 0.7),
    "b1": ("b1", 0.14),
    "b2": ("b2", 0.53),
    "t_f": ("T_f0", 3.0),
    "t_v": ("T_V0", 6.0),
    "t_p": ("T_p", 1.7),
    "t_vl": ("T_VL", 11.0),
    "strouhal": ("St_sh", 0.19),
    "filter": ("filtCutOff", 0.5),
}
_MODES = {
    "fore_aft1": [0],
    "fore_aft2": [1],
    "side_side1": [2],
    "side_side2": [3],
    "drivetrain": [layout.TWIST],
}
_MODES |= {name: [6 + i, 9 + i, 12 + i] for i, name in enumerate(("flap1", "flap2", "edge"))}


def _records(kind: np.dtype[Any], size: Any, **fields: Any) -> Any:
    records = np.zeros(size, kind)
    for name, value in fields.items():
        records[name] = value
    return records


def structure_model(turbine: Turbine, dt: float) -> Any:
    rotor, nacelle, drivetrain, modelling = (
        turbine.rotor,
        turbine.nacelle,
        turbine.drivetrain,
        turbine.modelling,
    )
    shaft = np.array([math.cos(nacelle.shaft_tilt), 0, math.sin(nacelle.shaft_tilt)])
    apex = np.array([0, 0, nacelle.shaft_height]) + nacelle.overhang * shaft
    blade, towers = blade_beam(turbine), [tower_beam(turbine, side_side) for side_side in (False, True)]
    heights = np.linspace(turbine.tower.base_height, turbine.tower.height, layout.TOWER_STATIONS)
    model = _records(
        layout.MODEL,
        1,
        dt=dt,
        openfast_step=turbine.time_step,
        precone=rotor.precone,
        hub_radius=rotor.hub_radius,
        radius=turbine.radius,
        air_density=turbine.air_density,
        **drivetrain.model_dump(exclude={"stiffness", "damping"}),
        hub_inertia=rotor.hub_inertia,
        tower_height=turbine.tower.height,
        base_height=turbine.tower.base_height,
        hub_height=turbine.hub_height,
        dynamic_inflow=modelling.dynamic_inflow,
        inflow_time_constant=modelling.inflow_time_constant or 0,
        tower_influence=modelling.tower_influence,
        pitching_moment=turbine.blade.pitching_moment,
        shaft=shaft,
        apex=apex,
        body_mass=(rotor.hub_mass, nacelle.mass, nacelle.yaw_bearing_mass),
        body_position=(apex + rotor.hub_centre_of_mass * shaft, nacelle.centre_of_mass, (0, 0, 0)),
        tower_slope=np.ravel([beam.slope[-1] for beam in towers]),
        tower_first_moment=np.ravel([beam.mass @ beam.shape[..., 0] for beam in towers]),
        tower_second_moment=np.ravel([(beam.mass * beam.position) @ beam.shape[..., 0] for beam in towers]),
        tower_radius=np.interp(heights, *np.transpose(turbine.tower.outline)) / 2,
        tower_shape=np.interp(heights - heights[0], towers[0].position, towers[0].shape[:, 0, 0]),
        tip_shape=blade.shape[-1],
        free=1,
    )
    for at, beam in ((slice(0, 2), towers[0]), (slice(2, 4), towers[1])):
        model["mass"][0, at, at], model["tower_shortening"][0, at, at] = beam.modal_mass, beam.shortening[-1]
    for first, beam in ((0, towers[0]), (2, towers[1]), (6, blade), (9, blade), (12, blade)):
        at = slice(first, first + len(beam.stiffness))
        model["stiffness"][0, at, at], model["damping"][0, at, at] = beam.stiffness, beam.damping
    model["stiffness"][0, layout.TWIST, layout.TWIST] = drivetrain.stiffness
    model["damping"][0, layout.TWIST, layout.TWIST] = drivetrain.damping
    for name in modelling.locked:
        model["free"][0, _MODES[name]] = 0
    return model


def mass_points(turbine: Turbine) -> Any:
    """A few lumps with the same mass moments as the blade's many elements, up to high order."""
    beam = blade_beam(turbine)
    fraction, mass = _gauss_rule(beam.position / beam.position[-1], beam.mass, layout.MASS_POINTS)
    span = fraction * beam.position[-1]
    bending = {"shape": beam.at(beam.shape, span), "shortening": beam.at(beam.shortening, span)}
    return _records(layout.MASS_POINT, (3, len(span)), span=span, mass=mass, **bending)


def _gauss_rule(points: Array, weights: Array, order: int) -> tuple[Array, Array]:
    """Gaussian quadrature for a discrete weight, by Golub and Welsch (1969)."""
    order = min(order, int(np.count_nonzero(weights)))
    basis, _ = np.linalg.qr(
        np.sqrt(weights)[:, None] * np.polynomial.chebyshev.chebvander(2 * points - 1, order - 1)
    )
    nodes, vectors = np.linalg.eigh(basis.T @ (points[:, None] * basis))
    return nodes, weights.sum() * vectors[0] ** 2


def aerodynamic_nodes(turbine: Turbine) -> Any:
    nodes, beam = blade_nodes(turbine), blade_beam(turbine)
    # The induction that sets the wake's time constant is taken around 70 % of the radius.
    nearness = np.maximum(1 - ((nodes.radius / nodes.radius[-1] - 0.7) / 0.1) ** 2, 0) ** 3 + 1e-12
    records = _records(
        layout.NODE,
        (3, len(nodes.span)),
        **{
            name: getattr(nodes, name)
            for name in ("span", "width", "chord", "twist", "inflow_scale", "airfoil")
        },
        **{name: beam.at(getattr(beam, name), nodes.span) for name in ("shape", "slope", "shortening")},
        offset=nodes.offsets,
        prebend=np.tan(np.radians(turbine.blade.curve_deg or 0)),
        induction_weight=nearness / nearness.sum() / 3,
        fixed=(nodes.span == 0) | (nodes.span == nodes.span[-1]),
    )
    for index, airfoil in enumerate(turbine.airfoils.values()):
        constants = _unsteady_constants(airfoil, nodes.polars[index])
        lifting = (
            bool(airfoil.unsteady) and constants["slope_n"] > 0 and np.ptp(nodes.polars[index, :, 0]) > 0
        )
        for name, value in (
            constants | {"unsteady": lifting and turbine.modelling.unsteady_airfoils}
        ).items():
            records[name][:, nodes.airfoil == index] = value
    return records


def _unsteady_constants(airfoil: Airfoil, polar: Array) -> dict[str, float]:
    """The airfoil's own constants; what it leaves out comes from its polar."""
    given, attached = airfoil.unsteady, np.abs(ANGLES) < 20 * DEGREE
    angle, lift, drag = ANGLES[attached], polar[attached, 0], polar[attached, 1]
    central = np.abs(angle) < 5 * DEGREE
    slope, at_zero = np.polyfit(angle[central], lift[central], 1)
    return {
        "alpha0": given["alpha0"] * DEGREE if "alpha0" in given else -at_zero / max(slope, 1.0),
        "slope_n": given.get("C_nalpha", slope),
        "cd0": given.get("Cd0", drag.min()),
        "cn1": given.get("Cn1", lift.max()),
        "cn2": given.get("Cn2", lift.min()),
        "cutout": given.get("UACutout", 45.0) * DEGREE,
        **{field: given.get(name, default) for field, (name, default) in _UNSTEADY.items()},
    }


@lru_cache(maxsize=8)
def polar_tables(turbine: Turbine) -> Array:
    """Lift, drag, moment, and the normal and chordwise force net of the zero-lift drag."""
    polars, cosine, sine = blade_nodes(turbine).polars, np.cos(ANGLES), np.sin(ANGLES)
    friction = [
        _unsteady_constants(*pair)["cd0"] for pair in zip(turbine.airfoils.values(), polars, strict=True)
    ]
    lift, drag = polars[..., 0], polars[..., 1] - np.array(friction)[:, None]
    return np.dstack([polars, lift * cosine + drag * sine, lift * sine - drag * cosine])


def initial_state(model: Any, start: Start) -> Any:
    state = _records(layout.STATE, 1, pitch=start.pitch)
    cosine, sine = math.cos(start.pitch), math.sin(start.pitch)
    tip = np.array([[cosine, -sine], [sine, cosine]]) @ (start.blade_out_of_plane, start.blade_in_plane)
    flap, edge = np.linalg.solve(model["tip_shape"][0, [0, 2]].T, tip)
    position = [start.tower_fore_aft, 0, start.tower_side_side, 0, 0, 0, *[flap, 0, edge] * 3]
    state["position"] = position * model["free"]
    state["velocity"][0, layout.GENERATOR] = start.rotor_speed
    return state
