"""An islanded grid on one bus, with four generators under droop control (Ma, sections 6.1 and 6.2)."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from openfast_ctrl.discon.stages import KernelStage
from openfast_ctrl.support.jit import kernel
from openfast_ctrl.support.validation import Model
from openfast_ctrl.units import KILO

_GENERATORS, _DIESEL = 4, 1
_HEADROOM = 0.5  # of its rating, each way: every generator starts at half load
_NOISE_STEP, _NOISE_SAMPLES = 0.1, 2048  # s, and how many
_BALANCING_TIME = 0.5  # s
Droop = Annotated[float, Field(ge=0.005, le=1)]


class Microgrid(Model):
    """`inertia` and `load_step_kw` are fitted to the dissertation's case of droop control alone."""

    nominal_frequency: PositiveFloat = 60.0
    generator_kw: PositiveFloat = 8000.0
    """The rating of each generator."""
    generator_time_constant: Annotated[float, Field(ge=0.1)] = 4.0
    droop: Droop | tuple[Droop, Droop, Droop, Droop] = 0.05
    """For all, or for each. The second is the diesel beside the turbine."""
    inertia: Annotated[float, Field(ge=0.5)] = 3.1
    """H, in seconds on the generators' rating."""
    damping: Annotated[float, Field(ge=0, le=10)] = 1.0
    """D, per unit."""
    load_step_kw: float = 2324.0
    """A drop in load is negative."""
    event_time: NonNegativeFloat = 10.0
    island_time: NonNegativeFloat | None = None
    """Until then the main grid holds the frequency; by default until 1 s before the event."""
    load_noise: Annotated[float, Field(ge=0, le=1)] = 0.02
    """Its standard deviation, over the load step."""
    seed: NonNegativeInt = 0

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if abs(self.load_step_kw) > (reserve := _HEADROOM * _GENERATORS * self.generator_kw):
            raise ValueError(f"'load_step_kw' is more than the {reserve:g} kW that the generators can follow")
        if self.island_time is not None and self.island_time > self.event_time:
            raise ValueError("'island_time' must not be after 'event_time'")
        return self

    def stage(self) -> KernelStage:
        rating, step = self.generator_kw * KILO, self.load_step_kw * KILO
        per_hertz = _GENERATORS * rating / self.nominal_frequency
        parameters = {
            **self.model_dump(include={"nominal_frequency", "generator_time_constant", "event_time"}),
            "island_time": self.event_time - 1 if self.island_time is None else self.island_time,
            "inertia": 2 * self.inertia * per_hertz,
            "damping": self.damping * per_hertz,
            # Equation 6.5 multiplies by the droop, where it must divide.
            "droop_gain": rating / self.nominal_frequency / np.broadcast_to(self.droop, _GENERATORS),
            "headroom": _HEADROOM * rating,
            "load_step": step,
            "noise": self.load_noise
            * step
            * np.random.default_rng(self.seed).standard_normal(_NOISE_SAMPLES),
        }
        state = {
            **dict.fromkeys(("frequency", "lowest", "highest"), self.nominal_frequency),
            **dict.fromkeys(("balanced_wind", "wind", "load", "generation", "steps"), 0.0),
            "generators": np.zeros(_GENERATORS),
        }
        channels = {
            "GridFreq": ("frequency", "Hz"),
            "GridLoad": ("load", "kW"),
            "GridGen": ("generation", "kW"),
            "GridWind": ("wind", "kW"),
        }
        return KernelStage("microgrid", parameters, state, channels=channels, kernel=step_microgrid)


@kernel
def _droop_command(p: Any, generator: int, frequency: float) -> float:
    return min(max(p.droop_gain[generator] * (p.nominal_frequency - frequency), -p.headroom), p.headroom)


@kernel
def step_microgrid(p: Any, s: Any, m: Any, d: Any) -> None:
    """Powers are changes from the balance at the time of islanding. `m.reference` becomes the power that the
    diesel has been asked for and does not yet give."""
    s.steps += 1
    if s.steps <= 2:  # a plant reports no power until it has been given a torque
        s.balanced_wind = m.electrical_power
    elif m.time <= p.island_time:
        s.balanced_wind += (m.electrical_power - s.balanced_wind) * (1 - math.exp(-m.dt / _BALANCING_TIME))
    else:
        s.wind = m.electrical_power - s.balanced_wind
        s.load = p.noise[int((m.time - p.island_time) / _NOISE_STEP + 1e-6) % _NOISE_SAMPLES]
        s.load += p.load_step if m.time > p.event_time else 0.0
        # The generators step half an interval out of phase with the frequency, which adds no damping.
        s.generation, share = 0.0, 1 - math.exp(-m.dt / p.generator_time_constant)
        for k in range(_GENERATORS):  # equation 6.2
            s.generators[k] += (_droop_command(p, k, s.frequency) - s.generators[k]) * share
            s.generation += s.generators[k]
        surplus = s.generation + s.wind - s.load - p.damping * (s.frequency - p.nominal_frequency)
        s.frequency += surplus * m.dt / (p.inertia + 0.5 * p.damping * m.dt)  # equation 6.1
        s.lowest, s.highest = min(s.lowest, s.frequency), max(s.highest, s.frequency)
    m.grid_frequency = s.frequency
    m.reference = _droop_command(p, _DIESEL, s.frequency) - s.generators[_DIESEL]
