"""The receding-horizon loop: observe, plan, follow, and carry on when a solve fails."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.blocks.pitch import speed_loop_frequency
from openfast_ctrl.controllers.baseline import baseline_beside
from openfast_ctrl.controllers.mpc.energy_model import EnergyModel
from openfast_ctrl.controllers.mpc.following import follower_stage
from openfast_ctrl.controllers.mpc.observers import observer_stage
from openfast_ctrl.controllers.mpc.plans import Prediction, PredictionLog
from openfast_ctrl.discon.python_law import measurements
from openfast_ctrl.discon.signals import Measurements
from openfast_ctrl.discon.stages import Channels, PythonStage, Stage
from openfast_ctrl.errors import InputError
from openfast_ctrl.runtime.base import Controller
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE, TO_SI

_FIRST_PASSES = 3  # solves at the first step, where there is no earlier plan to linearise about
_ESTIMATOR_SHARE = 0.7  # of the speed loop's frequency; our own tuning
_LEAST_SPEED = 0.05  # of rated: keeps the energy variables away from their singularity at rest
_STALE_SECONDS = 0.5  # how long an old plan is followed before the baseline takes over


class PredictiveController(Controller):
    """A subclass sets `self.model` in `start`, and writes `pose` and `optimise`."""

    sample_time: Annotated[float, Field(ge=0.02, le=1)] = 0.1
    horizon: Annotated[float, Field(ge=2, le=25)] = 10.0
    """Seconds."""
    estimator_frequency: PositiveFloat | None = None
    """Of the wind estimate (rad/s); by default a share of that of the baseline's speed loop."""
    speed_band: NonNegativeFloat = 0.03
    """A plan starts from the estimator's speed, kept within this fraction of rated of the measured one.
    0 is the measured speed, whose ripple at the tower's frequency the plan then fights."""
    pitch_lead: NonNegativeFloat | None = None
    """Seconds by which the demand leads the planned pitch; by default the lag of the case's pitch drive."""
    log_plans: bool = False

    channels: ClassVar[Channels] = {"WindEst": ("wind", "m/s")}
    """Fields of the observers' state."""
    pitch_columns: ClassVar[int] = 1
    needs: ClassVar[tuple[str, ...]] = ()
    """Measurements that not every plant has."""

    def pose(self, guess: Prediction, measured: Measurements) -> Any:
        """This step's problem. `guess` is the last plan, moved to start from the present state."""
        raise NotImplementedError

    def optimise(self, problem: Any) -> Prediction | None:
        """None is a failed solve."""
        raise NotImplementedError

    @property
    def steps(self) -> int:
        return round(self.horizon / self.sample_time)

    @property
    def estimator_share(self) -> float:
        return _ESTIMATOR_SHARE

    @property
    def hold_lag(self) -> float:
        """Seconds by which a ramp to the plan's next point lags what the plan assumes."""
        return 0.0

    def stages(self, turbine: Turbine) -> Sequence[Stage]:
        self.start(turbine)
        self.model: EnergyModel
        frequency = self.estimator_frequency or self.estimator_share * speed_loop_frequency(turbine)
        observers = observer_stage(self.model, frequency, self.channels)
        lag = Actuation.of(turbine, self.design_context.actuators).pitch_delay
        lead = (lag if self.pitch_lead is None else self.pitch_lead) + self.hold_lag
        follower = follower_stage(self.model, baseline_beside(self), self.sample_time, lead)
        self.observed, self._follower = observers.state, follower.state
        self._plan: Prediction | None = None
        self._log = PredictionLog(turbine, self.sample_time)
        self._failures = self._failures_in_a_row = 0
        self._seconds: list[tuple[float, float]] = []
        return [observers, PythonStage("planner", {}, {}, self.sample_time, function=self._timed), follower]

    def finish(self, folder: Path) -> dict[str, Any]:
        if self._log.plans:
            self._log.write(folder)
        # The first step loads kernels and sets the solver up.
        cpu, wall = np.transpose(self._seconds[1:] or self._seconds or [(0.0, 0.0)]) / TO_SI["ms"]
        solver = {
            "solves": len(self._seconds),
            "failures": self._failures,
            "median_ms": float(np.median(cpu)),
            "p99_ms": float(np.percentile(cpu, 99)),
            "p99_wall_ms": float(np.percentile(wall, 99)),
            "sample_ms": self.sample_time / TO_SI["ms"],
        }
        return {"solver": solver}

    def _timed(self, vector: Array, demand: Array) -> None:
        cpu, wall = time.thread_time(), time.perf_counter()
        measured = measurements(vector)
        if measured.first:
            self._check(measured)
        if self.observed["speed"] < self.model.start_speed:
            self._plan, self._follower["fallback"] = None, True
            return
        self._replan(measured)
        self._seconds.append((time.thread_time() - cpu, time.perf_counter() - wall))

    def _replan(self, measured: Measurements) -> None:
        plan = self._guess(measured)
        for _ in range(_FIRST_PASSES if measured.first else 1):
            solved = self.optimise(self.pose(plan, measured))
            plan = solved or plan
        self._failures += solved is None
        self._failures_in_a_row = 0 if solved else self._failures_in_a_row + 1
        stale = self._failures_in_a_row * self.sample_time > _STALE_SECONDS
        self._plan = None if stale else plan
        follower = self._follower
        follower["time"], follower["fallback"] = measured.time, stale
        follower["pitch"], follower["power"] = plan.pitch[:2], plan.power[:2, 0]
        if self.log_plans:
            self._log.add(measured.time, plan)

    def _guess(self, measured: Measurements) -> Prediction:
        error = self.observed["speed_error"]
        speed = self.observed["speed"] + error - min(max(error, -self.speed_band), self.speed_band)
        energy, wind = np.full(
            (2, self.steps + 1, 1), [[[max(speed, _LEAST_SPEED) ** 2]], [[self.observed["wind"]]]]
        )
        if self._plan:
            last = self._plan.shifted()
            return last._replace(wind=wind, energy=np.maximum(last.energy + energy - last.energy[0], 1e-3))
        model = self.model
        pitch = measured.pitch if self.pitch_columns == 3 else measured.pitch.mean()
        pitch = np.clip(pitch, model.surfaces.min_pitch, model.surfaces.max_pitch) * np.ones_like(wind)
        if not measured.first:
            power = np.full_like(wind, measured.electrical_power / model.turbine.operation.rated_power)
        elif pitch.mean() > model.surfaces.min_pitch + DEGREE:  # the generator has no torque to measure yet
            power = np.ones_like(wind)
        else:
            power = model.rotor_power(energy, wind, pitch).mean(axis=1, keepdims=True)
        return Prediction(
            wind, energy, np.clip(power, 0, np.minimum(model.torque_limit.at(energy), 1)), pitch
        )

    def _check(self, measured: Measurements) -> None:
        for name in self.needs:
            if not np.isfinite(getattr(measured, name)).all():
                raise InputError(
                    f"This controller needs the measurement '{name}', which the plant or recording lacks."
                )
