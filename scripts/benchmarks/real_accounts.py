"""The forecasts and the advice on two real accounts, which are other people's and are not shipped.

The folder holds `amazon_account/` and `amazon_account_30_days/`, each with `targeting.xlsx` and `history.csv`, and
`gads_daily_keywords.parquet`. docs/results/advice.md says where they are from.
"""

import argparse
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy

from benchmarks.accounts import quick_advice
from benchmarks.pages import published
from benchmarks.timing import header, row
from safebid_advice.forecasting.backtest import backtest_on
from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.accounts.account import account_of
from safebid_advice.reading.checks import checked_history
from safebid_advice.stepping.goals import Goals
from safebid_advice.stepping.ranges import Bounds
from safebid_cli import read_report
from safebid_gym.internal.checks import Floats

KEY = ["campaign", "group", "target", "match"]
FLOORS = np.array([0.85, 0.95, 1.0, 1.04, 1.08])  # as shares of the last week's ROI
FROM_95_TO_80 = 1.2816 / 1.96  # the widths of two normal intervals


def amazon_joined_by_pandas(folder: Path) -> pd.DataFrame:
    """The daily report joined to its change history without our reader. Targets with no logged bid are left out."""
    report = pd.read_excel(folder / "targeting.xlsx").rename(columns=str.strip)
    titles = ["Campaign Name", "Ad Group Name", "Targeting", "Match Type", "Date"]
    titles += ["Impressions", "Clicks", "Spend", "7 Day Total Sales", "7 Day Total Orders (#)"]
    outcomes = ["impressions", "clicks", "spend", "revenue", "conversions"]
    report = report[titles].set_axis([*KEY, "day", *outcomes], axis=1)
    log = pd.read_csv(folder / "history.csv").sort_values("time")
    places = log["metadata"].map(json.loads)
    log = log.assign(
        campaign=places.str["campaignName"],
        group=places.str["adGroupName"],
        target=log["name"],
        match=log["matchType"].mask(log["matchType"].str.startswith("TARGETING"), "-"),
        day=pd.to_datetime(log["time"], unit="ms").dt.normalize(),
    )
    for table in (report, log):
        table["subcampaign"] = table[KEY].astype(str).agg(" / ".join, axis=1)
    log = log[log["subcampaign"].isin(report["subcampaign"])]
    days = pd.DatetimeIndex(np.unique(report["day"]), name="day")
    changes = log.pivot_table("to", "day", "subcampaign", aggfunc="last")
    bids = changes.reindex(days).ffill().fillna(log.groupby("subcampaign")["from"].first())
    seen = report.groupby(["day", "subcampaign"])[outcomes].sum()
    return bids.stack().rename("bid").to_frame().join(seen).fillna(0).reset_index()


def amazon_as_downloaded(folder: Path) -> pd.DataFrame:
    return read_report(folder / "targeting.xlsx", bids=folder / "history.csv").history


def google(path: Path) -> pd.DataFrame:
    """The report has no bids, so all keywords get the same one."""
    report = pd.read_parquet(path)
    report["subcampaign"] = report[["Campaign", "Keyword", "Match type"]].agg(" / ".join, axis=1)
    report = report.rename(columns={"Day": "day", "Clicks": "clicks", "Cost": "spend", "Conv. value": "revenue"})
    return report.groupby(["day", "subcampaign"])[["clicks", "spend", "revenue"]].sum().reset_index().assign(bid=2.0)


def first_days(history: pd.DataFrame, count: int) -> pd.DataFrame:
    return history[history["day"].isin(np.unique(history["day"])[:count])]


class NextWeek(NamedTuple):
    forecast: float  # of the spend a day
    actual: float
    deviance: float  # of the keywords' clicks, over that of a model that ignores bids


