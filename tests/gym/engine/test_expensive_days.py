"""A search for a policy that beats the optimum of a period, where the cap spares the cheap days."""

from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from safebid_gym import Campaign, SampledMarket, Scenario
from safebid_gym.env import SafeBidEnv


class ExpensiveDays(SampledMarket):
    def __init__(self, rng, count):
        self.growth, self.chance = rng.choice([0, 0.001, 0.05]), rng.uniform(0.05, 0.3, count)
        self.price, self.markup = rng.uniform(0.1, 0.6, count), rng.choice([1, 5, 100], count)
        self.drifts = bool(self.growth)

    def curves(self, bids, day):
        clicks = 10 * (1 + self.growth * day) * np.sqrt(bids)
        return np.array([clicks, clicks * bids * self.price])

    def expected(self, campaign, day):
        clicks, spend = self.curves(campaign.bid_table.T, day)
        return np.array([clicks.T, (spend * (1 + self.chance * (self.markup - 1))).T])

    def sample(self, rng, bids, day):
        clicks, spend = self.curves(bids, day)
        return np.array([clicks, spend * np.where(rng.random(len(bids)) < self.chance, self.markup, 1)])


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_no_policy_that_a_search_finds_beats_the_optimum(seed):
    rng = np.random.default_rng(seed)
    size, period = int(rng.choice([3, 11])), int(rng.choice([2, 4]))
    limits = {"min_roi": rng.choice([0, 1.0]), "budget": rng.uniform(2, 10), "period": period}
    campaign = Campaign([np.linspace(0, 1, size)] * 2, days=period, daily_cap=rng.uniform(1, 3), **limits)
    env = SafeBidEnv(Scenario(campaign, ExpensiveDays(rng, 2)))

    def earned(policy, episodes):
        """The policy has one action, and another for when under a budget a day is left."""
        totals = []
        for episode in episodes:
            observation, infos = env.reset(seed=episode)[0], []
            for _ in range(period):
                is_short = observation["budget_left"] < campaign.budget * observation["days_left"]
                observation, *_, info = env.step(policy[int(is_short[0])])
                infos.append(info)
            totals.append(sum(info["expected_revenue"] for info in infos) * (1 - infos[-1]["cost"]))
        return np.array(totals)

    actions = list(product(sorted({0, 1, size // 2, size - 1}), repeat=2))
    usual = max(actions, key=lambda action: earned([action, action], range(2)).mean())
    best = max(([usual, action] for action in actions), key=lambda policy: earned(policy, range(2)).mean())
    fresh = earned(best, range(100, 130))
    assert fresh.mean() <= env.plan.revenue.sum() * 1.005 + 3 * fresh.std() / np.sqrt(len(fresh))
