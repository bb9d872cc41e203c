from examples.plain_gp import Plain
from safebid_agents import agent_factory
from safebid_gym import evaluate


def test_a_model_whose_prior_is_zero_starts_every_subcampaign_and_soon_earns():
    days = evaluate(agent_factory("gcb-auto", model=Plain), "budget-bound", seeds=1, days=4).days
    assert days["bids"].iloc[0].all()
    assert days["expected_revenue"].iloc[-1] > 0.6 * days["optimum_revenue"].iloc[-1]
