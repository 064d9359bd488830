"""A law of one's own round any other: ours, a user's or a compiled library."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from openfast_ctrl.discon.python_law import adjusting_stages
from openfast_ctrl.discon.signals import Demand, Measurements
from openfast_ctrl.discon.stages import MEASURE, CStage, KernelStage, Stage
from openfast_ctrl.runtime.base import Controller, NativeController
from openfast_ctrl.turbine.description import Turbine


class Wrapping(Controller):
    """The settings of both kinds of wrapper."""

    inner: Any = "baseline"
    """The wrapped controller, in any form that `run` takes."""
    inner_settings: dict[str, Any] | None = None
    """Its own settings."""
    inner_input: Path | None = None
    """Its parameter file, if it is a compiled library."""


class Wrapper(Wrapping):
    """Change what another controller measures or demands, in plain Python.

    Write `adjust`, `measure` or both. The inner controller keeps its sample time, feeds, companions, channels
    and summary, and never sees the changes to its demand. With a `sample_time` of the wrapper's own, each
    value that it changed is held until its next step, and each that it left alone follows the inner law.

    Args:
        inner: The wrapped controller: a name, `file.py:Class`, a library, a class or an object.
        inner_settings: Its settings, as in `--set inner_settings.pitch_damping=0.9`.
        inner_input: Its parameter file, if it is a library. `controller_input` sets this too.

    Example:
        >>> class Derated(oc.Wrapper):
        ...     inner = "baseline"
        ...     share: float = 0.8
        ...     def adjust(self, measured, demand):
        ...         return oc.Demand(demand.pitch, self.share * demand.torque)
        >>> round(oc.run("nrel5mw", Derated, 18, 30, plant="reduced").series["GenPwr"][-1], -3)
        np.float64(4000.0)
    """

    def measure(self, measured: Measurements) -> Measurements:
        """Return what the inner controller is to see, as in `measured._replace(generator_speed=filtered)`."""
        return measured

    def adjust(self, measured: Measurements, demand: Demand) -> Demand:
        """Return what to ask for, given the inner controller's `demand`, whose `pitch` is an array of three.

        `measured` is as the sensors gave it. A further demand that the answer does not state is kept.
        """
        return demand

    def stages(self, turbine: Turbine) -> Sequence[Stage]:
        """Make the stages that go before and after the inner controller's."""
        self.start(turbine)
        return adjusting_stages(self, type(self).measure is not Wrapper.measure)


class NativeWrapper(Wrapping, NativeController):
    """Change what another controller measures or demands, in kernels, so that the whole exports without Python.

    It is a `NativeController` with the settings of a `Wrapper`. Its `law(p, s, m, d)` finds the inner
    controller's demand in `d`, and changes it. Its `measure(p, s, m, d)` comes before the inner controller,
    and changes `m` for that one alone. Either may be left out, and they share `p` and `s`.

    Example:
        >>> class TowerDamper(oc.NativeWrapper):
        ...     gain: float = 0.05
        ...     def parameters(self, turbine):
        ...         return {"gain": self.gain}
        ...     def state(self, turbine):
        ...         return {"velocity": 0.0}
        ...     @oc.kernel
        ...     def law(p, s, m, d):
        ...         s.velocity += (m.fore_aft_acceleration - 0.2 * s.velocity) * m.dt
        ...         for blade in range(3):
        ...             d.pitch[blade] += p.gain * s.velocity
        >>> oc.run("nrel5mw", TowerDamper, 18, 5, plant="reduced").plant
        'reduced'
    """

    measure: ClassVar[Any]

    def stages(self, turbine: Turbine) -> Sequence[Stage]:
        """Make the stages that go before and after the inner controller's."""
        self.start(turbine)
        cls, records = type(self), (self.parameters(turbine), self.state(turbine))
        law: Stage = (
            KernelStage("law", *records, self.sample_time, self.channels, kernel=cls.law)
            if hasattr(cls, "law")
            else CStage("law", *records, channels=self.channels, symbol="chain_idle")
        )
        if not hasattr(cls, "measure"):
            return [law]
        return [KernelStage(MEASURE, law.parameters, law.state, self.sample_time, kernel=cls.measure), law]
