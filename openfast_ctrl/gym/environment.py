"""An episode is one `Simulation` in a wind that `reset` draws."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError
from openfast_ctrl.gym.rewards import DEFAULT_WEIGHTS, Reward, weighted_reward
from openfast_ctrl.gym.spaces import OBSERVATION_LIMIT, Actor, Choice, Observer, Policy
from openfast_ctrl.runtime.base import Controller
from openfast_ctrl.runtime.preview import LidarMode
from openfast_ctrl.simulation.loop.api import Simulation, steering_settings
from openfast_ctrl.simulation.loop.steering import Steering
from openfast_ctrl.simulation.result import RunResult
from openfast_ctrl.support.types import Array, PathLike
from openfast_ctrl.support.validation import flatten
from openfast_ctrl.turbine.description import Turbine

_OBSERVATIONS = ("generator_speed", "pitch", "generator_torque", "fore_aft_acceleration", "hub_wind_speed")
_SLOWEST, _FASTEST = 0.05, 1.5  # of rated rotor speed; beyond them an episode ends


class WindTurbineEnv(gymnasium.Env[Array, Array]):
    """Learn to control a wind turbine. Observations and actions are scaled to about ±1.

    An episode is truncated at its `duration`. It terminates if the plant fails, or if the rotor stops or passes
    150 % of rated speed; `info["cause"]` then says why.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST `.fst` or a `Turbine`.
        wind: A mean speed (m/s), a wind file or a named wind; or a list of them, from which each episode draws.
        turbulence: With a mean speed, an IEC class or an intensity. None is steady.
        seeds: Each episode draws its turbulence from these seeds, or from 1 to this number.
        duration: Of an episode (s).
        sample_time: Of a step (s).
        controller: The law to whose demand the actions are added. With None they are the whole demand.
        observations: Names of `Measurements`, or `root_tilt_yaw`. A mapping gives each the SI values that
            become −1 and 1.
        actions: Of `pitch`, `blade_pitch`, `cyclic_pitch` and `torque`. A mapping gives each its range, in
            rad or N m.
        reward: Weights by the name of a term, or a function of the measurements before and after a step.
        plant: As for `run`.
        lidar: `realistic` or `perfect` fills the `preview_*` measurements.
        settings: As for `Simulation`. Turbulence is the built-in generator's unless `wind.generator` is set.
        **options: The other arguments of `Simulation`.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("openfast_ctrl.gym:WindTurbine-v0", controller="baseline", turbulence=None)
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step([0.0, 0.0])
        >>> terminated, truncated
        (False, False)
    """

    def __init__(
        self,
        turbine: PathLike | Turbine = "nrel5mw",
        wind: PathLike | float | Sequence[PathLike | float] = 16.0,
        *,
        turbulence: str | None = "B",
        seeds: int | Sequence[int] = 16,
        duration: float = 60.0,
        sample_time: float = 0.1,
        controller: Any = None,
        observations: Choice = _OBSERVATIONS,
        actions: Choice = ("pitch", "torque"),
        reward: Mapping[str, float] | Reward | None = None,
        plant: str = "aeroelastic",
        lidar: LidarMode = "none",
        settings: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        if options.pop("render_mode", None) is not None:
            raise InputError("The environment draws nothing. Plot an episode with `result().plot()`.")
        if "seed" in options:
            raise InputError(
                "An episode's turbulence is drawn from `seeds`; give that, or `reset(seed=...)`."
            )
        overrides = {key: str(value) for key, value in (options.get("deck_set") or {}).items()}
        self.turbine = load_turbine(turbine, overrides)[0]
        self._winds: list[Any] = list(wind) if isinstance(wind, list | tuple | range | np.ndarray) else [wind]
        self._seeds = list(range(1, seeds + 1) if isinstance(seeds, int) else seeds)
        if not (self._winds and self._seeds):
            raise InputError("An environment needs one wind and one seed or more.")
        self._source, self._duration, self._turbulence = turbine, duration, turbulence
        self._settings = flatten(settings or {})
        self._options: dict[str, Any] = options | {
            "sample_time": sample_time,
            "controller": controller,
            "plant": plant,
            "lidar": lidar,
        }
        self._observe = Observer(self.turbine, observations)
        self._act = Actor(self.turbine, actions, added=controller is not None)
        self._reward = (
            reward if callable(reward) else weighted_reward(self.turbine, reward or DEFAULT_WEIGHTS)
        )
        self._rated_speed = self.turbine.operation.rated_rotor_speed
        self.observation_space = gymnasium.spaces.Box(
            -OBSERVATION_LIMIT, OBSERVATION_LIMIT, (self._observe.size,)
        )
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (self._act.size,))
        self._simulation: Simulation | None = None
        self._said: set[str] = set()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode at the steady operating point. `options` may fix its `wind` and its `seed`."""
        super().reset(seed=seed)
        self.close()
        drawn = {
            "wind": self._winds[self.np_random.integers(len(self._winds))],
            "seed": self._seeds[self.np_random.integers(len(self._seeds))],
        }
        if strange := (options or {}).keys() - drawn.keys():
            raise InputError(f"An episode has no option '{strange.pop()}'. It takes 'wind' and 'seed'.")
        drawn |= options or {}
        arguments: dict[str, Any] = {"settings": self._settings}
        if self._turbulence is not None and isinstance(drawn["wind"], int | float | np.number):
            settings = {"wind.generator": "builtin"} | self._settings
            arguments = {"settings": settings, "turbulence": self._turbulence, "seed": int(drawn["seed"])}
        with warnings.catch_warnings(record=True, action="always", category=OpenfastCtrlWarning) as caught:
            self._simulation = Simulation(
                self._source, drawn["wind"], self._duration, **arguments, **self._options
            )
        for warning in caught:  # each once, and not in every episode
            if str(warning.message) not in self._said:
                self._said.add(str(warning.message))
                warnings.warn(warning.message, stacklevel=2)
        self._observe.check(self._simulation.measurements)
        return self._observe(self._simulation.measurements), drawn

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Hold the action for one sample time."""
        simulation = self._episode()
        before = simulation.measurements
        try:
            simulation.step(demand := self._act(action, before))
            now = simulation.measurements
            if not simulation.done and now.time + now.dt > self._duration + 1e-6:
                simulation.step(demand)  # the call at the very end, which nothing follows
        except RunError as error:
            return self._observe(before), 0.0, True, False, {"cause": str(error)}
        reward = float(self._reward(before, now))
        if math.isnan(reward):
            raise InputError("The reward is NaN: it uses a measurement that this plant does not give.")
        if _SLOWEST < now.rotor_speed / self._rated_speed < _FASTEST:
            return self._observe(now), reward, False, simulation.done, {}
        cause = "The rotor ran away." if now.rotor_speed > self._rated_speed else "The rotor stopped."
        return self._observe(now), reward, True, False, {"cause": cause}

    def result(self) -> RunResult:
        """Give the channels and metrics of an episode that ran to its end."""
        return self._episode().result()

    def as_controller(self, policy: Callable[[Array], Any]) -> Controller:
        """Turn a function from observation to action into a controller for `run`, `compare` and `export`.

        It observes and acts as this environment does, with the same sample time and inner law.
        """
        options = self._options
        own, _ = steering_settings(options["controller"], self._settings, options.get("controller_input"))
        acting = Policy(self._observe, policy, self._act)
        return Steering(**own, interval=options["sample_time"], lidar=options["lidar"], policy=acting)

    def close(self) -> None:
        """End the episode's processes, and remove its files."""
        if self._simulation is not None:
            self._simulation._discard()
        self._simulation = None

    def _episode(self) -> Simulation:
        if self._simulation is None:
            raise InputError("There is no episode. Call reset() first.")
        return self._simulation
