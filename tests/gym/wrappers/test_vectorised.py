"""Over a vector env, each wrapper gives what it gives over each env."""

import pickle
from functools import partial, reduce

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import RepeatAction
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import seasonal_with_a_past
from safebid_agents import SafetyShield
from safebid_gym import SafeBidError, wrappers
from safebid_gym.wrappers import BidSteps, ContinuousBids, FeatureRows, FlatHistory, LagrangianReward

STACKS = [
    [
        partial(ContinuousBids, power=2),
        partial(FlatHistory, days=2, past=True),
        partial(LagrangianReward, cost_limit=0.1),
    ],
    [BidSteps, FeatureRows],
    [LagrangianReward, wrappers.ArrayInfo],
]
SCENARIOS = ["random", "auction,period=2", "bursty,budget=inf", seasonal_with_a_past(period=2)]


def wrapped(stack, env):
    return reduce(lambda inner, wrap: wrap(inner), stack, env)


def assert_same(stack, scenario, mode, is_native, seed, steps=8):
    make = partial(gym.make_vec, "SafeBid-v0", 3, scenario=scenario, days=3)
    sync = partial(make, "sync", {"autoreset_mode": mode})
    ours, each = wrapped(stack, make(autoreset_mode=mode) if is_native else sync()), sync(stack)
    assert (ours.action_space, ours.observation_space) == (each.action_space, each.observation_space)
    rng = np.random.default_rng(seed)
    ours.action_space.seed(seed)
    assert data_equivalence(ours.reset(seed=seed), each.reset(seed=seed))
    for _ in range(steps):
        actions = ours.action_space.sample()
        found, expected = ours.step(actions), each.step(actions)
        assert data_equivalence(found, expected), (found, expected)
        mask = (found[2] & (mode is AutoresetMode.DISABLED)) | (not is_native) & (rng.random(3) < 0.25)
        if mask.any():
            assert data_equivalence(*(envs.reset(options={"reset_mask": mask}) for envs in (ours, each)))


@settings(max_examples=40)
@given(*map(st.sampled_from, (STACKS, SCENARIOS, AutoresetMode)), st.booleans(), st.integers(0, 1000))
def test_through_autoresets_and_partial_resets(stack, scenario, mode, is_native, seed):
    assert_same(stack, scenario, mode, is_native, seed)


@pytest.mark.parametrize(("mode", "is_native"), [(AutoresetMode.NEXT_STEP, True), (AutoresetMode.SAME_STEP, False)])
def test_the_shield(mode, is_native):
    assert_same([SafetyShield], "auction,subcampaigns=2", mode, is_native, seed=0, steps=5)


def test_six_values_a_settable_multiplier_and_copies():
    envs = LagrangianReward(FlatHistory(gym.make_vec("SafeBid-v0", 2, scenario="auction")))
    envs.multiplier = np.array([0.0, 5.0])
    envs = wrappers.SafetyGymnasiumStep(envs)
    envs.reset(seed=0)
    actions = np.full((2, 5), 200)
    _, rewards, costs, *_ = envs.step(actions)
    assert costs.tolist() == [1, 1] and rewards[0] > 0 > rewards[1]
    twin = pickle.loads(pickle.dumps(envs))
    assert data_equivalence(envs.step(actions), twin.step(actions), exact=True)


def test_envs_with_different_limits_are_not_measured_by_one():
    envs = gym.vector.SyncVectorEnv([partial(gym.make, "SafeBid-v0", budget=budget) for budget in (50, 60)])
    with pytest.raises(SafeBidError, match="different campaigns"):
        FlatHistory(envs)


@pytest.mark.parametrize(
    "wrap", [FlatHistory, FeatureRows, LagrangianReward, wrappers.SafetyGymnasiumStep, SafetyShield]
)
def test_a_wrapper_that_would_miss_days_says_so(wrap):
    env = wrap(RepeatAction(gym.make("SafeBid-v0"), 3))
    env.reset(seed=0)
    with pytest.raises(SafeBidError, match="inside RepeatAction"):
        env.step([5] * 5)
