"""The advice on real accounts. `python -m pytest -s` shows the figures that the manual gives."""

import numpy as np
import pandas as pd
import pytest

from real_accounts import amazon, amazon_as_downloaded, amazon_week, google_weeks
from safebid_agents import advise


@pytest.mark.parametrize(
    "columns", [slice(None), ["day", "subcampaign", "bid", "clicks", "spend", "revenue"]], ids=["all", "fewest"]
)
def test_amazons_next_week(columns):
    forecast, actual, deviance = np.transpose([amazon_week(days, columns) for days in (10, 12, 14)])
    print(forecast.round(1), actual.round(1), deviance.round(2))
    assert np.abs(forecast / actual - 1).mean() < 0.15
    assert deviance.max() < 1


def test_advice_for_amazon_keeps_the_account_running():
    advice = advise(amazon(), budget=50, min_roi=2)
    paused = np.mean([bid == 0 for bid in advice.bids.values()])
    print(advice.spend, advice.revenue, paused, advice.certified)
    assert advice.model == "pooled"
    assert advice.spend.mean >= 30 and advice.revenue.mean >= 100 and paused <= 0.1


def test_googles_weekly_intervals():
    weeks = google_weeks()
    print(
        weeks["held"].sum(),
        len(weeks),
        [np.abs(weeks[k] / weeks["actual"] - 1).median() for k in ("forecast", "before")],
    )
    assert 0.7 <= weeks["held"].mean() <= 0.9


@pytest.mark.parametrize("days", [21, 25, 30])
def test_at_its_own_spend_and_roi_the_account_gets_a_small_step_that_spares_its_winners(days):
    history = amazon_as_downloaded()
    history = history[history["day"] < history["day"].min() + pd.Timedelta(days=days)]
    spend, revenue = history.dropna(subset="clicks").groupby("day")[["spend", "revenue"]].sum().tail(7).mean()
    falls = []
    for floor in revenue / spend * np.array([0.85, 0.95, 1.0, 1.04, 1.08]):
        advice = advise(history, spend, floor)
        rows = advice.subcampaigns.query("today > 0")
        falls.append(1 - np.average(rows["bid"] / rows["today"], weights=rows["actual_spend"]))
        winners = rows[(rows["actual_conversions"] >= 2) & (rows["actual_revenue"] > floor * rows["actual_spend"])]
        cut = (winners["bid"] < 0.9 * winners["today"]).mean()
        print(days, round(floor, 2), len(advice.changes), round(falls[-1], 3), round(cut, 2))
        assert cut <= 0.2
    assert max(falls) <= 0.15 and np.abs(np.diff(falls)).max() <= 0.07
    print(advice.backtest.verdict)
    for total, score in advice.backtest.scores().items():
        assert score["error"] <= score["week_before_error"] or getattr(advice.backtest.lean, total) > 0
