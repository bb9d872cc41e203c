import gymnasium as gym
import pytest

from helpers import tiny_scenario
from safebid_gym.wrappers import LagrangianReward, SafetyGymnasiumStep


def tiny(**changes):
    return gym.make("SafeBid-v0", scenario=tiny_scenario(**changes))


def test_lagrangian_reward_and_the_six_value_step():
    env = SafetyGymnasiumStep(LagrangianReward(tiny(days=2), multiplier=2, learning_rate=1, cost_limit=0.1))
    env.reset()
    assert env.step([2, 1])[1:5] == (pytest.approx(60 / 48 - 2 * (1 + 12 / 48 + 3 / 6)), 1.0, False, False)
    assert env.step([1, 1])[1:5] == (50 / 48, 0.0, True, False)
    env.reset()
    assert env.step([1, 1])[5]["lagrange_multiplier"] == 2.4
