"""Blades and tower as assumed modes, integrated over equal elements as ElastoDyn does."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from openfast_ctrl.support.types import Array
from openfast_ctrl.timeseries.channels import MAX_GAUGES
from openfast_ctrl.units import DEGREE, GRAVITY

# description.py gives a turbine's masses and modes, so it imports this module and cannot be imported here.
Turbine = Any
Mode = Any


class Beam(NamedTuple):
    """Values at the root, the middle of each element, and the tip."""

    position: Array
    mass: Array
    shape: Array
    """(point, mode, direction). A blade's directions are flapwise and edgewise; a tower has one."""
    slope: Array
    shortening: Array
    """(point, mode, mode): a point moves rootwards by ½ qᵀ W q."""
    stiffness: Array
    damping: Array

    @property
    def modal_mass(self) -> Array:
        return np.einsum("p,pid,pjd->ij", self.mass, self.shape, self.shape)

    def at(self, values: Array, positions: Array) -> Array:
        """Any of the fields at other positions, through a polynomial as smooth as the modes are."""
        scaled = 2 * self.position / self.position[-1] - 1
        degree = min(10, len(scaled) - 1, int(2.5 * len(scaled) ** 0.5))
        fit = np.polynomial.chebyshev.chebfit(scaled, values.reshape(len(scaled), -1), degree)
        basis = np.polynomial.chebyshev.chebvander(2 * positions / self.position[-1] - 1, degree)
        return (basis @ fit).reshape(len(positions), *values.shape[1:])


def _integrate(values: Array, step: float) -> Array:
    """From the root to each point, given values at the points."""
    middles = values[1:-1]
    total = np.cumsum(middles, axis=0) * step
    return np.concatenate([np.zeros_like(total[:1]), total - middles * step / 2, total[-1:]])


def _plane_beam(
    length: float, elements: int, mass: Array, bending: Array, modes: tuple[Mode, ...]
) -> tuple[Beam, Array]:
    """The beam and its modes' curvatures. `mass` and `bending` are rows of span fraction and value."""
    step = length / elements
    fraction = np.r_[0, (np.arange(elements) + 0.5) / elements, 1]
    inside = np.r_[0, np.ones(elements), 0] * step
    polynomials = [Polynomial((0, 0, *mode.shape)) for mode in modes]
    shape, slope, curvature = (
        np.transpose([polynomial.deriv(order)(fraction) for polynomial in polynomials]) / length**order
        for order in range(3)
    )
    masses = np.interp(fraction, *mass.T) * inside
    tuner = np.sqrt([mode.stiffness_tuner for mode in modes])
    rigidity = np.interp(fraction, *bending.T) * inside
    stiffness = np.einsum("p,pi,pj->ij", rigidity, curvature, curvature) * np.outer(tuner, tuner)
    # Damping ratios refer to the bare beam, with no tip or tower-top mass.
    frequency = np.sqrt(np.diag(stiffness) / (masses @ shape**2))
    damping = stiffness * 2 * np.array([mode.damping for mode in modes]) / frequency
    shortening = _integrate(np.einsum("pi,pj->pij", slope, slope), step)
    beam = Beam(fraction * length, masses, shape[..., None], slope[..., None], shortening, stiffness, damping)
    return beam, curvature[..., None]


def structural_twist(turbine: Turbine, span: Array) -> Array:
    table = np.array(turbine.blade.structure)
    return np.interp(span / turbine.blade_length, table[:, 0], table[:, 1]) * DEGREE


def gauge_nodes(part: Any) -> tuple[int, ...]:
    """The elements of a blade or tower that have gauges: those stated, or else up to nine, evenly spread."""
    spread = np.linspace(1, part.elements, min(MAX_GAUGES, part.elements))
    return part.gauges or tuple(int(node + 0.5) for node in spread)


@lru_cache(maxsize=8)
def blade_beam(turbine: Turbine) -> Beam:
    """Modes flap 1, flap 2 and edge, whose curvatures turn with the structural twist."""
    blade, length = turbine.blade, turbine.blade_length
    factors = 1, 1, blade.mass_factor, blade.flap_stiffness_factor, blade.edge_stiffness_factor
    table = np.array(blade.structure) * factors
    flap, flapwise = _plane_beam(length, blade.elements, table[:, [0, 2]], table[:, [0, 3]], blade.flap_modes)
    edge, edgewise = _plane_beam(
        length, blade.elements, table[:, [0, 2]], table[:, [0, 4]], (blade.edge_mode,)
    )
    twist = structural_twist(turbine, flap.position)[:, None, None]
    cosine, sine = np.cos(twist), np.sin(twist)
    curvature = np.concatenate(
        [flapwise * np.dstack([cosine, -sine]), edgewise * np.dstack([sine, cosine])], axis=1
    )
    step = length / blade.elements
    slope = _integrate(curvature, step)
    stiffness, damping = np.zeros((2, 3, 3))
    stiffness[:2, :2], stiffness[2:, 2:] = flap.stiffness, edge.stiffness
    damping[:2, :2], damping[2:, 2:] = flap.damping, edge.damping
    shortening = _integrate(np.einsum("pid,pjd->pij", slope, slope), step)
    mass = np.r_[flap.mass[:-1], blade.tip_mass]
    return Beam(flap.position, mass, _integrate(slope, step), slope, shortening, stiffness, damping)


@lru_cache(maxsize=16)
def tower_beam(turbine: Turbine, side_side: bool) -> Beam:
    """Two modes in one direction. The stiffness is net of the tower's own weight."""
    tower = turbine.tower
    factors = 1, tower.mass_factor, tower.fore_aft_stiffness_factor, tower.side_side_stiffness_factor
    table, length = np.array(tower.structure) * factors, tower.height - tower.base_height
    modes = tower.side_side_modes if side_side else tower.fore_aft_modes
    beam, _ = _plane_beam(length, tower.elements, table[:, :2], table[:, [0, 2 + side_side]], modes)
    weight = GRAVITY * np.einsum("p,pij->ij", beam.mass, beam.shortening)
    return beam._replace(stiffness=beam.stiffness - weight)
