import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import stdtrit

from safebid_gym import (
    AuctionMarket,
    Campaign,
    HistogramMarket,
    Scenario,
    TableMarket,
)
from safebid_gym.engine.capping import expected_under_caps
from safebid_gym.env import SafeBidEnv
from safebid_gym.markets.keywords import KeywordMarket, Traffic

GRID = np.linspace(0, 2, 9)
DAYS_PLAYED = 400


def tables(rng, count):
    clicks = rng.uniform(5, 20, (count, 1)) * GRID ** rng.uniform(0.5, 2, (count, 1))
    spend = clicks * GRID * rng.uniform(0.3, 0.8)
    return TableMarket(clicks, spend, 1.0, rng.uniform(0, 0.3) * spend[:, 4])


def auctions(rng, count):
    return AuctionMarket(rng.uniform(3, 40, count), 0.5, rng.uniform(0.5, 1.5, count), 0.6, drift=rng.choice([0, 0.3]))


def bursts(rng, count):
    traffic = Traffic(np.ones(7), rng.uniform(0.2, 0.6), 0.3, rng.uniform(0.4, 2))
    rivals = rng.uniform(0.5, 1.5, count), np.full(count, 0.5)
    return KeywordMarket(rng.uniform(5, 30, count), *rivals, rng.choice(3, count), np.ones(count), 0.2, traffic)


def histograms(rng, count):
    return HistogramMarket([[0.2, 0.9, 1.8]] * count, [[5, 3, 2]] * count, 20, 0.5, per=2)


@settings(max_examples=24)
@given(st.sampled_from([tables, auctions, bursts, bursts, histograms]), st.integers(0, 10**6))
def test_fixed_bids_are_scored_as_they_earn_and_never_above_the_optimum(draw, seed):
    rng = np.random.default_rng(seed)
    count, period = int(rng.integers(1, 4)), int(rng.choice([2, 5, 10]))
    market, action = draw(rng, count), rng.integers(3, 9, count)
    campaign = Campaign([GRID] * count, 0.0, 1.0, period, 2.0, period=period, daily_cap=rng.uniform(1, 3))
    spend = market.expected(campaign, 0)[1, range(count), action].sum()
    env = SafeBidEnv(Scenario(campaign.replace(budget=spend * rng.uniform(0.2, 1.3)), market))

    periods = []
    for episode in range(DAYS_PLAYED // period // (1 + 3 * (draw is histograms))):
        env.reset(seed=episode)
        infos = [env.step(action)[4] for _ in range(period)]
        assert max(info["expected_spend"] for info in infos) <= campaign.daily_cap * env.campaign.budget * (1 + 1e-9)
        keys = "revenue", "spend", "expected_revenue", "expected_spend"
        periods.append([sum(info[key] for info in infos) for key in keys])
    seen, expected = np.array(periods).reshape(-1, 2, 2).swapaxes(0, 1)

    def noise(totals):
        return stdtrit(len(totals) - 1, 0.9997) * totals.std(axis=0, ddof=1) / np.sqrt(len(totals)) + 1e-9

    too_rare_to_see = 0.002 * expected.mean(axis=0)
    assert (abs((seen - expected).mean(axis=0)) <= noise(seen - expected) + too_rare_to_see).all()
    assert expected[:, 0].mean() <= env.plan.revenue.sum() * (1 + 1e-4) + noise(expected)[0]


def test_a_batch_of_normal_days_is_capped_as_a_plain_simulation_has_them():
    revenue, spend, spend_sd = np.array([[30.0, 20, 10, 40, 5], [10, 10, 10, 10, 0], [2, 3, 0, 1, 0]])
    caps = np.array([11.0, 4, 5, 100, 0])  # near, far under, without noise, out of reach, and no money left
    spends = spend + spend_sd * np.random.default_rng(0).normal(size=(200_000, 5))
    served = np.divide(caps, spends, out=np.ones_like(spends), where=spends > caps) * (caps > 0)
    simulated = np.array([revenue * served.mean(axis=0), (spends * served).mean(axis=0)])
    assert expected_under_caps(np.array([revenue, spend]), spend_sd, caps) == pytest.approx(simulated, rel=0.003)


def test_bursts_cut_by_the_cap_are_expected_as_a_plain_simulation_has_them():
    rng = np.random.default_rng(0)
    market, action = bursts(rng, 3), np.full(3, 6)
    campaign = Campaign([GRID] * 3, 0.0, 15.0, 40, 2.0, period=1, daily_cap=1)
    env = SafeBidEnv(Scenario(campaign, market))
    env.reset(seed=0)
    infos = [env.step(action)[4] for _ in range(40)]
    episode = market.start(rng, campaign)
    clicks, spend = np.array([episode.sample(rng, GRID[action], 0).sum(axis=1) for _ in range(8000)]).T
    served = 15 / np.maximum(spend, 15)
    assert served.mean() < 0.85
    assert np.mean([info["expected_revenue"] for info in infos]) == pytest.approx(2 * clicks @ served / 8000, rel=0.015)
    assert np.mean([info["expected_spend"] for info in infos]) == pytest.approx(spend @ served / 8000, rel=0.015)


def test_scoring_a_capped_day_takes_no_draw_of_the_episode(monkeypatch):
    def observations():
        env = SafeBidEnv("bursty", budget=10, period=5, days=10)
        env.reset(seed=0)
        return [env.step([60] * 6)[0]["clicks"].tolist() for _ in range(10)]

    usual = observations()
    monkeypatch.setattr(KeywordMarket, "possible_days", lambda *given: given[-1].sum(axis=1, keepdims=True))
    assert observations() == usual
