"""When the advice leaves an account alone, and how it tests itself on the account's past."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accounts import Advertiser, large_report
from benchmarks.weekly import follow, never_varied
from safebid_advice.advise import advise_on
from safebid_advice.reading.accounts.account import account_of
from safebid_advice.reading.checks import checked_history
from safebid_advice.stepping.goals import Goals
from safebid_advice.stepping.ranges import Bounds
from safebid_agents import advise, agent_factory
from safebid_gym import evaluate
from safebid_gym.evaluation.reporting.metrics import run_metrics


@pytest.fixture(scope="module")
def history():
    advertiser = Advertiser("auction", 0, 42)
    return advertiser.vary(42, 0.1 * advertiser.tops, 0.2 * advertiser.tops).report


def daily(history, key):
    return history.groupby("day")[key].sum()


def test_a_model_that_misses_the_last_week_says_so_first_and_allows_for_it(history):
    last_week = history["day"] > history["day"].unique()[-8]
    dearer = history.assign(spend=history["spend"] * (1 + last_week))
    budget = daily(history, "spend").mean()
    advice = advise(dearer, budget, 0)
    assert not advice.certified and not advice.fits_recent_days and not advice.today.certified
    assert not advise(dearer, 10 * budget, 0).forecast().certified
    assert "The market has moved: spend" in str(advice).split("\n\n")[0]
    assert advice.today.spend.mean > 1.6 * advise(history, budget, 0).today.spend.mean
    assert advice.spend.mean < advice.today.spend.mean and advice.max_change <= 0.3
    # A limit that binds is not certified, by design: the advice aims at most 3% under it.
    unchanged = advise(history, budget, 0)
    assert unchanged.fits_recent_days and not unchanged.cautions and unchanged.spend.mean <= budget
    assert advise(history, 2 * budget, 0).certified


def test_a_keyword_with_no_known_bid_stays_and_its_spend_counts(history):
    unknown = history["subcampaign"] == "subcampaign-2"
    budget = daily(history, "spend").mean()
    advice = advise(history.assign(bid=history["bid"].mask(unknown)), budget, 0)
    held = advice.subcampaigns.set_index("subcampaign").loc["subcampaign-2"]
    assert "subcampaign-2" not in advice.bids and held["held"]
    assert held["spend"] == pytest.approx(history["spend"][unknown].mean(), rel=0.1)
    assert advice.subcampaigns["spend"].sum() == pytest.approx(advice.spend.mean) and advice.spend.mean < budget
    # The interval's top may pass the budget, since a cut stops near it. The stated chance must then say so.
    assert (advice.spend.high > budget) == (advice.risks["budget"] > 0.025)
    assert advice.recent.spend == pytest.approx(daily(history, "spend").tail(28).mean())


def test_no_bid_is_advised_between_a_pause_and_the_platforms_least(history):
    account, budget = account_of(checked_history(history)), 0.2 * daily(history, "spend").mean()
    least = np.median(account.today)
    assert any(0 < bid < least for bid in advise_on(account, Goals(budget), Bounds(max_change=1)).bids.values())
    changed = advise_on(account, Goals(budget), Bounds(max_change=1, least_bid=least)).changes["bid"]
    assert len(changed) and not changed.between(0, least, "neither").any()


def test_the_terminal_shows_twenty_changes():
    text = str(advise(large_report(60, 10), 1000, 4))
    assert "The 20 largest" in text and text.count("subcampaign-") == 20


@pytest.mark.slow
def test_from_bids_that_never_varied_weekly_advice_beats_keeping_them():
    days = pd.concat(follow("advice", seed, never_varied()) for seed in range(2))
    kept = evaluate({"kept": agent_factory("keep-bids")}, never_varied(), seeds=2)
    assert run_metrics(days)["safe_revenue_share"].mean() > kept.runs["safe_revenue_share"].mean()
    assert days["cost"].mean() < kept.days["cost"].mean() and not days["certified"][0].any()


class TestBacktest:
    def test_its_actuals_are_the_reports_and_it_beats_the_week_before_where_bids_move(self, history):
        backtest = advise(history, 1000, 4).backtest
        weekly = daily(history, "spend").to_numpy().reshape(6, 7).mean(axis=1)
        spend, score = backtest.weeks.query("total == 'spend'"), backtest.scores()["spend"]
        assert spend["actual"].tolist() == pytest.approx(weekly[2:])
        assert spend["week_before"].tolist() == pytest.approx(weekly[1:-1])
        assert score["error"] < score["week_before_error"] / 2 and score["coverage"] >= 0.75

    def test_a_forecast_never_sees_its_own_week(self, history):
        changed = history.copy()
        changed.loc[history["day"] > history["day"].unique()[-8], ["clicks", "spend", "revenue"]] *= 3
        one, other = (advise(own, 1000, 4).backtest for own in (history, changed))
        assert one.weeks[["forecast", "low", "high"]].equals(other.weeks[["forecast", "low", "high"]])
        assert "too narrow" in other.verdict

    def test_a_short_history_has_none(self, history, safebid):
        assert "too short" in advise(history[:50], 1000, 4).backtest.verdict
        history[:50].to_csv("short.csv", index=False)
        assert safebid("backtest", "short.csv")[0] == 2

    def test_advise_quotes_the_commands_verdict(self, history, safebid):
        history.to_csv("report.csv", index=False)
        verdict = safebid("backtest", "report.csv")[1].splitlines()[0]
        assert verdict in " ".join(safebid("advise", "report.csv", "--budget", 900, "--max-acos", "25%")[1].split())
