import json

import gymnasium as gym
import numpy as np
import pytest

from benchmarks import ipinyou
from oracles import shared
from safebid_gym import AuctionMarket, Campaign, HistogramMarket, SafeBidError, Scenario, evaluate


def assert_samples_match(market, campaign, action, day=0):
    rng, bids = np.random.default_rng(0), campaign.bids_of(action)
    days = np.array([market.sample(rng, bids, day) for _ in range(3000)])
    expected = market.expected(campaign, day)[:, np.arange(len(action)), action]
    assert (np.abs(days.mean(axis=0) - expected) <= 4 * days.std(axis=0) / len(days) ** 0.5).all()
    return days


def test_auction_days_average_to_the_exact_curves_with_poisson_noise_tied_to_spend():
    market = AuctionMarket([5000, 800, 900], 0.05, [1.0, 0.4, 1.0], [0.5, 0.9, 0.5], drift=0.3)
    days = assert_samples_match(market, Campaign([[0, 0.5, 1.2]] * 3), [2, 1, 0], day=20)
    clicks, spend = days[:, :, 0].T
    assert clicks.var() == pytest.approx(clicks.mean(), rel=0.1)
    assert np.corrcoef(clicks, spend)[0, 1] > 0.9
    assert not days[:, :, 2].any()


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


def test_auction_draws_are_paired_whatever_others_bid():
    seen = []
    for other in (0, 150):
        env = gym.make("SafeBid-v0", scenario="auction")
        env.reset(seed=4)
        seen.append([env.step([60] + [other] * 4)[0]["spend"][0] for _ in range(5)])
    assert seen[0] == seen[1]


def test_under_drift_the_optimum_moves_and_playing_it_has_no_regret():
    env = gym.make("SafeBid-v0", scenario="auction-drift")
    env.reset(seed=0)
    infos = [env.step(env.unwrapped.optimum.choice)[4] for _ in range(120)]
    assert np.ptp([info["expected_revenue"] for info in infos]) > 100
    assert {(info["regret"], info["cost"]) for info in infos} == {(0, 0)}


@pytest.mark.parametrize("name", ["s-shaped", "piecewise-linear", "stepped", "auction"])
def test_each_limit_binds_in_about_half_of_the_markets(name):
    env, loose = (gym.make("SafeBid-v0", scenario=name, budget=budget).unwrapped for budget in (None, 1e9))
    binds = []
    for seed in range(100):
        env.reset(seed=seed)
        loose.reset(seed=seed)
        binds.append(loose.optimum.spend > env.campaign.budget)
    assert 0.35 < np.mean(binds) < 0.65


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: AuctionMarket([10], 2, 1), "click_rate is a chance"),
        (lambda: AuctionMarket([10], 0.1, 0), "must be positive"),
        (lambda: AuctionMarket([1e12], 0.1, 1), "too many"),
        (lambda: HistogramMarket([[1, 2]], [[0, 0]], 10, 0.1), "all zero"),
        (lambda: HistogramMarket([[1, 2]], [[1]], 10, 0.1), "unequal shapes"),
    ],
)
def test_bad_markets(build, cause):
    with pytest.raises(SafeBidError, match=cause):
        build()


def test_bursts_are_skewed_and_shared():
    days = evaluate("clairvoyant", "bursty", seeds=10).days
    busy = days["spend"] / days["expected_spend"]
    assert busy.mean() == pytest.approx(1, abs=0.1) and busy.std() > 0.7 and busy.median() < 0.85
