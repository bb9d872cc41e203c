"""The advice on real accounts, where they are at hand, and always on simulated ones of the same kinds."""

from functools import cache

import numpy as np
import pytest

from benchmarks import real_accounts
from benchmarks.accounts import report_of
from benchmarks.real_accounts import first_days, next_week, steps_at_its_own_limits, weeks_of_clicks
from oracles import shared
from safebid_agents import advise
from safebid_gym.env import SafeBidEnv


def past_of(scenario):
    env = SafeBidEnv(scenario)
    env.reset(seed=0)
    return report_of(env.campaign, env.history)


ACCOUNTS = {
    "amazon": lambda: real_accounts.amazon_joined_by_pandas(shared("exports/amazon_account")),
    "amazon-30": lambda: real_accounts.amazon_as_downloaded(shared("exports/amazon_account_30_days")),
    "google": lambda: real_accounts.google(shared("exports/gads_daily_keywords.parquet")),
    "like-amazon": lambda: past_of("marketplace"),
    "like-google": lambda: past_of("account").query("clicks > 0").assign(bid=2.0),
}


@cache
def history_of(name):
    return ACCOUNTS[name]()


@pytest.mark.parametrize("name", ["amazon", "like-amazon"])
@pytest.mark.slow
def test_the_next_week_is_forecast(name):
    history = history_of(name)
    forecast, actual, deviance = np.transpose([next_week(history, days) for days in (10, 12, 14)])
    assert np.abs(forecast / actual - 1).mean() < 0.15
    assert deviance.max() < 1


@pytest.mark.parametrize("name", ["amazon", "like-amazon"])
@pytest.mark.slow
def test_the_advice_keeps_a_sparse_account_running(name):
    advice = advise(history_of(name), budget=50, min_roi=2)
    paused = np.mean([bid == 0 for bid in advice.bids.values()])
    assert advice.spend.mean >= 30 and advice.revenue.mean >= 100 and paused <= 0.1


@pytest.mark.slow
def test_googles_weekly_intervals():
    assert 0.7 <= weeks_of_clicks(history_of("google"))["held"].mean() <= 0.9


@pytest.mark.slow
def test_weekly_intervals_without_bids_or_empty_rows():
    """Eight weeks cannot show a rate of 80%, so this bounds the intervals' width too."""
    weeks = weeks_of_clicks(history_of("like-google"), after=28)
    assert len(weeks) == 8
    assert weeks["held"].sum() >= 5
    assert (weeks["high"] / weeks["forecast"]).max() < 1.5


@pytest.mark.parametrize(
    ("name", "days", "floors_met"),
    # The simulated account's last week was lucky. It misses the three highest floors, and must cut for them.
    # The real one must for the highest, after 25 days and after 30.
    [("amazon-30", 21, 5), ("amazon-30", 25, 4), ("amazon-30", 30, 4), ("like-amazon", 21, 2)],
)
@pytest.mark.slow
def test_at_its_own_spend_and_roi_the_account_gets_a_small_step_that_spares_its_winners(name, days, floors_met):
    history = first_days(history_of(name), days)
    steps, backtest = steps_at_its_own_limits(history), advise(history, 50, 2).backtest
    assert steps["winners_cut"].head(floors_met).max() <= 0.21
    assert steps["rise"].min() >= -0.15
    assert steps["rise"].diff().abs().max() <= 0.07
    scores = backtest.scores()["spend"]
    assert scores["error"] < 0.4 and scores["coverage"] >= 0.5


@pytest.mark.slow
def test_after_a_week_of_large_changes_the_next_weeks_spend_is_forecast():
    history = real_accounts.amazon_joined_by_pandas(shared("exports/amazon_account_30_days"))
    forecast, actual, _ = np.transpose([next_week(history, days) for days in (21, 22, 23)])
    assert np.abs(forecast / actual - 1).mean() < 0.2
