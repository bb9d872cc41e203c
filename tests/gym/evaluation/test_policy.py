from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation, NormalizeReward

from policies import played, scored, wrapped
from safebid_agents import SafetyShield
from safebid_gym import bench, evaluate, load_scenario, policy_agent
from safebid_gym.wrappers import ContinuousBids, FlatHistory, LagrangianReward, SafetyGymnasiumStep, log_to_tensorboard

FLAT = [ContinuousBids, FlatHistory]


def test_a_policy_that_reads_the_past_is_not_ruled_out():
    class LastBids(gym.ObservationWrapper):
        def observation(self, observation):
            return self.unwrapped.campaign.nearest_action(0.85 * self.unwrapped.history[-1]["bids"])

    scores = bench({"mine": policy_agent(lambda seen: seen, [LastBids])}, suite=1, skills=["paper", "late"], quick=True)
    assert list(scores.ruled_out["mine"]) == ["paper"] and scores.summary["late"][0] > 0.3


class Rising(gym.ObservationWrapper):
    def observation(self, observation):
        return observation + self.unwrapped.day / 100


def test_a_scored_policy_sees_what_it_saw_in_training(tmp_path):
    monitor = pytest.importorskip("stable_baselines3.common.monitor").Monitor
    wrappers = [ContinuousBids, FlatHistory, Rising, monitor, partial(FrameStackObservation, stack_size=3)]
    wrappers += [partial(log_to_tensorboard, logdir=tmp_path), SafetyGymnasiumStep]
    scored = []

    def policy(seen):
        scored.append(seen)
        return np.full(5, np.tanh(seen.mean()) - 0.8, np.float32)

    evaluate(policy_agent(policy, wrappers), "auction", seeds=1, days=6)
    assert not list(tmp_path.iterdir())
    env = gym.make("SafeBid-v0", scenario="auction", days=6)
    for wrap in wrappers:
        env = wrap(env)
    seen, _ = env.reset(seed=0)
    for expected in list(scored):
        assert np.array_equal(seen, expected)
        seen = env.step(policy(seen))[0]
    assert len(scored) == 12


def policy(seen):
    return np.tanh(seen[3:8] + seen[-1]) / 4 - 0.7 + seen[0] / 10


def test_wrappers_of_the_reward_are_passed_over():
    regrets = played(wrapped(FLAT), policy)
    assert scored(policy_agent(policy, [*FLAT, LagrangianReward, NormalizeReward])) == regrets
    assert len(set(regrets)) > 5


@pytest.mark.parametrize(("scenario", "agent"), [("mixed-3", "gcb-auto"), ("account,subcampaigns=12", "gcb-auto")])
@pytest.mark.slow
def test_behind_the_shield(scenario, agent):
    def wild(seen):
        return np.full(load_scenario(scenario).campaign.n_subcampaigns, seen[0] - 0.9)

    wrappers = [lambda env: SafetyShield(env, agent), *FLAT]
    env = wrapped(wrappers, scenario)
    assert scored(policy_agent(wild, wrappers), scenario) == played(env, wild) != played(wrapped(FLAT, scenario), wild)
    if scenario == "mixed-3":
        assert scored(policy_agent(wild, wrappers), key="certified") == played(env, wild, "shield_certified")
