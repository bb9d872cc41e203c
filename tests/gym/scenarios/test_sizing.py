import gymnasium as gym
import numpy as np
import pytest


@pytest.mark.parametrize("name", ["s-shaped", "piecewise-linear", "stepped", "auction"])
def test_each_limit_binds_in_about_half_of_the_markets(name):
    env, loose = (gym.make("SafeBid-v0", scenario=name, budget=budget).unwrapped for budget in (None, 1e9))
    binds = []
    for seed in range(100):
        env.reset(seed=seed)
        loose.reset(seed=seed)
        binds.append(loose.optimum.spend > env.campaign.budget)
    assert 0.35 < np.mean(binds) < 0.65
