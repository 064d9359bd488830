"""What a controller is: a class whose annotated attributes are its settings."""

import copy
import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, dataclass_transform

from openfast_ctrl.discon.library import OutsideLibrary
from openfast_ctrl.discon.python_law import python_stage
from openfast_ctrl.discon.signals import Demand, Measurements
from openfast_ctrl.discon.stages import Channels, Feed, KernelStage, Stage
from openfast_ctrl.runtime.context import DesignContext
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.fields import Wind


def _declare_settings(cls: type) -> None:
    """Make `gain = 2` in a subclass the new default of an inherited setting, and allow tables as defaults."""
    inherited, own = getattr(cls, "__dataclass_fields__", {}), dict(inspect.get_annotations(cls))
    changed = {name: field.type for name, field in inherited.items() if name in vars(cls) and name not in own}
    settings = {name: kind for name, kind in (own | changed).items() if "ClassVar" not in str(kind)}
    for name in settings:
        default = vars(cls).get(name)
        if isinstance(default, property):
            changed.pop(name, None)
        elif type(default).__hash__ is None:  # a list, a dict or an array: each object gets its own
            setattr(cls, name, dataclasses.field(default_factory=partial(copy.deepcopy, default)))
    if changed.keys() & settings.keys():
        cls.__annotations__ = own | changed


@dataclass_transform(kw_only_default=True)
class Controller:
    """Control a turbine in plain Python. Subclass it and write `step`; the rest is optional.

    Annotated class attributes are settings, which `--set` and study files change. Each case gets a fresh
    object, and fresh copies of the modules that it imports.

    Example:
        >>> class OptimalTorque(oc.Controller):
        ...     gain: float = 2.3
        ...     sample_time = 0.05
        ...     def step(self, measured):
        ...         return oc.Demand(pitch=0.0, torque=self.gain * measured.generator_speed**2)
        >>> oc.run("nrel5mw", OptimalTorque(gain=2.2), 8, 5, plant="reduced").series["GenPwr"][-1] > 1000
        np.True_
    """

    sample_time = 0.0
    """Seconds between steps, exactly, with the demand held in between; 0 steps at every call of the plant."""
    channels: ClassVar[Channels] = {}
    """Channels to add to the result: `{"WindEst": ("wind_estimate", "m/s")}` logs that attribute."""
    design_context = DesignContext()
    """The actuators and sensors that this case runs with."""

    def __init_subclass__(cls) -> None:
        if "__init__" not in vars(cls) and (dataclasses.is_dataclass(cls) or cls.__init__ is object.__init__):
            with suppress(NameError):  # since Python 3.14 an annotation may name what is not defined yet
                _declare_settings(cls)
            dataclasses.dataclass(kw_only=True, eq=False)(cls)

    def check(self, turbine: Turbine) -> None:
        """Warn of, or refuse, a design that does not suit this turbine, before the run."""

    def start(self, turbine: Turbine) -> None:
        """Design the law for this turbine and set its state, before the first step."""

    def step(self, measured: Measurements) -> Demand:
        """The pitch and generator torque to ask for, in SI units."""
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, measured)")

    def finish(self, folder: Path) -> Mapping[str, Any] | None:
        """After the last step: write files in the case's folder, and return entries for the summary."""
        return None

    def settles_at(self, turbine: Turbine, wind_speed: float) -> tuple[float, float] | None:
        """The rotor speed (rad/s) and pitch (rad) that the law holds in a steady wind (m/s).

        A run starts there. None is the baseline's operating point.
        """
        return None

    def feeds(self, turbine: Turbine, wind: Wind, duration: float) -> Sequence[Feed]:
        """Series that are worked out before the run: `lidar_feeds`, set points."""
        return ()

    def companions(self, turbine: Turbine) -> Sequence[Stage]:
        """Systems that step with the turbine, ahead of the sensors, and add to the measurements."""
        return ()

    def stages(self, turbine: Turbine) -> Sequence[Stage]:
        """The law itself. Several stages let a slow Python law sit beside fast native loops."""
        self.start(turbine)
        return [python_stage(self)]


class NativeController(Controller):
    """Control a turbine with a Numba kernel, which runs at the speed of C and exports with no Python in it.

    `law(p, s, m, d)` reads the parameters and measurements, updates the state, and writes `d.pitch`
    (three angles) and `d.torque`. It may not create arrays. `channels` name fields of the state.

    Example:
        >>> class OptimalTorque(oc.NativeController):
        ...     gain: float = 2.3
        ...     def parameters(self, turbine):
        ...         return {"gain": self.gain}
        ...     @oc.kernel
        ...     def law(p, s, m, d):
        ...         d.pitch[:] = 0.0
        ...         d.torque = p.gain * m.generator_speed**2
        >>> oc.run("nrel5mw", OptimalTorque, 8, 5, plant="reduced").series["GenPwr"][-1] > 1000
        np.True_
    """

    law: ClassVar[Any]

    def parameters(self, turbine: Turbine) -> Mapping[str, Any]:
        """Numbers, arrays and nested mappings of them, which the law reads as `p.name`."""
        return {}

    def state(self, turbine: Turbine) -> Mapping[str, Any]:
        """The same for `s.name`, with the values that they start from."""
        return {}

    def step(self, measured: Measurements) -> Demand:
        """Step the kernel. A subclass that has a `step` in Python calls this as `super().step(measured)`."""
        return self._step_kernel(measured)  # type: ignore[attr-defined]

    def stages(self, turbine: Turbine) -> Sequence[Stage]:
        """Make the one stage that runs `law`."""
        self.start(turbine)
        parameters, state = self.parameters(turbine), self.state(turbine)
        return [KernelStage("law", parameters, state, self.sample_time, self.channels, kernel=type(self).law)]


class LibraryController(Controller):
    """A compiled DISCON library whose input file is made for the turbine."""

    def library(self, turbine: Turbine) -> OutsideLibrary:
        raise NotImplementedError

    def conditioning(self, turbine: Turbine) -> Sequence[Stage]:
        """Filters between the sensors and the library. They run only where the case models its sensors."""
        return ()

    @classmethod
    def version(cls) -> str:
        """Of the library, for cache keys."""
        return ""
