"""The Gymnasium environment's steps per second on the aeroelastic plant, as a ratio to the same on OpenFAST.

python benchmarks/gym_speed.py
"""

import time

import gymnasium
import numpy as np


def episode(plant, duration):
    """Wall seconds for a reset, and for a step."""
    env = gymnasium.make(
        "openfast_ctrl.gym:WindTurbine-v0", plant=plant, controller="baseline", duration=duration
    )
    actions = iter(0.1 * np.random.default_rng(1).standard_normal((round(duration / 0.1), 2), np.float32))
    began = time.perf_counter()
    env.reset(options={"seed": 1})
    ready = time.perf_counter()
    steps, ended = 0, ()
    while not any(ended):
        ended, steps = env.step(next(actions))[2:4], steps + 1
    return ready - began, (time.perf_counter() - ready) / steps


if __name__ == "__main__":
    episode("aeroelastic", 60)  # compiles, and makes the wind
    slow = episode("openfast", 60)
    fast = np.median([episode("aeroelastic", 60) for _ in range(9)], axis=0)
    for plant, (reset, step) in (("openfast", slow), ("aeroelastic", fast)):
        print(f"{plant:12} reset {reset * 1e3:7.0f} ms, step {step * 1e6:7.0f} us")
    print(f"A step is {slow[1] / fast[1]:.0f} times faster,", end=" ")
    print(
        f"and an episode of 60 s with its reset {(slow[0] + 600 * slow[1]) / (fast[0] + 600 * fast[1]):.0f} times."
    )
