import copy
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from helpers import LARGE, tiered, tiny_scenario
from safebid_gym import SafeBidError, scenario_names
from safebid_gym.vector import SafeBidVectorEnv


def assert_same(first, second, steps):
    assert (first.action_space, first.observation_space) == (second.action_space, second.observation_space)
    first.action_space.seed(0)
    assert data_equivalence(first.reset(seed=7), second.reset(seed=7), exact=True)
    for _ in range(steps):
        actions = first.action_space.sample()
        assert data_equivalence(first.step(actions), second.step(actions), exact=True)


@pytest.mark.parametrize("scenario", [*tiered(scenario_names(), slow=LARGE[:2]), tiny_scenario(noise=1.0)])
def test_native_equals_sync_through_autoresets(scenario):
    native, sync = (gym.make_vec("SafeBid-v0", 3, mode, scenario=scenario, days=4) for mode in (None, "sync"))
    assert isinstance(native, SafeBidVectorEnv)
    assert_same(native, sync, steps=12)
    assert data_equivalence(native.reset(seed=[5, None, 2]), sync.reset(seed=[5, None, 2]), exact=True)
    assert native.optima == sync.get_attr("optimum")
    actions = native.action_space.sample()
    played = sync.step(actions)
    for twin in (copy.deepcopy(native), pickle.loads(pickle.dumps(native)), native):
        assert data_equivalence(twin.step(actions), played, exact=True)


@pytest.mark.slow
def test_async_with_spawn():
    options = {"scenario": "random", "days": 3}
    spawned = gym.make_vec("safebid_gym:SafeBid-v0", 2, "async", vector_kwargs={"context": "spawn"}, **options)
    try:
        assert_same(gym.make_vec("SafeBid-v0", 2, **options), spawned, steps=6)
    finally:
        spawned.close()


def test_bad_input():
    envs = gym.make_vec("SafeBid-v0", 2)
    envs.reset(seed=0)
    for call, cause in [
        (lambda: envs.step(np.zeros(5, int)), "wrong length"),
        (lambda: envs.step([[0] * 5, [0, 0, 0, 201, 0]]), "subcampaign 3"),
        (lambda: envs.reset(seed=[1]), "one per env"),
        (lambda: envs.reset(options={"reset_mask": np.array([True, False])}), "reset together"),
        (lambda: gym.make_vec("SafeBid-v0", 10**9), "the limit is"),
        (lambda: gym.make_vec("SafeBid-v0", 60_000, scenario="auction-large"), "too many"),
    ]:
        with pytest.raises(SafeBidError, match=cause):
            call()
    assert envs.step(np.zeros((2, 5), int))[0]["day"].tolist() == [[1], [1]]


def test_rendering_shows_the_day_and_agrees_between_single_and_vector():
    for mode in ("rgb_array", "ansi"):
        options = {"scenario": tiny_scenario(names=["$a$\x1b[2J", "b"]), "render_mode": mode}
        env, envs = gym.make("SafeBid-v0", **options), gym.make_vec("SafeBid-v0", 2, **options)
        env.reset(seed=1)
        envs.reset(seed=0)
        before = env.render()
        env.step([2, 1])
        envs.step([[1, 1], [2, 1]])
        safe, broken = envs.render()
        assert np.array_equal(env.render(), broken)
        assert not np.array_equal(before, broken)
    assert "spend 9.00, budget 6.00: BROKEN" in broken
    assert "ROI 6.67, floor 8: BROKEN" in broken
    assert "BROKEN" not in safe
    assert "\x1b" not in safe


@pytest.mark.parametrize("limit", [2, 4, 9])
def test_the_native_vector_env_has_a_time_limit_seeds_and_attributes(limit):
    options = {"scenario": "random", "days": 4, "max_episode_steps": limit}
    native, sync = (gym.make_vec("SafeBid-v0", 2, mode, **options) for mode in ("vector_entry_point", "sync"))
    assert data_equivalence(native.reset(seed=7), sync.reset(seed=7), exact=True)
    for _ in range(11):
        assert data_equivalence(native.step(np.full((2, 5), 9)), sync.step(np.full((2, 5), 9)), exact=True)
    assert native.np_random_seed == sync.np_random_seed == (7, 8)
    for name in ("optimum", "day", "history", "action_space", "np_random_seed"):
        assert native.get_attr(name) == sync.get_attr(name)
    assert np.array_equal(native.get_attr("curves"), sync.get_attr("curves"))
    with pytest.raises(AttributeError, match="absent"):
        native.get_attr("absent")


@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode))
def test_the_vector_env_resets_and_answers_as_a_sync_one(mode):
    make = partial(gym.make_vec, "SafeBid-v0", 2, scenario="auction", days=2)
    both = make(autoreset_mode=mode), make(vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    for envs in both:
        envs.reset(seed=0)
    for _ in range(2 if mode.name == "DISABLED" else 5):
        assert data_equivalence(*(envs.step(np.full((2, 5), 40)) for envs in both))
    assert [(envs.autoreset_mode, envs.call("day")) for envs in both] == [(mode, both[1].call("day"))] * 2
