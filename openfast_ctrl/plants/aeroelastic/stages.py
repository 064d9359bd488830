"""The plant's equations in the order that they are evaluated. The time loop and `Equations` both call these.

Between `place` and `meet_air` the caller gives the nodes their wind. A step `dt` of 0 changes no state but
the acceleration.
"""

from typing import Any

from openfast_ctrl.plants.aeroelastic.aerodynamics import angles_of_attack, blade_forces
from openfast_ctrl.plants.aeroelastic.airfoil import airfoil_coefficients
from openfast_ctrl.plants.aeroelastic.inflow import place_nodes, relative_inflow
from openfast_ctrl.plants.aeroelastic.kinematics import place_blades, place_lumps, place_tower_top
from openfast_ctrl.plants.aeroelastic.loads import find_loads
from openfast_ctrl.plants.aeroelastic.newmark import correct
from openfast_ctrl.plants.aeroelastic.structure import assemble
from openfast_ctrl.plants.aeroelastic.wake import induce
from openfast_ctrl.support.jit import INLINE, kernel

# Numba puts these in their callers' place, which spares compiling all that they call once more.
_SPLICED = INLINE | {"inline": "always"}


@kernel(**_SPLICED)
def place(m: Any) -> None:
    p, s, w = m.model[0], m.state[0], m.work[0]
    place_tower_top(p, s, w)
    place_blades(p, s, w)
    place_lumps(p, s, w, m.points, m.lumps)
    place_nodes(p, s, w, m.sections, m.nodes)


@kernel(**_SPLICED)
def meet_air(m: Any, wake_dt: float, frozen: bool) -> bool:
    """A `frozen` wake keeps the induced velocities that it has. Returns whether a blade is in the tower."""
    p, s, w = m.model[0], m.state[0], m.work[0]
    struck = relative_inflow(p, w, m.flow, m.nodes)
    if not frozen:
        induce(p, s, w, m.sections, m.flow, m.nodes, m.induction, wake_dt)
    angles_of_attack(p, s, w, m.sections, m.nodes)
    return struck


@kernel(**_SPLICED)
def balance(m: Any, airfoil_dt: float, dt: float, first: bool) -> None:
    p, s, w = m.model[0], m.state[0], m.work[0]
    airfoil_coefficients(m.sections, m.flow, m.nodes, m.polars, airfoil_dt, first)
    blade_forces(p, s, w, m.sections, m.nodes)
    assemble(p, s, w, m.points, m.lumps)
    correct(p, s, w, dt)
    find_loads(p, s, w, m.points, m.lumps)
