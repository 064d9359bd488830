"""The Gymnasium environment keeps Gymnasium's contract, and a policy acts the same inside and outside it."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import openfast_ctrl as oc

NAME = "openfast_ctrl.gym:WindTurbine-v0"
SMALL = {"duration": 2, "seeds": 2, "settings": {"wind.grid": 5}}


def episode(env, policy, **options):
    observation, _ = env.reset(options=options)
    rewards, ended = [], (False, False)
    while not any(ended):
        observation, reward, *ended, info = env.step(policy(observation))
        rewards.append(reward)
    return rewards, tuple(ended), info


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("controller", [None, "baseline"])
def test_it_passes_gymnasiums_checker(controller):
    check_env(gymnasium.make(NAME, controller=controller, **SMALL).unwrapped)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vectorised_episodes_are_those_of_single_ones(mode):
    many = gymnasium.make_vec(NAME, 2, mode, wind=[14, 18], controller="baseline", **SMALL)
    one = gymnasium.make(NAME, wind=[14, 18], controller="baseline", **SMALL)
    assert np.array_equal(many.reset(seed=[3, 4])[0][1], one.reset(seed=4)[0])
    for _ in range(20):
        together, alone = many.step(np.array([[1, 0], [-0.5, 0.2]])), one.step(np.array([-0.5, 0.2]))
        assert np.array_equal(together[0][1], alone[0]) and together[1][1] == alone[1]
    assert together[3].all() and alone[3]
    many.close()


@pytest.mark.parametrize("plant", ["aeroelastic", pytest.param("openfast", marks=pytest.mark.openfast)])
def test_a_policy_as_a_controller_repeats_its_episode(plant):
    chosen = {
        "observations": ["root_tilt_yaw"],
        "actions": ["cyclic_pitch"],
        "reward": {"root_imbalance": -1},
    }
    env = gymnasium.make(NAME, turbine="windpact1p5mw", controller="baseline", plant=plant, **chosen, **SMALL)
    rewards, ended, _ = episode(env, np.tanh, wind=16, seed=2)
    assert len(rewards) == 20 and max(rewards) < 0 and ended == (False, True)
    wind = {"turbulence": "B", "seed": 2, "settings": {"wind.grid": 5, "wind.generator": "builtin"}}
    outside = oc.run("windpact1p5mw", env.unwrapped.as_controller(np.tanh), 16, 2, plant=plant, **wind)
    inside = env.unwrapped.result()
    assert np.ptp(inside["BldPitch1"] - inside["BldPitch2"]) > 0.5
    assert np.array_equal(inside["RootMyb1"][:-1], outside["RootMyb1"][:-1])


def test_an_episode_ends_when_the_rotor_runs_away_and_a_reward_may_be_a_function():
    env = gymnasium.make(
        NAME, plant="reduced", turbulence=None, reward=lambda before, now: now.time - before.time
    )
    rewards, ended, info = episode(env, lambda observation: [-1, -1])
    assert ended == (True, False) and "ran away" in info["cause"] and rewards[0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"observations": ["genrator_speed"]}, "Did you mean 'generator_speed'"),
        ({"observations": ["preview_speed"]}, "Nothing measures 'preview_speed'"),
        ({"actions": ["pitch"]}, "both 'torque' and a pitch"),
        ({"actions": {"pitch": (1, 0), "torque": None}}, r"must be \(low, high\)"),
        ({"reward": {"powr": 1}}, "Did you mean 'power'"),
        ({"seed": 3}, "drawn from `seeds`"),
    ],
)
def test_bad_choices_are_named(options, words):
    with pytest.raises(oc.InputError, match=words):
        gymnasium.make(NAME, plant="reduced", turbulence=None, **options).reset()
