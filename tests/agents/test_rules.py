"""The decision's parts, each alone on a made-up posterior."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from helpers import day
from safebid_agents.evidence import Evidence
from safebid_agents.observations import read_day
from safebid_agents.posterior import SPEND, MoneyPosterior, Values
from safebid_agents.rules.budget_level import budget_level_of
from safebid_agents.rules.decision import decide
from safebid_agents.rules.forecast import GridForecast, largest_hidden_steps
from safebid_agents.rules.opening import opening_bids, probe_bids
from safebid_agents.rules.settings import Settings
from safebid_agents.rules.trust_region import trust_region
from safebid_gym import Campaign

GRID = np.arange(101) / 100
CAMPAIGN = Campaign([GRID] * 2, min_roi=2.0, budget=100.0, days=30)
SETTINGS = Settings(risk=0.2, days=30)


def made_up(roi=3.0, margin_sd=0.0, spend_sd=0.0):
    """Each subcampaign spends 100 × its bid. The sds are shares of the spend."""
    spend = np.array([100 * GRID] * 2)
    mean = np.array([roi * spend, spend, (roi - 2) * spend])
    variance = np.array([0 * spend, spend_sd * spend, margin_sd * spend]) ** 2
    return MoneyPosterior(mean, variance, np.empty((0, *mean.shape)), Values(np.ones(2), np.zeros(2), np.zeros(2)))


def after(*bids, roi=3.0, factors=None, campaign=CAMPAIGN):
    """Days at these bids, which bring what `made_up` says, times their `factors`."""
    evidence = Evidence(campaign)
    for bid, factor in zip(bids, np.ones(len(bids)) if factors is None else factors, strict=True):
        spend = np.full(2, 100 * bid * factor)
        evidence = evidence.after(read_day(campaign, day([bid] * 2, roi * spend, spend)))
    return evidence


def test_a_decision_changes_nothing_and_says_why():
    posterior, evidence = made_up(), after(*[0.45] * 6)
    before = pickle.dumps((posterior, evidence["spend"], evidence.statuses))
    first, second = (decide(posterior, evidence, SETTINGS) for _ in range(2))
    assert pickle.dumps((posterior, evidence["spend"], evidence.statuses)) == before
    assert (first.bids.tolist(), first.status, first.reason) == (second.bids.tolist(), second.status, second.reason)
    assert 90 <= 100 * first.bids.sum() <= 100


@pytest.mark.parametrize(
    ("posterior", "evidence", "status", "reason"),
    [
        (made_up(), after(), "opening", "too little is known"),
        (made_up(), after(0.5, 0.5), "exploring", "too few days"),
        (made_up(), after(*[0.5] * 6), "certified", "both limits hold"),
        (made_up(), after(*[0.3] * 6), "exploring", "never played"),
        (made_up(margin_sd=1.0), after(*[0.5] * 6), "exploring", "chance of missing the floor"),
        (made_up(roi=1.0), after(*[0.2] * 6, roi=1.0), "paused", "no bids are expected"),
    ],
)
def test_each_status_has_its_reason(posterior, evidence, status, reason):
    decision = decide(posterior, evidence, SETTINGS, checked=len(evidence) >= 5)
    assert decision.status == status and reason in decision.reason
    assert decision.strict.certifies(decision.action) == (status in ("certified", "paused"))


def test_uncertainty_costs_revenue_only_as_far_as_that_is_worth_it_and_a_lower_risk_pays_more():
    def spent(risk, **doubt):
        return 100 * decide(made_up(**doubt), after(*[0.5] * 6), Settings(risk, 30)).bids.sum()

    assert spent(0.2) == pytest.approx(100)
    # A certificate would allow 1 / (1 + 2.47 × 0.4 / √2) of the budget.
    assert 1.1 * 58.9 < spent(0.2, spend_sd=0.4) < 90
    assert spent(1e-4, spend_sd=0.4) < 58.9
    assert spent(0.2, margin_sd=1.0) > 90
    # A pause teaches nothing, so where a low risk would allow nothing else, the default risk decides.
    assert spent(1e-4, margin_sd=1.0) == spent(0.2, margin_sd=1.0)


def test_a_bid_between_two_tried_ones_may_hide_their_difference_and_one_above_them_more():
    rise = largest_hidden_steps(made_up().mean, after(0.2, 0.4))[SPEND, 0]
    assert rise[[20, 30, 40]] == pytest.approx([0, 20, 0])
    assert rise[50] == pytest.approx(10 + 50)


def opened(price, spread, count):
    """The spend of each opening day, where winning everything costs four budgets."""
    campaign = Campaign([np.linspace(0, 1, 1001)] * count, min_roi=0.5, budget=1000.0)
    evidence, spent = Evidence(campaign), []
    while (action := opening_bids(evidence, budget_level_of(evidence), SETTINGS)) is not None and len(spent) < 12:
        bids = campaign.bids_of(action)
        spend = 4000 / count * ndtr(np.log(bids / price) / spread)
        evidence = evidence.after(read_day(campaign, day(bids, spend / bids, spend)), "opening")
        spent.append(spend.sum())
    return evidence, spent


@given(st.floats(0.06, 0.9), st.floats(0.2, 1.0), st.integers(8, 60))
def test_the_opening_finds_any_price_level_within_the_budget_and_ends(price, spread, count):
    _, spent = opened(price, spread, count)
    assert max(spent) <= 1250
    assert max(spent) >= 10 and len(spent) < 12


def test_the_region_is_narrower_in_a_steep_market_and_in_a_bursty_one():
    def reach(*spend):
        evidence = Evidence(CAMPAIGN)
        for bid, paid in zip([0.1, 0.2, 0.3, 0.3, 0.3], spend, strict=True):
            evidence = evidence.after(read_day(CAMPAIGN, day([bid] * 2, [3 * paid] * 2, [paid] * 2)))
        return GRID[trust_region(evidence, budget_level_of(evidence), SETTINGS)[0]].max()

    gentle = reach(10, 18, 25, 25, 25)
    assert gentle >= 0.45
    assert 0.3 <= reach(0, 1, 25, 25, 25) <= 0.36
    assert 0.3 <= reach(20, 5, 60, 3, 12) <= 0.36


def test_probes_thin_out():
    evidence, probed = after(0.4, 0.2), []
    for number in range(1, 61):
        action = probe_bids(evidence)
        bids = np.zeros(2) if action is None else CAMPAIGN.bids_of(action)
        status = "paused" if action is None else "probing"
        evidence = evidence.after(read_day(CAMPAIGN, day(bids, bids, 100 * bids)), status)
        probed += [(number, bids[0])] * (action is not None)
    assert probed == [(2, 0.2), (5, 0.2), (12, 0.2), (31, 0.2)]


def small_forecast(seed):
    rng = np.random.default_rng(seed)
    mean = rng.uniform(0, 1, (3, 3, 6)).cumsum(axis=2) * (np.arange(6) > 0)
    mean[2] = mean[0] - 0.8 * mean[1]
    variance = (0.1 * mean[1] * rng.uniform(0, 1, mean.shape)) ** 2
    everywhere = np.ones((3, 6), bool)
    campaign = Campaign([range(6)] * 3, min_roi=0.8, budget=5.0)
    return GridForecast(campaign, mean, 0.03 * mean[None], variance, 0 * mean, everywhere, everywhere, 2.0, True)


@given(st.integers(0, 10**6))
def test_certified_bids_keep_the_risk_and_are_near_the_best_by_brute_force(seed):
    forecast = small_forecast(seed)

    def risk(action):
        mean = forecast.mean[:, range(3), action].sum(axis=1)
        sd = np.sqrt(forecast.variance[:, range(3), action].sum(axis=1) + (0.03 * mean) ** 2)
        return ndtr((mean[1] - 5) / sd[1]) + ndtr(-mean[2] / sd[2]) if any(action) else 0.0

    safe = [np.array(action) for action in itertools.product(range(6), repeat=3) if risk(action) <= ndtr(-2.2)]
    best = max(safe, key=forecast.revenue)
    assert risk(forecast.best_certified(forecast.mean[0], np.random.default_rng(seed).integers(0, 6, 3))) <= ndtr(-2)
    assert forecast.revenue(forecast.best_certified(forecast.mean[0], best)) >= forecast.revenue(best)


def test_the_opening_notices_clicks_that_cost_far_less_than_their_bids():
    """A click a day, at a fifth of its bid and under the floor, is reason enough to stop raising the bids."""
    campaign = Campaign([GRID] * 2, min_roi=2.0, budget=100.0, value_per_click=0.01)
    evidence = Evidence(campaign)
    for bid in (0.1, 0.12, 0.14, 0.16, 0.18, 0.2):
        evidence = evidence.after(read_day(campaign, day([bid] * 2, [1, 1], [bid / 5] * 2)), "opening")
    assert opening_bids(evidence, budget_level_of(evidence), SETTINGS) is None


@given(st.lists(st.sampled_from(["after", "read", "last", "without_last", "faded"]), max_size=12))
def test_the_evidences_tables_are_its_days_whenever_they_were_first_read(steps):
    evidence, bids = after(0.1), [0.1]
    for number, step in enumerate(steps):
        if step == "after":
            bids = [*bids, number / 20]
            evidence = evidence.after(read_day(CAMPAIGN, day([bids[-1]] * 2, [1, 1], [1, 1])))
        elif step == "read":
            assert len(evidence["bids"]) == len(evidence["action"]) == len(bids)
        elif step == "last":
            evidence, bids = evidence.last(2), bids[-2:]
        elif step == "without_last" and len(bids) > 1:
            evidence, bids = evidence.without_last(1), bids[:-1]
        elif step == "faded":
            evidence = evidence.faded(np.ones(len(bids)))
    assert evidence["bids"][:, 0].tolist() == bids and GRID[evidence["action"][:, 1]] == pytest.approx(bids)
