"""The multi-blade coordinate transform of state-space matrices.

A quantity of blade i, at azimuth ψᵢ, is x + x_cos cos ψᵢ + x_sin sin ψᵢ. Velocities are transformed like any
other state, so `flap1_rate_cos` is the cosine part of the blades' velocities, not the rate of `flap1_cos`.
"""

import math
from collections.abc import Iterable

import numpy as np

from openfast_ctrl.linear.model import CYCLIC
from openfast_ctrl.linear.systems import System
from openfast_ctrl.support.types import Array


class Coordinates:
    """The variables of one vector. The places of blades 1, 2 and 3 take the mean, cosine and sine parts."""

    def __init__(self, variables: Iterable[tuple[str, int]]) -> None:
        """From each variable's name and blade, which is 0 in the fixed frame."""
        variables = list(variables)
        blades: dict[str, dict[int, int]] = {}
        for place, (name, blade) in enumerate(variables):
            if blade:
                blades.setdefault(name, {})[blade] = place
        whole = {name: [found[1], found[2], found[3]] for name, found in blades.items() if len(found) == 3}
        self.triplets = np.array(list(whole.values()), int).reshape(-1, 3)
        self.names = tuple(
            name + (("", *CYCLIC)[blade - 1] if name in whole else f"_blade{blade}") if blade else name
            for name, blade in variables
        )

    def to_blades(self, values: Array, azimuth: float) -> Array:
        """Along the last axis."""
        return self.mixed(values, blade_matrix(azimuth).T)

    def to_fixed(self, values: Array, azimuth: float) -> Array:
        return self.mixed(values, blade_matrix(azimuth) * [1 / 3, 2 / 3, 2 / 3])

    def mixed(self, values: Array, matrix: Array) -> Array:
        mixed = np.array(values, float)
        mixed[..., self.triplets] = mixed[..., self.triplets] @ matrix
        return mixed

    def turning(self) -> Array:
        """What each rad/s of rotor speed adds to the state matrix."""
        matrix, (_, cosine, sine) = np.zeros((len(self.names),) * 2), self.triplets.T
        matrix[cosine, sine], matrix[sine, cosine] = -1, 1
        return matrix


def blade_matrix(azimuth: float) -> Array:
    """From the mean, cosine and sine parts to the three blades."""
    angles = azimuth + np.arange(3) * 2 * math.pi / 3
    return np.column_stack([np.ones(3), np.cos(angles), np.sin(angles)])


def transformed(
    system: System,
    states: Coordinates,
    inputs: Coordinates,
    outputs: Coordinates,
    azimuth: float,
    speed: float,
) -> System:
    """One azimuth's matrices in the fixed frame, at a rotor `speed` (rad/s)."""

    def both(matrix: Array, rows: Coordinates, columns: Coordinates) -> Array:
        return rows.to_fixed(columns.mixed(matrix, blade_matrix(azimuth)).T, azimuth).T

    return System(
        both(system.a, states, states) + speed * states.turning(),
        both(system.b, states, inputs),
        both(system.c, outputs, states),
        both(system.d, outputs, inputs),
    )


def averaged(systems: list[System]) -> tuple[Array, ...]:
    return tuple(np.mean([getattr(system, name) for system in systems], axis=0) for name in "abcd")
