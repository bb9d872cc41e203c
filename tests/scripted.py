"""Agents that play a script, for the tests of the evaluation."""

from helpers import tiny_scenario
from safebid_gym import evaluate
from safebid_gym.evaluation.running.agent import agent_seed

AGENT = """
{top}
class Agent:
    def __init__(self, campaign, seed=0):
        pass

    def act(self, observation):
        {act}

    def update(self, observation):
        pass
"""


def share(agent, **options):
    return evaluate({"mine": agent}, tiny_scenario(), 3, **options).summary["revenue_share"][0]


RUN_OF = {agent_seed(seed): seed for seed in range(100)}  # these agents misbehave in certain runs


class Scripted:
    """Odd seeds play the optimum throughout. Even seeds break both limits, then pause, then play the optimum."""

    def __init__(self, campaign, seed, fail_on=None):
        seed = RUN_OF[seed]
        self.actions, self.fails = [] if seed % 2 else [[2, 1], [0, 0]], seed == fail_on

    def act(self, observation):
        assert set(observation) == {"day", "bids", "clicks", "spend"}
        if self.fails and observation["day"][0] == 2:
            raise KeyError("lost")
        return self.actions.pop(0) if self.actions else [1, 1]

    def update(self, observation):
        observation["bids"][:] = -1  # must not reach the results


def playing(action_on):
    class Scripted:
        def __init__(self, campaign, seed=0):
            pass

        def act(self, observation):
            return action_on(int(observation["day"][0]))

        def update(self, observation):
            pass

    return Scripted
