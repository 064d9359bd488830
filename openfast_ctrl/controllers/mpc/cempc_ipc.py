"""Convex economic MPC with individual pitch: Dinkla (2021), chapter 4."""

from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from openfast_ctrl.blocks.multiblade import BLADE_SPACING
from openfast_ctrl.controllers.mpc.cempc import ConvexEconomicMpc
from openfast_ctrl.controllers.mpc.cempc_program import CempcDesign, CempcProblem, Variant
from openfast_ctrl.controllers.mpc.energy_model import Affine
from openfast_ctrl.controllers.mpc.plans import Prediction
from openfast_ctrl.discon.signals import Measurements
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine

# A blade's root moment from its own thrust and from those of the next two blades, in rotor radii: the
# thesis's offline fit at 16 m/s.
_LEVERS = np.array([28.64, 5.94, 8.08]) / 63
# The thesis refits the levers to three moments, which is singular when the thrusts are level. Thrusts that
# differ by less than this share of their size leave the levers near the offline fit.
_LEVEL_THRUSTS = 0.3
_NEXT = (np.arange(3)[:, None] + np.arange(3)) % 3


class ConvexEconomicIpc(ConvexEconomicMpc):
    """Dinkla's convex economic MPC with a power for each blade, and a price on tilt and yaw moments."""

    variant: Variant = "objective"
    """Price the squared moments, or only what exceeds the limits."""
    moment_weight: NonNegativeFloat = 13.8
    """α7. Moments are in units of the rated rotor torque."""
    excess_weight: PositiveFloat = 3290.0
    """α8"""
    tilt_limit: NonNegativeFloat = 0.12
    yaw_limit: NonNegativeFloat = 0.072
    shear_exponent: float = 0.2
    """Of the wind that the model assumes."""

    pitch_columns: ClassVar[int] = 3
    needs: ClassVar[tuple[str, ...]] = ("root_out_of_plane", "azimuth")

    def start(self, turbine: Turbine) -> None:
        if turbine.rotor.blades != 3:
            raise InputError(
                f"cempc-ipc needs three blades, and {turbine.name} has {turbine.rotor.blades}. Use cempc."
            )
        super().start(turbine)

    def design(self) -> CempcDesign:
        collective = super().design()
        return collective._replace(
            variant=self.variant,
            moment_weight=self.moment_weight if self.variant == "objective" else self.excess_weight,
            moment_limits=(self.tilt_limit, self.yaw_limit),
        )

    def pose(self, guess: Prediction, measured: Measurements) -> CempcProblem:
        model = self.model
        rated_speed = model.turbine.operation.rated_rotor_speed
        speed = rated_speed * np.sqrt(np.maximum(guess.energy, 0))
        turned = self.sample_time * (np.cumsum(speed, axis=0) - (speed + speed[0]) / 2)
        azimuth = measured.azimuth + turned + BLADE_SPACING * np.arange(3)
        wind = guess.wind * self._shear(azimuth)

        # Each blade's power and thrust are those of a whole rotor in that blade's conditions.
        thrust = model.linear_thrust(guess.energy[1:], wind[1:], guess.pitch[1:])
        present = model.thrust(guess.energy[0], wind[0], measured.pitch) / 3
        levers = fit_levers(present, measured.root_out_of_plane, model.turbine.radius * _LEVERS)
        mixing = (
            levers[(np.arange(3) - np.arange(3)[:, None]) % 3] / 3 * rated_speed / model.rated_rotor_power
        )
        shares = (2 / 3 * axis(azimuth[1:]) @ mixing for axis in (np.cos, np.sin))
        moments = tuple(Affine(*(share * part for part in thrust)) for share in shares)
        return self.problem_in(wind, guess)._replace(moments=moments)

    def _shear(self, azimuth: Array) -> Array:
        """The wind at three quarters of each blade, over the rotor-effective wind."""
        turbine = self.model.turbine
        profile = (1 + 0.75 * turbine.radius / turbine.hub_height * np.cos(azimuth)) ** self.shear_exponent
        return profile / np.cbrt(np.mean(profile**3, axis=1, keepdims=True))


def fit_levers(thrusts: Array, moments: Array, prior: Array) -> Array:
    """(a, b, c) of M₁ = a F₁ + b F₂ + c F₃ and its cyclic shifts, by least squares drawn towards `prior`."""
    rows = thrusts[_NEXT]
    ridge = _LEVEL_THRUSTS**2 * (thrusts @ thrusts) + 1.0
    return prior + np.linalg.solve(rows.T @ rows + ridge * np.eye(3), rows.T @ (moments - rows @ prior))
