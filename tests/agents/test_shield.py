import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from benchmarks.shield import late_days
from safebid_agents import SafetyShield
from safebid_gym.scenarios.paper import MIXED


@pytest.mark.parametrize("scenarios", [MIXED[:2], ["auction"] * 2])
@pytest.mark.slow
def test_a_random_policy_becomes_safe_and_still_earns(scenarios):
    late = pd.concat(late_days(name, seed) for seed, name in enumerate(scenarios))
    assert late["cost"].mean() <= 0.02
    assert (late["expected_revenue"] / (late["expected_revenue"] + late["regret"])).mean() > 0.6


class _Blind(gym.Wrapper):
    def step(self, action):
        return *self.env.step(action)[:1], 0.0, False, False, {}


def test_certified_actions_pass_and_others_move_little_with_no_truth_to_go_by():
    env = SafetyShield(_Blind(gym.make("SafeBid-v0")))
    env.reset(seed=0)
    moves = []
    for _ in range(15):
        observation, *_, info = env.step([25] * 5)  # spends 110
        played = info["shield_action"]
        moves.append(np.abs(played - 25).max())
    assert (info["shield_intervened"], info["shield_certified"]) == (True, True)
    assert np.median(moves[-6:]) <= 9
    assert observation["bids"].tolist() == (played / 100).tolist()
    info = env.step([15, 14, 15, 16, 15])[4]
    assert (info["shield_intervened"], info["shield_action"].tolist()) == (False, [15, 14, 15, 16, 15])
    env.reset()
    assert env.step([15] * 5)[4]["shield_intervened"]
