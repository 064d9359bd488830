"""Individual pitch control on top of the baseline."""

from typing import Any, ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.blocks.multiblade import CYCLIC_STATE, add_cyclic_pitch
from openfast_ctrl.blocks.pitch import pitch_authority
from openfast_ctrl.controllers.baseline import Baseline, baseline_law
from openfast_ctrl.discon.stages import Channels
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.units import DEGREE


@kernel
def _law(p: Any, s: Any, m: Any, d: Any) -> None:
    baseline_law(p.collective, s.collective, m, d)
    add_cyclic_pitch(p.cyclic, s.cyclic, d.pitch[0] - p.collective.pitch.min_pitch, m, d)


class IndividualPitchControl(Baseline):
    """The baseline, with multi-blade-coordinate loops that cancel the 1P and 2P blade root moments."""

    bandwidth_1p: NonNegativeFloat = 0.6
    """Crossover of the 1P integrators, as a fraction of rated rotor speed."""
    bandwidth_2p: NonNegativeFloat = 0.55
    proportional: NonNegativeFloat = 0.2
    """Loop gain of the proportional part."""
    azimuth_offset_1p_deg: float | None = None
    """How far the pitch cycle leads, in degrees of its own period. By default, the lag of the pitch
    drive and the blade at that frequency."""
    azimuth_offset_2p_deg: float | None = None
    max_amplitude_deg: PositiveFloat = 8.0
    leak: NonNegativeFloat = 0.0
    """Of the integrators, as a fraction of their bandwidth: more trades load for pitch duty."""

    law = _law
    channels: ClassVar[Channels] = {
        "IpcAmpl": ("cyclic.amplitude", "deg"),
        "IpcLimited": ("cyclic.limited", "-"),
    }

    def parameters(self, turbine: Turbine) -> dict[str, Any]:
        actuation = Actuation.of(turbine, self.design_context.actuators)
        speed = turbine.operation.rated_rotor_speed
        authority = pitch_authority(turbine, "root_moment").at_min_pitch
        bandwidth = speed * np.array([self.bandwidth_1p, self.bandwidth_2p])
        offsets = [
            cyclic_lag(turbine, actuation, harmonic * speed) if stated is None else stated * DEGREE
            for harmonic, stated in ((1, self.azimuth_offset_1p_deg), (2, self.azimuth_offset_2p_deg))
        ]
        cyclic = {
            "integral_gain": bandwidth / authority,
            "proportional_gain": [self.proportional / authority, 0.0],
            "leak": self.leak * bandwidth,
            "azimuth_offset": offsets,
            "max_amplitude": self.max_amplitude_deg * DEGREE,
            "max_rate": turbine.operation.max_pitch_rate,
        }
        return {"collective": super().parameters(turbine), "cyclic": cyclic}

    def state(self, turbine: Turbine) -> dict[str, Any]:
        return {"collective": super().state(turbine), "cyclic": CYCLIC_STATE}


def cyclic_lag(turbine: Turbine, actuation: Actuation, frequency: float) -> float:
    # The flap mode's damping ratio is about a half, nearly all of it aerodynamic.
    return actuation.pitch_lag(frequency) + frequency / modal_properties(turbine).blade_flap_frequency
