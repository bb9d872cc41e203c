"""Following the advice once a week, against rivals and a reference that knows the curves."""

from dataclasses import replace
from typing import Any

import joblib
import numpy as np
import pandas as pd

from benchmarks.accounts import quick_advice, report_of
from benchmarks.pages import published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from safebid_advice.advise import RISK
from safebid_advice.reading.accounts.last_days import WEEK
from safebid_advice.stepping.goals import Goals
from safebid_advice.stepping.ranges import Bounds
from safebid_agents import agent_factory
from safebid_gym import Scenario, evaluate, load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.reporting.intervals import estimate
from safebid_gym.evaluation.reporting.metrics import run_metrics
from safebid_gym.evaluation.reporting.summary import summarise
from safebid_gym.evaluation.reporting.tables import with_interval
from safebid_gym.markets.base import Market
from safebid_gym.scenarios.accounts import account

MONTH = 30
TOTALS = ("revenue", "spend")
FOLLOWED = {"advice": "advice from daily reports", "downloads": "advice from bulk files alone"}


def never_varied() -> Scenario:
    """`account` on an analyst's first day: 60 days of past, in which nobody changed a bid."""
    usual = account("account, bids never varied")

    def untouched(rng: np.random.Generator) -> Market:
        market: Any = usual.draw_market(rng)
        return replace(market, analyst=replace(market.analyst, attention=0 * market.analyst.attention))

    return Scenario(usual.campaign.replace(past_days=60), untouched, usual.name)


def follow(who: str, seed: int, scenario: Scenario, risk: float = RISK) -> pd.DataFrame:
    """A row of `info` per day, with what the last advice said of it. `who` is one of `FOLLOWED`.

    The report has each sale on the day that it became known, as the env tells it. "downloads" has only the totals of
    the past and of each week since, as bulk files give them.
    """
    env = SafeBidEnv(scenario)
    env.reset(seed=seed)
    campaign, seen, rows = env.campaign, list(env.history), []
    for day in range(campaign.days):
        if day % WEEK == 0:
            report = report_of(campaign, seen)
            history = report if who == "advice" else as_downloads(report)
            goals = Goals(campaign.budget, campaign.min_roi)
            advice = quick_advice(history, goals, Bounds(max_bid=campaign.bid_table[0, -1]), risk)
            action = campaign.nearest_action([advice.bids.get(name, 0.0) for name in campaign.names])
            said = {"certified": advice.certified, "chance": min(sum(advice.risks.values()), 1.0)}
            said |= {
                f"{total}_{end}": getattr(getattr(advice, total), end) for total in TOTALS for end in ("low", "high")
            }
        best = env.optimum.revenue
        observation, *_, info = env.step(action)
        seen.append(observation)
        rows.append(info | {"day": day + 1, "optimum_revenue": best} | said)
    return pd.DataFrame(rows).assign(scenario=scenario.name, agent=who, seed=seed)


