"""Accounts on which a naive forecast, or a naive step, would cost the owner money."""

import numpy as np
import pandas as pd
import pytest

from oracles import ROOT
from safebid_agents import advise
from safebid_cli import read_report

ACCOUNTS = ROOT / "tests" / "data" / "accounts"


def report_of(case):
    return read_report(next((ACCOUNTS / case).glob("bulk-x1*"), ACCOUNTS / case / "report.csv"))


def changes_of(advice):
    rows = advice.subcampaigns.set_index("keyword")
    return rows["bid"] / rows["today"] - 1


def steady(days, seed=0):
    """Six keywords that spend 180 a day in all, at an ROI of 5."""
    rng = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([days, list("abcdef")], names=["day", "subcampaign"]).to_frame(index=False)
    clicks = rng.poisson(50, len(rows))
    sales = rng.binomial(clicks, 0.1)
    return rows.assign(bid=0.8, clicks=clicks, spend=0.6 * clicks, conversions=sales, revenue=30.0 * sales)


def test_fresh_totals_allow_for_sales_that_are_still_to_come():
    weeks = steady([7, 14, 21, 28]).assign(period_days=7, clicks=1400, spend=840.0, conversions=94, revenue=2820.0)
    roi = advise(weeks, 1000, 3).today.roi
    assert 1.1 * 2820 / 840 < roi.mean < 4200 / 840 < roi.high  # a third of the sales may well be missing


def test_a_real_fall_in_sales_does_not_pass_for_late_ones():
    rows = steady(range(1, 29))
    rows.loc[rows["day"] > 21, ["conversions", "revenue"]] = 1, 30.0
    assert advise(rows, 500, 2).today.revenue.mean < 300  # it has fallen from 900 to 180


def test_a_spend_that_is_flat_whatever_the_bids_gets_no_rise_and_no_certificate():
    rows = steady(range(1, 29))
    rows["bid"] = np.random.default_rng(1).uniform(0.7, 0.9, len(rows)).round(2)
    assert changes_of(advise(rows, 400, 2)).max() > 0
    rows["spend"] *= 150 / rows.groupby("day")["spend"].transform("sum")
    capped = advise(rows, 400, 2)
    assert changes_of(capped).max() <= 0 and not capped.certified and "stopping the ads" in capped.reason


@pytest.mark.parametrize("missing", [slice(3, 10), slice(0, 13)], ids=["a gap", "a late start"])
def test_days_that_a_months_report_lacks_are_not_free(missing):
    days = pd.date_range("2026-03-01", "2026-03-20")
    whole = advise(steady(days), monthly_budget=5000, min_roi=2)
    part = advise(steady(days.delete(missing)), monthly_budget=5000, min_roi=2)
    assert part.month["spent"] == pytest.approx(whole.month["spent"], rel=0.04)
    assert part.spend.mean == pytest.approx(whole.spend.mean, rel=0.1)
    assert any("the report lacks" in note for note in part.notes)


def test_a_months_unknown_days_count_against_the_certificate_of_any_bids():
    days = pd.date_range("2026-03-01", "2026-03-27")
    for played, certified in ((days, True), (days[-8:], False)):
        advice = advise(steady(played), monthly_budget=5800, min_roi=2, max_change=0)
        assert advice.certified == advice.today.certified == advice.forecast().certified == certified


def test_spend_outside_the_keywords_counts_against_the_budget():
    reading = report_of("account-total")
    advice = advise(reading, 70, 0)
    keywords = reading.history.groupby("day")["spend"].sum().mean()
    assert advice.today.spend.mean == pytest.approx(3 * keywords, rel=0.1)
    assert advice.risks["budget"] > 0.99 and changes_of(advice).max() <= 0


def test_a_young_campaign_is_forecast_as_it_has_spent():
    spend = advise(report_of("new-campaign-forecast"), 130, 3).today.spend
    assert spend.mean == pytest.approx(106.47, rel=0.04) and spend.low < 106.47 < spend.high


def test_the_backtest_is_the_advices_forecast_against_all_that_was_spent():
    history = report_of("backtest-leaves-out-spend").history
    backtest = advise(history, 350, 3).backtest
    weeks = backtest.weeks.query("total == 'spend'")
    assert weeks["actual"].tolist() == pytest.approx([133.28, 178.08, 218.60, 259.32], abs=0.01)
    assert "had 23% of the spend" in backtest.verdict
    earlier = advise(history[history["day"] < weeks["first_day"].iloc[-1]], 350, 3)
    assert weeks["forecast"].iloc[-1] == pytest.approx(earlier.today.spend.mean, rel=0.01)


def test_a_campaign_that_spends_over_its_stated_budget_is_not_cut_for_that():
    advice = advise(report_of("spend-over-campaign-budget"), 100, 1 / 0.3)
    assert not changes_of(advice)[["tea cosy", "tea tray", "teapot", "milk jug"]].any()
    assert advice.revenue.mean >= advice.today.revenue.mean


def test_small_keywords_with_a_clear_record_are_changed():
    changes = changes_of(advise(report_of("cheap-winner-and-small-bleeder"), 500, 4))
    assert changes["cheap winner"] > 0 and changes["small winner"] >= 0
    assert changes.filter(like="bleeder").max() <= 0 and (changes.filter(like="bleeder") < 0).sum() >= 3


@pytest.mark.parametrize("max_cpa", [120, 130])
def test_the_best_seller_is_not_cut_and_one_step_gets_inside(max_cpa):
    advice = advise(report_of("best-seller-cut"), 110, max_cpa=max_cpa)
    assert changes_of(advice)["oak table"] >= 0 and advice.steps == 1
