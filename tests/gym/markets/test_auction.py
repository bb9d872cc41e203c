import gymnasium as gym
import numpy as np
import pytest

from safebid_gym import AuctionMarket, Campaign, HistogramMarket, SafeBidError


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
