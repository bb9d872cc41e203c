import pytest

from safebid_agents import make_agent
from safebid_gym import SafeBidError, evaluate, load_scenario
from safebid_gym.arena import compete, parallel_env


class Constant:
    def act(self, observation):
        return [9] * 5

    def update(self, observation):
        pass


def test_one_learner_for_several_runs_or_seats_is_refused():
    agent = make_agent("pid", load_scenario("budget-bound").campaign)
    agent.update = lambda observation: None  # so that it is no matter of a repeated day
    with pytest.raises(SafeBidError, match="learns across them"):
        evaluate(lambda campaign, seed: agent, seeds=2, days=3)
    pacer = make_agent("dual-pacing", parallel_env(days=1).campaigns["bidder_0"])
    with pytest.raises(SafeBidError, match="learns across them"):
        compete(lambda campaign, seed: pacer, seeds=1, days=1)


def test_an_agent_that_never_changes_may_be_handed_out_again():
    agent = Constant()
    assert len(evaluate(lambda campaign, seed: agent, seeds=3, days=2).runs) == 3
