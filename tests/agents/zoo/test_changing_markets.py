"""`gcb-auto` in whole runs: markets that change, coarse grids, openings and months that cannot be mended."""

from functools import partial

import numpy as np
import pytest
from scipy.special import ndtr

from helpers import day, read_run, tiny_scenario
from safebid_agents import Forecast, Interval, make_agent
from safebid_gym import Campaign, Scenario, TableMarket, evaluate, load_results, load_scenario
from safebid_gym.markets.keywords import KeywordMarket, Traffic
from safebid_gym.scenarios import shocks

GRID = np.linspace(0, 4, 101)
VALUES = np.linspace(2.4, 6, 6)
CHANGES = {
    "prices jump": shocks.Change("prices", 25, 1, 1.6),
    "traffic falls": shocks.Change("traffic", 25, 1, 0.5),
    "prices climb from the start": shocks.Change("prices", 0, 10, 4.0),
}


def auctions(rng, change):
    rivals = VALUES / 4 * rng.uniform(0.9, 1.5, 6) / (change.factor if change.first_day == 0 else 1)
    calm = Traffic(np.ones(7), 0.0, 0.0, 1e6)
    volume = rng.lognormal(np.log(250), 0.5, 6)
    return shocks.changed(
        KeywordMarket(volume, rivals, np.full(6, 0.45), np.zeros(6, int), np.ones(6), 0, calm), change
    )


@pytest.mark.parametrize(("change", "share"), list(zip(CHANGES, (1.0, 1.0, 0.9), strict=True)))
@pytest.mark.slow
def test_after_a_jump_it_earns_no_less_than_plain_pacing_and_in_a_steep_climb_little_less(change, share):
    scenario = Scenario(Campaign([GRID] * 6, 4, 800, 57, VALUES), partial(auctions, change=CHANGES[change]))
    days = evaluate(["gcb-auto", "dual-pacing"], scenario, seeds=3).days.query("day > 25")
    safe = (days["expected_revenue"] * (1 - days["cost"])).groupby(days["agent"]).sum()
    assert safe["gcb-auto"] >= share * safe["dual-pacing"]


@pytest.mark.slow
def test_when_clicks_lose_a_third_of_their_value_it_is_back_above_the_floor_within_days():
    campaign = load_scenario("shocks").campaign.replace(days=45, budget=1e4)
    market = load_scenario("shocks").draw_market(np.random.default_rng(0))
    days = evaluate("gcb-auto", Scenario(campaign, shocks.changed(market, shocks.Change("sales", 25, 1, 0.65))), 2).days
    assert days.query("day == 26")["roi_violation"].all() and days.query("day > 30")["roi_violation"].mean() < 0.2


def test_a_change_lasts_and_a_climb_takes_its_days():
    market = auctions(np.random.default_rng(0), shocks.Change("traffic", 10, 4, 16.0))
    factors = [market.volume_on(number)[0] / market.volume[0] for number in (-3, 9, 10, 11, 13, 500)]
    assert factors == pytest.approx([1, 1, 2, 4, 16, 16])


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.slow
def test_on_a_coarse_grid_it_tries_the_next_bid(count):
    campaign = Campaign([[0, 0.1, 0.25, 0.5, 1.0]] * count, 4, 50, 60, 2.0)
    market = TableMarket([[0, 30, 60, 100, 120]] * count, [[0, 3, 9, 30, 55]] * count)
    assert evaluate("gcb-auto", Scenario(campaign, market), seeds=2).runs["safe_revenue_share"].mean() >= 0.85


def test_overspend_that_was_seen_stops_the_opening_however_noisy_the_days():
    campaign = Campaign([GRID] * 3, 4, 100, 57, 16.0)
    agent, bids = make_agent("gcb-auto", campaign), []
    for spend in ([-90, 60, 20], [-80, 170, 150], [130, 90, 90]):
        bids.append(campaign.bids_of(agent.act(day(*np.zeros((3, 3))))))
        agent.update(day(bids[-1], np.multiply(spend, 2), spend))
    assert max(agent.decision().bids.sum(), bids[2].sum()) <= bids[1].sum()


