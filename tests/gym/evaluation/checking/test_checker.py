import numpy as np
import pytest

from safebid_gym import AgentError, check_agent


@pytest.mark.parametrize(
    ("fault", "where"),
    [
        (lambda seen: "budget_left" in seen and seen["budget_left"][1], "limits over a period"),
        (lambda seen: "revenue" in seen and seen["sales"], "values to learn"),
        (lambda seen: seen["day"][0] > 0 and "revenue" in seen and "margin" in seen and 1 / 0, "a past"),
    ],
)
def test_check_agent_finds_faults_that_only_some_campaigns_show(fault, where):
    class Agent:
        def __init__(self, campaign, seed=0):
            self.action = np.zeros(campaign.n_subcampaigns, int)

        def act(self, observation):
            fault(observation)
            return self.action

        def update(self, observation):
            pass

    with pytest.raises(AgentError, match=f"on {where}"):
        check_agent(Agent)
