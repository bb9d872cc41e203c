"""`markets=`: training apart from the test."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from safebid_gym import SafeBidError, Scenario, load_scenario
from safebid_gym.internal import limits

POOL = range(1000, 1004)


def market_after_reset(env, seed=None):
    env.reset(seed=seed)
    return env.unwrapped.curves.tobytes()


@pytest.mark.parametrize("scenario", ["random", "auction-drift", "long-tail"])
def test_each_reset_picks_the_market_of_one_of_the_seeds(scenario):
    plain, pooled = gym.make("SafeBid-v0", scenario=scenario), gym.make("SafeBid-v0", scenario=scenario, markets=POOL)
    pooled.reset(seed=0)
    met = set()
    for _ in range(40):
        met.add(market_after_reset(pooled))
        pooled.step(pooled.action_space.sample())
    assert met == {market_after_reset(plain, seed) for seed in POOL}


def test_one_market_has_new_noise_in_each_episode_and_a_seed_replays_it():
    env = gym.make("SafeBid-v0", scenario="random", markets=[7])
    rewards = [(env.reset(seed=seed), env.step([20] * 5)[1])[1] for seed in (0, None, 0)]
    assert rewards[0] == rewards[2] != rewards[1]


@pytest.mark.parametrize("scenario", ["random", "auction"])
def test_native_equals_sync_and_its_copies(scenario):
    native, sync = (
        gym.make_vec("SafeBid-v0", 3, mode, scenario=scenario, days=2, markets=POOL) for mode in (None, "sync")
    )
    assert data_equivalence(native.reset(seed=3), sync.reset(seed=3), exact=True)
    twins = native, copy.deepcopy(native), pickle.loads(pickle.dumps(native))
    for _ in range(7):
        expected = sync.step(np.full((3, 5), 40))
        assert all(data_equivalence(twin.step(np.full((3, 5), 40)), expected, exact=True) for twin in twins)


@pytest.mark.parametrize(("room", "draws"), [(10**9, range(4, 5)), (80_000, range(10, 40))])
def test_a_pool_draws_each_market_once_while_it_has_room(room, draws, monkeypatch):
    monkeypatch.setattr(limits, "MAX_POOL_BYTES", room)
    base, drawn = load_scenario("random"), []
    scenario = Scenario(base.campaign, lambda rng: drawn.append(1) or base.draw_market(rng))
    env = gym.make("SafeBid-v0", scenario=scenario, markets=POOL)
    assert len({market_after_reset(env, seed) for seed in range(40)}) == 4
    assert len(drawn) in draws


@pytest.mark.parametrize(
    ("markets", "cause"),
    [(2000, "such as range"), ([], "at least one"), ([1, 1], "twice"), ([0.5], "whole"), (range(10**12), "the limit")],
)
def test_bad_pools(markets, cause):
    with pytest.raises(SafeBidError, match=cause):
        gym.make("SafeBid-v0", scenario="random", markets=markets)
