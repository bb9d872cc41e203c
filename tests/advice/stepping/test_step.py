"""A step from today's bids: smooth in the limits, never harmful inside them, and near the best one."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from safebid_advice.forecasting.forecast import GridForecast, total
from safebid_advice.stepping.path import path_of
from safebid_advice.stepping.stopping import Limit, choose_step
from safebid_agents import advise
from safebid_gym import Campaign


@cache
def drawn_report(seed):
    """From 12 dense keywords to 100 sparse ones, with gentle or steep curves, and bids that did or did not vary."""
    rng = np.random.default_rng(seed)
    count, days = rng.choice([12, 40, 100]), 21
    moves = rng.normal(0, 0.12, (days, count)) * (rng.random((days, count)) < rng.choice([0, 0.1, 0.5]))
    level = np.exp(moves.cumsum(axis=0))
    bids = (rng.uniform(0.8, 3, count) * level).round(2)
    shocks = rng.lognormal(0, rng.uniform(0, 0.3), (days, 1))
    clicks = rng.poisson(rng.lognormal(0, 1, count) * 150 / count * level ** rng.uniform(0.7, 3) * shocks)
    orders = rng.binomial(clicks, rng.beta(3, 25, count))
    day, name = np.indices(bids.shape)
    columns = {"day": day, "subcampaign": name, "bid": bids, "clicks": clicks, "conversions": orders}
    columns |= {"spend": clicks * bids * 0.8 * level**-0.3, "revenue": 40.0 * orders}
    return pd.DataFrame({key: table.ravel() for key, table in columns.items()})


@cache
def drawn_advice(seed):
    return advise(drawn_report(seed), 100, 1)


def totals_at(seed, budget, floor):
    """Revenue and spend as shares of today's, with the limits as shares of today's spend and ROI."""
    advice = drawn_advice(seed)
    what_if, today = advice._step.what_if, advice.today
    limit = what_if.limits[None]._replace(budget=budget * today.spend.mean, min_roi=floor * today.roi.mean)
    action = choose_step(what_if.path, [limit])
    return total(what_if.path.forecast.mean, action) / [today.revenue.mean, today.spend.mean]


ACCOUNTS, SHARES = st.integers(0, 7), st.floats(0.6, 1.6)
MANY = settings(max_examples=60, deadline=None, derandomize=True)


@pytest.mark.parametrize(("seed", "budget", "floor"), [(0, 0.9, 0.7), (1, 2.0, 1.1)])
@pytest.mark.slow
def test_the_shortcut_of_these_tests_is_the_advice(seed, budget, floor):
    today = drawn_advice(seed).today
    advice = advise(drawn_report(seed), budget * today.spend.mean, floor * today.roi.mean)
    assert advice.today.spend == today.spend
    assert advice.spend.mean / today.spend.mean == pytest.approx(totals_at(seed, budget, floor)[1])


@MANY
@given(ACCOUNTS, SHARES, SHARES, st.floats(1, 1.3))
def test_a_tighter_limit_never_raises_spend(seed, budget, floor, tighter):
    spend = totals_at(seed, budget, floor)[1] + 1e-9
    assert totals_at(seed, budget / tighter, floor)[1] <= spend
    assert totals_at(seed, budget, floor * tighter)[1] <= spend


@MANY
@given(ACCOUNTS, SHARES, SHARES)
def test_a_limit_moved_by_one_percent_moves_spend_by_at_most_seven(seed, budget, floor):
    spend = totals_at(seed, budget, floor)[1]
    assert totals_at(seed, 1.01 * budget, floor)[1] == pytest.approx(spend, rel=0.07)
    assert totals_at(seed, budget, 1.01 * floor)[1] == pytest.approx(spend, rel=0.07)


@MANY
@given(ACCOUNTS, st.floats(1, 2), st.floats(0.5, 1))
def test_inside_both_limits_it_never_earns_less_nor_leaves_them(seed, budget, floor):
    revenue, spend = totals_at(seed, budget, floor)
    assert revenue >= 1 - 1e-9
    assert spend <= budget + 1e-9 and revenue / spend >= floor - 1e-9


@pytest.mark.slow
def test_keywords_without_a_click_are_left_alone():
    report = drawn_report(3)
    quiet = pd.concat(report.query("subcampaign == 0").assign(subcampaign=f"quiet {n}") for n in range(30))
    quiet[["clicks", "spend", "conversions", "revenue"]] = 0
    for budget in (50, 5000):
        changes = advise(pd.concat([report, quiet]), budget, 0).changes
        assert len(changes) > 5 and not changes["subcampaign"].str.startswith("quiet").any()


def known_curves(rng, count=3, bids=15):
    grid = np.linspace(0.7, 1.3, bids)
    clicks = rng.uniform(50, 100, (count, 1)) * grid ** rng.uniform(0.5, 2, (count, 1))
    revenue, spend = rng.uniform(2, 6, (count, 1)) * clicks, clicks * grid
    mean, everywhere = np.array([revenue, spend]), np.ones(revenue.shape, bool)
    campaign = Campaign([grid] * count, min_roi=1.0)
    return GridForecast(campaign, mean, 0 * mean[[0, 1, 1]], np.zeros((0, *mean.shape)), everywhere, 2.0, np.zeros(2))


@pytest.mark.parametrize("seed", range(10))
def test_with_known_curves_the_step_is_near_the_best_by_brute_force(seed):
    forecast, today = known_curves(np.random.default_rng(seed)), np.full(3, 7)
    revenue, spend = total(forecast.mean, today)
    limit = Limit(np.arange(3), 1.1 * spend, 0.95 * revenue / spend)
    every = np.array(list(itertools.product(range(15), repeat=3)))
    revenues, spends = forecast.mean[:2, np.arange(3), every].sum(axis=-1)
    best = revenues[(spends <= limit.budget) & (revenues >= limit.min_roi * spends)].max()
    path = path_of(forecast, today, np.zeros(3))
    assert 0.96 * best <= forecast.revenue(choose_step(path, [limit])) <= best * (1 + 1e-12)


def test_unsure_values_make_a_step_smaller_and_never_a_cut_deeper():
    forecast, today = known_curves(np.random.default_rng(0), count=30), np.full(30, 7)
    spend = total(forecast.mean, today)[1]
    moved = []
    for value_sd in (0.0, 0.3, 1.0):
        path = path_of(forecast, today, np.full(30, value_sd))
        action = choose_step(path, [Limit(np.arange(30), 0.95 * spend)])
        moved.append(np.abs(action - today).sum())
        assert total(forecast.mean, action)[1] == pytest.approx(0.95 * spend, rel=0.01)
    assert moved[0] > moved[1] > moved[2]


@pytest.mark.parametrize("spend_in_outage", [0.0, 10.0])
def test_an_outage_counts_in_the_backtest_and_does_not_move_the_forecast(spend_in_outage):
    """If only the tracking was down, the day has spend and no clicks."""
    history = pd.DataFrame(
        {"day": range(1, 29), "subcampaign": "shoes", "bid": 1.0, "clicks": 40.0, "spend": 10.0, "revenue": 80.0}
    )
    history.loc[history["day"].isin([17, 24]), ["clicks", "spend", "revenue"]] = 0.0, spend_in_outage, 0.0
    advice = advise(history, budget=20, min_roi=2)

    last_week = advice.backtest.weeks.query("total == 'spend'").iloc[-1]
    assert last_week["week_before"] == pytest.approx((6 * 10.0 + spend_in_outage) / 7)  # all that it spent
    assert advice.today.spend.mean == pytest.approx(10.0, rel=0.02)


def test_where_its_curve_is_unsure_a_keyword_with_a_proven_record_is_cut_last():
    sure, today = known_curves(np.random.default_rng(0), count=10), np.full(10, 7)
    unsure = replace(sure, own=sure.mean[[0, 1, 1]] ** 2)
    limits = [Limit(np.arange(10), 0.9 * total(sure.mean, today)[1])]

    def step(forecast, proven_roi):
        return choose_step(path_of(forecast, today, np.zeros(10), proven_roi), limits) - today

    cut = (step(sure, 0.0) + step(unsure, 0.0)).argmin()
    proven_roi = 20.0 * (np.arange(10) == cut)
    assert step(unsure, 0.0)[cut] < 0 and step(unsure, proven_roi)[cut] == 0
    assert step(sure, proven_roi)[cut] < 0
