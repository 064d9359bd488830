"""Parts to build a controller from: filters, loops, limits, tables, transforms and estimators.

A Python class keeps a block as an attribute and calls `self.notch.step(value, dt)`. A native law returns
the same block from `state` and calls `blocks.step(s.notch, value, dt)`. Units are SI, so frequencies
are in rad/s. The names in `__all__` are public; the modules are not.
"""

from openfast_ctrl.blocks.filters import BandPass, HighPass, LowPass, Notch
from openfast_ctrl.blocks.limits import RateLimit, clip, ramp
from openfast_ctrl.blocks.lookup import Table
from openfast_ctrl.blocks.multiblade import to_rotating_frame
from openfast_ctrl.blocks.pi import PI
from openfast_ctrl.blocks.setpoints import PeakShaving, SetpointSmoother, SpeedExclusion
from openfast_ctrl.blocks.state_space import LinearSystem
from openfast_ctrl.blocks.stepping import step
from openfast_ctrl.blocks.transforms import to_fixed_frame
from openfast_ctrl.blocks.wind_estimator import WindEstimator

__all__ = [
    "PI",
    "BandPass",
    "HighPass",
    "LinearSystem",
    "LowPass",
    "Notch",
    "PeakShaving",
    "RateLimit",
    "SetpointSmoother",
    "SpeedExclusion",
    "Table",
    "WindEstimator",
    "clip",
    "ramp",
    "step",
    "to_fixed_frame",
    "to_rotating_frame",
]
