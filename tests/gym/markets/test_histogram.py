import json

import gymnasium as gym
import numpy as np
import pytest

from benchmarks import ipinyou
from oracles import shared
from safebid_gym import Campaign, HistogramMarket, Scenario


def assert_samples_match(market, campaign, action, day=0):
    rng, bids = np.random.default_rng(0), campaign.bids_of(action)
    days = np.array([market.sample(rng, bids, day) for _ in range(3000)])
    expected = market.expected(campaign, day)[:, np.arange(len(action)), action]
    assert (np.abs(days.mean(axis=0) - expected) <= 4 * days.std(axis=0) / len(days) ** 0.5).all()
    return days


def test_histogram_worked_by_hand():
    market = HistogramMarket([[20, 0, 10], [5]], [[1, 1, 2], [7]], 400, 0.1, per=10)
    campaign = Campaign([[0, 10, 25], [0, 4, 5]])
    np.testing.assert_allclose(market.expected(campaign, 0), [[[0, 30, 40], [0, 0, 40]], [[0, 200, 400], [0, 0, 200]]])
    assert_samples_match(market, campaign, [1, 2])


def test_ipinyou_histograms():
    market = ipinyou.read_market(shared("ipinyou"))
    campaign = Campaign([range(301)] * 5, min_roi=0.02, budget=9000)
    first = json.loads(shared("ipinyou/1458.json").read_text())
    per_day = 100_000 / first["imp_train"]
    assert market.expected(campaign, 0)[:, 0, -1] == pytest.approx(
        [first["clk_train"] * per_day, first["cost_train"] / 1000 * per_day]
    )
    assert_samples_match(market, campaign, [30, 60, 90, 200, 300])
    assert gym.make("SafeBid-v0", scenario=Scenario(campaign, market)).unwrapped.optimum.revenue > 0


def test_histograms_in_ipinyous_format(tmp_path):
    advertiser = {"price_counter_train": [0, 10, 30], "imp_train": 40, "clk_train": 2}
    (tmp_path / "1.json").write_text(json.dumps(advertiser))
    clicks, spend = ipinyou.read_market(tmp_path).expected(Campaign([[0, 1, 2]]), 0)[:, 0]
    # Of 100,000 auctions, a quarter cost 1 per thousand and the rest 2. One impression in 20 is clicked.
    assert clicks == pytest.approx([0, 1250, 5000])
    assert spend == pytest.approx([0, 25, 175])
