"""The pooled model on real accounts. `python -m pytest -s` shows the figures that the manual gives."""

import numpy as np
import pytest

from real_accounts import amazon, amazon_week, google_weeks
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
