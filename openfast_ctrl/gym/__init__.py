"""A Gymnasium environment on `Simulation`: `gymnasium.make("openfast_ctrl.gym:WindTurbine-v0")`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "The environment needs Gymnasium: install openfast-ctrl with its `gym` extra."
    ) from error

from openfast_ctrl.gym.environment import WindTurbineEnv

__all__ = ["WindTurbineEnv"]

gymnasium.register("WindTurbine-v0", entry_point="openfast_ctrl.gym:WindTurbineEnv")
