"""The rule on made-up posteriors, with nothing fitted."""

from functools import partial

import numpy as np
import pytest

from helpers import day
from oracles import brute_force
from safebid_agents import MonteCarloRule, Posterior, make_agent
from safebid_gym import Campaign, SafeBidError

GRID = np.linspace(0, 1, 13)


class MadeUp:
    """Clicks and spend are known to within the share `unsure` of each."""

    def __init__(self, campaign, unsure, seed=0):
        rng = np.random.default_rng(seed)
        clicks = rng.uniform(300, 900, (3, 1)) * GRID ** rng.uniform(0.5, 1.5, (3, 1))
        self.tables, self.unsure = np.array([clicks, clicks * GRID * rng.uniform(0.3, 0.6, (3, 1))]), unsure

    def update(self, observation):
        pass

    def posterior(self):
        clicks, spend = self.tables
        return Posterior(clicks, self.unsure * clicks, spend, self.unsure * spend)


def agent_on(unsure, budget=200.0, min_roi=3.0, seed=0, **options):
    campaign = Campaign([GRID] * 3, min_roi, budget, days=30)
    agent = make_agent("gcb-auto", campaign, model=partial(MadeUp, unsure=unsure, seed=seed), **options)
    agent.update(day([0.5] * 3, [1] * 3, [1] * 3))
    return agent


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("budget", "min_roi"), [(150, 1), (1e4, 4.5), (np.inf, 4.5), (150, 0)])
def test_with_known_curves_it_plays_the_optimum_of_brute_force(seed, budget, min_roi):
    agent = agent_on(0.0, budget, min_roi, seed)
    for _ in range(2):  # the second day can refine the first one's bids
        agent.update(day(agent.decision().bids, [1] * 3, [1] * 3))
    forecast = agent.forecast()
    assert forecast.certified and forecast.revenue.mean >= 0.99 * brute_force(*agent.model.tables, budget, min_roi)


def test_uncertainty_costs_revenue_and_a_lower_risk_or_a_higher_penalty_pays_more():
    sure, unsure = agent_on(0.01), agent_on(0.15)
    for careful in (agent_on(0.15, risk=0.001), agent_on(0.15, rule=MonteCarloRule(penalty=10))):
        assert sure.forecast().revenue.mean > unsure.forecast().revenue.mean > careful.forecast().revenue.mean > 0
        assert careful.risk_of(careful.decision().action) < unsure.risk_of(unsure.decision().action) < 0.15


def test_it_pauses_where_no_bid_can_meet_the_floor():
    decision = agent_on(0.05, min_roi=1e3).decision()
    assert (decision.status, decision.bids.sum()) == ("paused", 0)


def test_bad_numbers_are_named():
    for name, value in (("risk", 1), ("penalty", -1), ("start", 0)):
        with pytest.raises(SafeBidError, match=f"{name} must be"):
            MonteCarloRule(**{name: value})
