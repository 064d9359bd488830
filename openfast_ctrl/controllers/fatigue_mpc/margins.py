"""Checks the fast loops on the plant's linear model, which has the edgewise modes that their own model lacks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.blocks.dampers import drivetrain_parameters
from openfast_ctrl.controllers.fatigue_mpc import cyclic
from openfast_ctrl.controllers.fatigue_mpc.collective import DesignPoint, rated_moment
from openfast_ctrl.controllers.fatigue_mpc.cost_weights import CyclicWeights, WeightFactors, cyclic_weights
from openfast_ctrl.controllers.fatigue_mpc.linear import modelled_drive
from openfast_ctrl.controllers.tuning import loops
from openfast_ctrl.controllers.tuning.search import Choices, Design, Knob, design
from openfast_ctrl.linear.model import Point
from openfast_ctrl.linear.systems import System
from openfast_ctrl.turbine.description import Turbine

NEEDED_SHARE = 0.5
"""Of the usual margins: an observer and its gain are a pair, which more margin would detune."""
# The share of the tower's damping that cyclic pitch is asked for, and a factor on the weight of pitch rate.
# Cyclic pitch reaches the tower through the blades' edgewise force, so that gives way first.
CYCLIC = Knob(
    "cyclic", [(share, factor) for factor in (1, 2, 4, 8, 30) for share in (1, 0.5, 0.25, 0.1, 0.03, 0.003)]
)
_LOOP = ("pitch_cos", "pitch_sin", "torque"), ("RootMyb_cos", "RootMyb_sin", "YawBrTAyp")


def restrained_weights(
    turbine: Turbine, drive: Actuation, factors: WeightFactors, wind: float, choices: Choices
) -> CyclicWeights:
    """The torque's weight falls with the tower's, so that the generator damps it as much as before."""
    (share, factor), weights = choices["cyclic"], cyclic_weights(turbine, drive, factors, wind)
    tower = {name: share * getattr(weights, name) for name in ("deflection", "sway", "torque")}
    return weights._replace(pitch=factor * weights.pitch, **tower)


def fast_loop_design(
    turbine: Turbine, hardware: Actuation, factors: WeightFactors, knobs: list[Knob]
) -> Design:
    def laws_of(choices: Choices) -> Callable[[Point], loops.Laws]:
        return partial(_laws, turbine, modelled_drive(hardware), factors, choices)

    return design(turbine, hardware, knobs, laws_of, __name__, factors, NEEDED_SHARE)


def _laws(
    turbine: Turbine, drive: Actuation, factors: WeightFactors, choices: Choices, point: Point
) -> loops.Laws:
    laws: loops.Laws = {
        loops.TORQUE: loops.drivetrain_damper(drivetrain_parameters(turbine, choices["drivetrain_damping"]))
    }
    if choices["cyclic"] and point.pitch > turbine.operation.min_pitch:
        weights = restrained_weights(turbine, drive, factors, point.wind_speed, choices)
        laws[_LOOP] = _cyclic_law(turbine, drive, DesignPoint(*point[:3]), weights)
    return laws


def _cyclic_law(turbine: Turbine, drive: Actuation, point: DesignPoint, weights: CyclicWeights) -> System:
    """The observer under its gain, and after its states those of the drives whose pitch it measures."""
    found, size, drives = cyclic.design(turbine, drive, point, weights), cyclic.STATES, slice(cyclic.FLAP)
    observer, gain = found["observer"], found["gain"]
    model, demands = cyclic.continuous_model(turbine, drive, point)[0], slice(size, cyclic.OTHER_TORQUE)
    a = np.zeros((size + cyclic.FLAP,) * 2)
    a[:size, :size] = (
        observer[:, :size] + point.speed * cyclic.rotation_terms()[:, :size] + observer[:, demands] @ gain
    )
    a[:size, size : size + 2] = observer[:, cyclic.SEEN_PITCH : cyclic.SEEN_MOMENT]
    a[size:] = np.hstack([model[drives, demands] @ gain, model[drives, drives]])
    b = observer[:, cyclic.SEEN_MOMENT :] / [rated_moment(turbine), rated_moment(turbine), 1]
    c = np.vstack([gain[:2], turbine.rated_generator_torque * np.eye(size)[cyclic.RIPPLE]])
    return System(
        a, np.pad(b, ((0, cyclic.FLAP), (0, 0))), np.pad(c, ((0, 0), (0, cyclic.FLAP))), np.zeros((3, 3))
    )