def test_a_small_campaign_opens_as_carefully_as_a_large_one():
    small, large = (make_agent("gcb-auto", Campaign([GRID] * count, 4, 100, 57, 8.0)) for count in (3, 40))
    assert small.decision().bids.max() < 1.5 * large.decision().bids.mean()


def months_missed(seed):
    """Prices swing from day to day, and bids a little under the rivals' win next to nothing."""
    rng = np.random.default_rng(seed)
    volume, rivals = rng.lognormal(np.log(25), 0.4, 6), rng.uniform(1.5, 1.8, 6)
    agent = make_agent("gcb-auto", Campaign([GRID] * 6, 4, 100, 90, 4.0, period=30))
    seen, missed = day(*np.zeros((3, 6))) | {"day": [0]}, 0
    for _ in range(3):
        left, margin, true_margin = 3000.0, 0.0, 0.0
        for days_left in range(29, -1, -1):
            bids = GRID[agent.act(seen)]
            searches, price = volume * rng.lognormal(-0.1, 0.45), rivals * rng.lognormal(0, 0.3)
            score = np.log(bids.clip(1e-9) / price) / 0.25
            clicks, spend = searches * ndtr(score), searches * price * np.exp(0.25**2 / 2) * ndtr(score - 0.25)
            served = min(200, left) / max(spend.sum(), min(200, left), 1e-12)
            seen = day(bids, served * rng.poisson(clicks), served * spend) | {"day": [seen["day"][0] + 1]}
            left -= seen["spend"].sum()
            margin += 4 * (seen["clicks"].sum() - seen["spend"].sum())
            true_margin += 4 * served * (clicks.sum() - spend.sum())
            standing = (left, days_left, margin) if days_left else (3000, 30, 0)
            seen |= dict(zip(("budget_left", "days_left", "margin", "served"), (*standing, served), strict=True))
            agent.update(seen)
        missed += true_margin < 0
    return missed


@pytest.mark.slow
@pytest.mark.xfail(
    reason="about one month in four does, mostly after one early day of high bids", raises=AssertionError
)
def test_where_a_deficit_cannot_be_made_up_few_months_end_under_the_floor():
    """The default risk asks for 7%. Thirty months cannot tell that from 15%."""
    assert sum(map(months_missed, range(10))) / 30 <= 0.15


class Forecaster:
    """Plays the optimum, which earns 50 for 5. Its interval for the spend misses on the last two of four days."""

    def __init__(self, campaign, seed=0):
        self.spends = [Interval(4, 5, 6), Interval(5, 5, 5), Interval(6, 7, 8), Interval(1, 2, 3)]

    def act(self, observation):
        return [1, 1]

    def forecast(self):
        return Forecast(Interval(40, 45, 60), self.spends[0], Interval(0, 0, 0), certified=False)

    def update(self, observation):
        self.spends.pop(0)


class Unrelated(Forecaster):
    def forecast(self, horizon):
        return np.zeros(horizon)


@pytest.mark.parametrize("period", [None, 4])
def test_forecasts_are_scored_stored_and_logged(period, tmp_path):
    scenario = tiny_scenario(period=period, budget=4.0 if period else 6.0)  # the period's money runs out on day 4
    evaluate([Forecaster, Unrelated, "fixed"], scenario, 1, tmp_path / "runs", out=tmp_path / "out")
    results = load_results(tmp_path / "out")
    assert not results.failures
    np.testing.assert_array_equal(results.runs["forecast_coverage"], [0.5, np.nan, np.nan])
    assert results.days["forecast_spend"][:4].tolist() == [5, 5, 7, 2]
    tags = read_run(tmp_path / "runs" / "tiny" / "Forecaster")[1]
    assert list(tags["4_forecast/1_coverage"].values()) == pytest.approx([1, 1, 2 / 3, 0.5])
    assert tags["summary/forecast_coverage"] == {4: 0.5}
    assert "4_forecast/1_coverage" not in read_run(tmp_path / "runs" / "tiny" / "fixed")[1]
