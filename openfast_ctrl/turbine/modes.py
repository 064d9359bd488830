"""The few inertias and natural frequencies that controllers are designed from. Frequencies are in rad/s."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.turbine.structure import Turbine, blade_beam, tower_beam
from openfast_ctrl.units import GRAVITY

_CALM_MARGIN = 1.2  # of the tower's frequency: a lightly damped mode then amplifies 3P about twice
_HIGHEST_FLOOR = 0.75  # of the rated speed: a floor above it would take most of region 2


class TowerMode(NamedTuple):
    """A first mode, scaled to one metre at the tower top, with rotor and nacelle on it.

    Its modal `mass` (kg), `stiffness` (N/m), structural `damping` (N s/m), `top_slope` (rad/m) and `frequency` (rad/s).
    """

    mass: float
    stiffness: float
    damping: float
    top_slope: float

    @property
    def frequency(self) -> float:
        return math.sqrt(self.stiffness / self.mass)


class ModalProperties(NamedTuple):
    """Hold a turbine's inertias and natural frequencies, as `Turbine.modes` gives them.

    Masses are in kg, inertias in kg m² about the low-speed shaft, and frequencies in rad/s. The blades' are those of a
    rotor at rest. `fore_aft` and `side_side` are the tower's first modes, each with a modal `mass` (kg), `stiffness` (N/m),
    `damping` (N s/m) and `frequency`.

    Example:
        >>> round(oc.read_turbine("nrel5mw").modes.fore_aft.frequency / 6.283, 1)
        0.3
    """

    rotor_mass: float
    rotor_inertia: float
    drivetrain_inertia: float
    """Rotor and generator together, on the low-speed side."""
    fore_aft: TowerMode
    side_side: TowerMode
    drivetrain_frequency: float
    """The lowest torsional mode of the free drivetrain, in which the blades bend edgewise."""
    blade_flap_frequency: float
    blade_edge_frequency: float


@lru_cache(maxsize=8)
def modal_properties(turbine: Turbine) -> ModalProperties:
    rotor, drivetrain, blade = turbine.rotor, turbine.drivetrain, blade_beam(turbine)
    radius = (rotor.hub_radius + blade.position) * math.cos(rotor.precone)
    rotor_mass = rotor.hub_mass + rotor.blades * blade.mass.sum()
    rotor_inertia = rotor.hub_inertia + rotor.blades * blade.mass @ radius**2
    generator_inertia = drivetrain.generator_inertia * drivetrain.gear_ratio**2
    flap, _, edge = np.sqrt(np.diag(blade.stiffness) / np.diag(blade.modal_mass))

    # Generator angle, hub angle and collective edgewise bending.
    coupling = rotor.blades * blade.mass @ (radius * blade.shape[:, 2, 1])
    mass = np.diag([generator_inertia, rotor_inertia, rotor.blades * blade.modal_mass[2, 2]])
    mass[1, 2] = mass[2, 1] = coupling
    stiffness = drivetrain.stiffness * np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 0]])
    stiffness[2, 2] = rotor.blades * blade.stiffness[2, 2]
    torsion = math.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real)[1])

    fore_aft = _tower_mode(turbine, False, rotor_mass, float(rotor_inertia) / 2)
    side_side = _tower_mode(turbine, True, rotor_mass, 0.0)  # the rotor is free to roll
    inertias = float(rotor_inertia), float(rotor_inertia + generator_inertia)
    return ModalProperties(rotor_mass, *inertias, fore_aft, side_side, torsion, flap, edge)


def _tower_mode(turbine: Turbine, side_side: bool, rotor_mass: float, rotor_inertia: float) -> TowerMode:
    beam, nacelle = tower_beam(turbine, side_side), turbine.nacelle
    slope = beam.slope[-1, 0, 0]
    bodies = [
        (nacelle.mass, nacelle.centre_of_mass[0], nacelle.centre_of_mass[2]),
        (rotor_mass, nacelle.overhang, turbine.hub_height - turbine.tower.height),
        (nacelle.yaw_bearing_mass, 0.0, 0.0),
    ]
    mass = beam.modal_mass[0, 0] + rotor_inertia * slope**2
    mass += sum(m * ((1 + slope * z) ** 2 + (0 if side_side else slope * x) ** 2) for m, x, z in bodies)
    weight = GRAVITY * sum(m * (beam.shortening[-1, 0, 0] + z * slope**2) for m, _, z in bodies)
    if weight >= beam.stiffness[0, 0]:
        raise InputError(
            f"The tower of {turbine.name} buckles under its load. Check its stiffness and masses."
        )
    return TowerMode(mass, beam.stiffness[0, 0] - weight, beam.damping[0, 0], slope)


def speed_above_resonance(turbine: Turbine, margin: float) -> float:
    """The rotor speed at which the blades pass at `margin` times the tower's fore-aft frequency."""
    return margin * modal_properties(turbine).fore_aft.frequency / turbine.rotor.blades


def least_calm_speed(turbine: Turbine) -> float:
    """The turbine's least speed, or enough more that the blades pass a fifth faster than the tower sways."""
    operation, clear = turbine.operation, speed_above_resonance(turbine, _CALM_MARGIN)
    return max(
        operation.min_rotor_speed, clear if clear < _HIGHEST_FLOOR * operation.rated_rotor_speed else 0.0
    )
