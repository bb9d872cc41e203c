from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from safebid_gym import (
    AuctionMarket,
    Campaign,
    Scenario,
    TableMarket,
)
from safebid_gym.env import SafeBidEnv


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_on_tiny_markets_the_optimum_is_the_best_of_all_ways_to_play(seed, period, can_pause):
    rng = np.random.default_rng(seed)
    grids = [[0, 1, 2], [0, 1]] if can_pause else [[1, 2, 3]]
    clicks, spend = ([rng.uniform(0, 1, len(grid)).cumsum() * (np.array(grid) > 0) for grid in grids] for _ in "cs")
    floor, budget = (rng.uniform(0.5, 1.2), rng.uniform(0.2, 2)) if can_pause else (0, spend[0][0] * rng.uniform(1, 3))
    campaign = Campaign(grids, floor, budget, period, period=period, daily_cap=rng.uniform(1, 3))
    env = SafeBidEnv(Scenario(campaign, TableMarket(clicks, spend, 0, 0)))

    def earned(actions):
        env.reset(seed=0)
        infos = [env.step(action)[4] for action in actions]
        return sum(info["revenue"] for info in infos) * (not infos[-1]["cost"])

    best = max(map(earned, product(product(*map(range, campaign.grid_sizes)), repeat=period)))
    assert env.plan.revenue.sum() == pytest.approx(best) == earned(env.plan.choices)
    assert not env.plan.upper_bound


@pytest.mark.parametrize(("budget", "min_roi"), [(40, 2), (200, 5)])
def test_the_plan_of_a_drifting_market_and_its_bound_equal_highs(budget, min_roi):
    campaign = Campaign([np.linspace(0, 2, 9)] * 3, min_roi, budget, 10, 3.0, period=5, daily_cap=10)
    market = AuctionMarket([50, 80, 30], 1.0, [0.8, 1.0, 0.6], drift=0.5, drift_days=7, drift_phase=[0, 0.1, 0.5])
    clicks, spend = np.concatenate([market.expected(campaign, day) for day in range(5, 10)], axis=1).reshape(2, -1)
    constraints = [
        LinearConstraint(np.kron(np.eye(15), np.ones(9)), 1, 1),
        LinearConstraint([spend, min_roi * spend - 3 * clicks], ub=[5 * budget, 0]),
    ]
    whole, split = (
        -milp(-3 * clicks, constraints=constraints, integrality=whole, bounds=(0, 1), options={"mip_rel_gap": 0}).fun
        for whole in (1, 0)
    )
    env = SafeBidEnv(Scenario(campaign, market))
    env.reset(seed=0)
    for _ in range(5):
        env.step([0, 0, 0])
    assert 3 * clicks.reshape(15, 9)[range(15), env.plan.choices.ravel()].sum() == pytest.approx(whole)
    assert env.plan.revenue.sum() == pytest.approx(split) and env.plan.upper_bound


def test_a_plan_past_the_daily_cap_says_so(capsys, monkeypatch):
    monkeypatch.setattr("safebid_gym.internal.notices._said", set())
    scenario = Scenario(Campaign([[0, 1]] * 7, 1, 1, 3, period=3), TableMarket([[0, 9]] * 7, [[0, 3]] * 7))
    assert SafeBidEnv(scenario).plan.upper_bound and "upper bound" in capsys.readouterr().err
    assert SafeBidEnv().plan is None
