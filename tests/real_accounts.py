"""The real accounts, which are kept outside the project, as histories that `advise` takes."""

import json
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import xlogy

from oracles import shared
from safebid_advice.account import account_of
from safebid_advice.backtest import backtest_on
from safebid_advice.checks import checked_history
from safebid_advice.grids import played_grids
from safebid_advice.learner import Learner
from safebid_agents import advise
from safebid_cli import read_report

KEY = ["campaign", "group", "target", "match"]


@cache
def amazon():
    """The daily report joined to its change history. Targets without a logged bid are left out."""
    report = pd.read_excel(shared("exports/amazon_account/targeting.xlsx")).rename(columns=str.strip)
    titles = ["Campaign Name", "Ad Group Name", "Targeting", "Match Type", "Date"]
    titles += ["Impressions", "Clicks", "Spend", "7 Day Total Sales", "7 Day Total Orders (#)"]
    outcomes = ["impressions", "clicks", "spend", "revenue", "conversions"]
    report = report[titles].set_axis([*KEY, "day", *outcomes], axis=1)
    log = pd.read_csv(shared("exports/amazon_account/history.csv")).sort_values("time")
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


@cache
def google():
    """It has no bids, so all get one."""
    report = pd.read_parquet(shared("exports/gads_daily_keywords.parquet"))
    report["subcampaign"] = report[["Campaign", "Keyword", "Match type"]].agg(" / ".join, axis=1)
    report = report.rename(columns={"Day": "day", "Clicks": "clicks", "Cost": "spend", "Conv. value": "revenue"})
    return report.groupby(["day", "subcampaign"])[["clicks", "spend", "revenue"]].sum().reset_index().assign(bid=2.0)


def amazon_week(days_fitted, columns=slice(None)):
    """The next week's spend a day, forecast and actual; and the keywords' deviance over that of ignoring bids."""
    history = amazon().loc[:, columns]
    days = np.unique(history["day"])
    past, week = history[history["day"] < days[days_fitted]], history[history["day"].isin(days[days_fitted:][:7])]
    advice, account = advise(past, 50, 2), account_of(checked_history(past))
    bids = [day.set_index("subcampaign")["bid"][list(account.names)] for _, day in week.groupby("day")]
    forecast = np.mean([advice.forecast(own).spend.mean for own in bids])
    seen = week.groupby("subcampaign")["clicks"].sum()[list(account.names)].to_numpy()

    def deviance(clicks):
        return (xlogy(seen, seen / clicks) - seen + clicks).sum()

    outlook = Learner(account, played_grids(account, np.array(bids)), "auto", 1.0, None).outlook  # revenue is clicks
    each = np.arange(len(seen))
    with_bids = sum(outlook.mean[0, each, outlook.campaign.nearest_action(own.to_numpy())] for own in bids)
    # The rival is each keyword's own rate, smoothed as much as turns out best.
    earlier = account.clicks.sum(axis=0)
    smoothed = (7 * (earlier + a) / (days_fitted + a * days_fitted / earlier.mean()) for a in (0.1, 0.2, 0.3, 0.5, 1))
    return forecast, week["spend"].sum() / 7, deviance(with_bids) / min(map(deviance, smoothed))


def google_weeks():
    """After the first 90 days, each week of the report: its daily clicks, and the backtest's 80% interval for them."""
    report, weeks = google(), []
    days = np.unique(report["day"])
    for end in range(97, len(days), 7):
        account = account_of(checked_history(report[report["day"] < days[end]]))
        weeks.append(backtest_on(account, weeks=1, value_per_click=1.0).weeks.query("total == 'revenue'"))
    weeks = pd.concat(weeks).astype({"actual": float, "forecast": float, "week_before": float})
    weeks = weeks.rename(columns={"week_before": "before"})
    half = (weeks["high"] - weeks["forecast"]) * 1.2816 / 1.96
    return weeks.assign(held=(weeks["actual"] - weeks["forecast"]).abs() <= half)


@cache
def amazon_as_downloaded():
    """The same account with nine more days, in which bids and spend rose."""
    folder = "exports/amazon_account_30_days"
    return read_report(shared(f"{folder}/targeting.xlsx"), bids=shared(f"{folder}/history.csv"))