def next_week(history: pd.DataFrame, days_fitted: int) -> NextWeek:
    past = first_days(history, days_fitted)
    week = first_days(history.drop(past.index), 7)
    account = account_of(checked_history(past))
    learner = Learner(account, value_per_click=1.0)  # so revenue is clicks
    bids = [day.set_index("subcampaign")["bid"][list(account.names)] for _, day in week.groupby("day")]
    forecast = float(learner.totals(np.array(bids)).mean[1])
    seen = week.groupby("subcampaign")["clicks"].sum()[list(account.names)].to_numpy()

    def deviance(clicks: Floats) -> float:
        return float((xlogy(seen, seen / clicks) - seen + clicks).sum())

    with_bids = learner.cells(np.array(bids).T).mean[..., 0].sum(axis=1)
    # The rival is each keyword's own rate, smoothed as much as turns out best.
    earlier = account.clicks.sum(axis=0)
    smoothed = (7 * (earlier + a) / (days_fitted + a * days_fitted / earlier.mean()) for a in (0.1, 0.2, 0.3, 0.5, 1))
    return NextWeek(forecast, week["spend"].sum() / 7, deviance(with_bids) / min(map(deviance, smoothed)))


def weeks_of_clicks(history: pd.DataFrame, after: int = 90) -> pd.DataFrame:
    """Each week after the first days: its daily clicks, their forecast, and whether its 80% interval `held`."""
    ends = range(after + 7, history["day"].nunique(), 7)
    accounts = (account_of(checked_history(first_days(history, end))) for end in ends)
    weeks = pd.concat(backtest_on(account, weeks=1, value_per_click=1.0).weeks for account in accounts)
    weeks = weeks.query("total == 'revenue'").astype({"actual": float, "forecast": float, "week_before": float})
    reach = (weeks["high"] - weeks["forecast"]) * FROM_95_TO_80
    return weeks.assign(held=(weeks["actual"] - weeks["forecast"]).abs() <= reach)


def steps_at_its_own_limits(history: pd.DataFrame) -> pd.DataFrame:
    """The advice at the last week's spend, with a row for each of some floors around that week's ROI."""
    spend, revenue = history.dropna(subset="clicks").groupby("day")[["spend", "revenue"]].sum().tail(7).mean()
    steps = []
    for floor in revenue / spend * FLOORS:
        advice = quick_advice(history, Goals(spend, floor), Bounds())
        rows = advice.subcampaigns.query("today > 0")
        rise = np.average(rows["bid"] / rows["today"], weights=rows["actual_spend"]) - 1
        winners = rows[(rows["actual_conversions"] >= 2) & (rows["actual_revenue"] > floor * rows["actual_spend"])]
        cut = (winners["bid"] < 0.9 * winners["today"]).mean()
        steps.append({"changed": len(advice.changes), "rise": rise, "winners_cut": cut})
    return pd.DataFrame(steps)


@published("advice.md", "amazon-steps")
def print_steps(history: pd.DataFrame) -> None:
    header("report cut off at", "bids changed", "spend-weighted bid", "winners cut by over a tenth")
    for days in (21, 30):
        steps = steps_at_its_own_limits(first_days(history, days))
        forms = {"changed": "d", "rise": "+.1%", "winners_cut": ".0%"}
        row(f"{days} days", *(f"{steps[k].min():{form}} to {steps[k].max():{form}}" for k, form in forms.items()))


@published("advice.md", "real-weeks")
def print_weeks(histories: dict[str, pd.DataFrame]) -> None:
    """Each week's spend, from at most the 28 days before it."""
    header("account", "weeks", "error", "of the week before", "median error", "of the week before", "intervals held")
    for name, history in histories.items():
        days = np.unique(history["day"])
        windows = (history[history["day"].isin(days[max(end - 35, 0) : end])] for end in range(len(days), 13, -7))
        backtests = (backtest_on(account_of(checked_history(own)), weeks=1, value_per_click=1.0) for own in windows)
        weeks = pd.concat(own.weeks for own in backtests if len(own.weeks)).query("total == 'spend'")
        misses = weeks[["forecast", "week_before"]].sub(weeks["actual"], axis=0).abs()
        errors = *misses.sum() / weeks["actual"].sum(), *misses.div(weeks["actual"], axis=0).median()
        held = weeks["actual"].between(weeks["low"], weeks["high"]).sum()
        row(name, str(len(weeks)), *(f"{error:.1%}" for error in errors), str(held))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    histories = {
        "Amazon, 21 days": amazon_as_downloaded(folder / "amazon_account"),
        "Amazon, 30 days": amazon_as_downloaded(folder / "amazon_account_30_days"),
        "Google, 448 days": google(folder / "gads_daily_keywords.parquet"),
    }
    print_weeks(histories)
    print_steps(histories["Amazon, 30 days"])


if __name__ == "__main__":
    main()
