"""What a controller is told of the turbine and the hardware that it will run with."""

from dataclasses import dataclass, field

from openfast_ctrl.runtime.actuators import Actuators
from openfast_ctrl.runtime.sensors import Sensors
from openfast_ctrl.support.validation import Model


class Hardware(Model):
    """The settings that any controller takes."""

    sensors: Sensors = Sensors()
    actuators: Actuators = Actuators()


@dataclass(frozen=True)
class DesignContext:
    """Tell a controller's design which actuators and sensors it will run with.

    A `Controller` finds it as `self.design_context`, in every method but its constructor.

    Args:
        actuators: The pitch drives and the generator. Where `enabled` is false they are instant.
        sensors: Each measurement's bias, noise and delay, and the lidar.

    Example:
        >>> class Gentle(oc.Controller):
        ...     def step(self, measured):
        ...         return oc.Demand(0.0, 1e4 * self.design_context.actuators.pitch_frequency)
        >>> slow = {"actuators.pitch_frequency": 0.5}
        >>> float(oc.run("nrel5mw", Gentle, 6, 2, plant="reduced", settings=slow).series["GenTq"][-1])
        5.0
    """

    actuators: Actuators = field(default_factory=lambda: Actuators(enabled=True))
    sensors: Sensors = field(default_factory=Sensors)