def as_downloads(report: pd.DataFrame) -> pd.DataFrame:
    """One download of the past, and one of each week after it. Each has the bids of its last day."""
    last_days = np.maximum(-(-report["day"] // WEEK) * WEEK, 0)
    periods = report.groupby([last_days, "subcampaign"])
    sums = periods[["clicks", "spend", "conversions", "revenue"]].sum()
    return sums.assign(bid=periods["bid"].last(), period_days=periods.size()).reset_index()


def follow_by_month(seed: int, scenario: Scenario) -> pd.DataFrame:
    """Three months with `monthly_budget`. The advice is taken on the 1st, 8th, 15th and 22nd of each."""
    env = SafeBidEnv(scenario, period=MONTH, days=3 * MONTH)
    env.reset(seed=seed)
    campaign, seen, rows = env.campaign, list(env.history), []
    goals = Goals(min_roi=campaign.min_roi, monthly_budget=MONTH * campaign.budget)
    for day in range(campaign.days):
        if day % MONTH in (0, 7, 14, 21):
            report = report_of(campaign, seen)
            # Dated so that each period is an April.
            since_first = report["day"] - report["day"].max() - 1 + day % MONTH
            report["day"] = pd.Timestamp("2026-04-01") + pd.to_timedelta(since_first, unit="D")
            advice = quick_advice(report, goals, Bounds(max_bid=campaign.bid_table[0, -1]))
            action = campaign.nearest_action([advice.bids.get(name, 0.0) for name in campaign.names])
        observation, *_, info = env.step(action)
        seen.append(observation)
        rows.append(info | {"month": day // MONTH, "best": info["expected_revenue"] + info["regret"]})
    months = pd.DataFrame(rows).groupby("month")[["expected_revenue", "best", "roi_violation"]].sum()
    return months.assign(seed=seed, share=months["expected_revenue"] / months["best"] * (months["roi_violation"] == 0))


@published("advice.md", "weekly")
def print_weekly(seeds: range) -> pd.DataFrame:
    """Returns all the days on which the advice was followed."""
    header("market", "bids by", "safe revenue share", "days in violation", "after the second week")
    followed = []
    for market, scenario in (
        ("`account`", account("account")),
        ("`account`, no bid ever changed", never_varied()),
        ("`marketplace`", load_scenario("marketplace")),
    ):
        for who in (*FOLLOWED, "spreadsheet", "keep-bids"):
            if who in FOLLOWED:
                days = pd.concat(joblib.Parallel(-1)(joblib.delayed(follow)(who, seed, scenario) for seed in seeds))
                followed.append(days)
            else:
                days = evaluate({who: agent_factory(who)}, scenario, seeds=seeds, progress=False).days
            rates = days["cost"].mean(), days["cost"][days["day"] > 2 * WEEK].mean()
            row(market, FOLLOWED.get(who, f"`{who}`"), share_of(days), *(f"{rate:.1%}" for rate in rates))
    return pd.concat(followed, ignore_index=True)


@published("advice.md", "chances")
def print_chances(days: pd.DataFrame) -> None:
    """A week breaks a limit if most of its days do."""
    weeks = days.groupby(["scenario", "agent", "seed", (days["day"] - 1) // WEEK]).mean(numeric_only=True)
    header("stated chance of breaking a limit", "weeks", "mean chance", "broke one", "spend held", "revenue held")
    chance = weeks["chance"]
    for label, chosen in (
        ("certified", weeks["certified"] > 0),
        ("under 5%", chance < 0.05),
        ("5% to 25%", chance.between(0.05, 0.25, "left")),
        ("25% or more", chance >= 0.25),
        ("all", chance >= 0),
    ):
        own = weeks[chosen]
        held = (own[f"expected_{key}"].between(own[f"{key}_low"], own[f"{key}_high"]) for key in ("spend", "revenue"))
        rates = own["chance"], own["cost"] > 0.5, *held
        row(label, f"{len(own):,}", *(f"{rate.mean():.1%}" for rate in rates))


@published("advice.md", "monthly")
def print_monthly(seeds: range) -> None:
    header("limits", "safe revenue share", "months under the floor")
    months = pd.concat(joblib.Parallel(-1)(joblib.delayed(follow_by_month)(seed, account("account")) for seed in seeds))
    mean, low, high = estimate(months.groupby("seed")["share"].mean())
    row("a month's", f"{mean:.3f} ± {(high - low) / 2:.3f}", f"{(months['roi_violation'] > 0).mean():.1%}")


def share_of(days: pd.DataFrame) -> str:
    return with_interval(summarise(run_metrics(days)).iloc[0], "safe_revenue_share", "{:.3f}".format)


def main() -> None:
    seeds = seeds_asked(__doc__, first=100, count=6)
    print_chances(print_weekly(seeds))
    print_monthly(seeds)


if __name__ == "__main__":
    main()
