"""Forecasts of an account's past weeks, each from the days before it, against what happened.

The model is compared with the simplest forecast, "the same as the week before".
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.forecasting import recent
from safebid_advice.forecasting.learner import Learner, checked_values
from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.last_days import WEEK
from safebid_agents.beliefs import Totals
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.text import format_table, money

WEEKS = 4
MOST_CELLS = 150_000  # by default, fewer weeks are tested if days × subcampaigns × weeks would exceed this
ALIKE = 0.1  # two errors count as equal if they differ by less than this share of the smaller
SMALL_ERROR = 0.02  # two errors also count as equal if they differ by less than this share of the actual total
TOO_SHORT = "The history is too short to test the forecasts on: that takes two weeks, day by day."


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of a backtest. `weeks` has two rows for each week, one for spend and one for revenue.

    Amounts are those of the whole account's average day, and intervals are 95% ones. `unforeseen` is the part of
    `actual` that came from subcampaigns which started in that week, and so are in neither forecast.
    """

    weeks: pd.DataFrame  # first_day, last_day, total, actual, forecast, low, high, week_before, unforeseen
    counts_conversions: bool = False

    def scores(self) -> dict[str, dict[str, float]]:
        """For spend and for revenue, both forecasts' errors and the share of weeks within the interval.

        An error is Σ|forecast − actual| / Σ actual.
        """
        return {
            str(total): {
                "error": float((own["forecast"] - own["actual"]).abs().sum() / own["actual"].sum()),
                "week_before_error": float((own["week_before"] - own["actual"]).abs().sum() / own["actual"].sum()),
                "coverage": float(own["actual"].between(own["low"], own["high"]).mean()),
            }
            for total, own in self.weeks.groupby("total", sort=False)
            if own["actual"].sum() > 0
        }

    @property
    def verdict(self) -> str:
        scores, count = self.scores(), self.weeks["first_day"].nunique()
        if not scores:
            return "The last weeks had no spend to test the forecasts on." if count else TOO_SHORT
        names = {"spend": "spend", "revenue": "conversions" if self.counts_conversions else "revenue"}
        misses = " and ".join(
            f"{names[total]} by {own['error']:.0%} ({_against(own['error'], own['week_before_error'])} "
            f'"the same as the week before", {own["week_before_error"]:.0%})'
            for total, own in scores.items()
        )
        held = self.weeks["actual"].between(self.weeks["low"], self.weeks["high"])
        too_narrow = ", so take them as too narrow" if held.mean() < 0.8 else ""
        few = " That is too few weeks to judge by." if count < 4 else ""
        spend = self.weeks[self.weeks["total"] == "spend"]
        share = spend["unforeseen"].sum() / spend["actual"].sum()
        new = f" New keywords, which neither forecast knew of, had {share:.0%} of the spend." * bool(share >= 0.01)
        return (
            f"On {count} past week{'s' * (count > 1)}, the forecasts missed {misses}. Their 95% intervals held "
            f"{held.sum()} of {len(held)} totals{too_narrow}.{new}{few}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "scores": self.scores(), "weeks": self.weeks.to_dict("records")}

    def __str__(self) -> str:
        parts = [self.verdict]
        for total, own in self.weeks.groupby("total", sort=False):
            rows = [
                [
                    f"{week.first_day} to {week.last_day}",
                    *map(money, (week.actual, week.forecast)),
                    f"{money(week.low)} to {money(week.high)}",
                    "yes" if week.low <= week.actual <= week.high else "NO",
                    money(week.week_before),
                ]
                for week in own.itertuples()
            ]
            header = [f"{total} a day", "actual", "forecast", "95% interval", "held", "week before"]
            parts.append(format_table(header, rows))
        return "\n\n".join(parts)


def backtest_on(
    account: Account, *, weeks: int | None = None, value_per_click: Any = None, memory: float | None = None
) -> Backtest:
    """A backtest of the last `weeks` weeks, each forecast at the bids that were played in it."""
    if weeks is None:
        weeks = int(np.clip(MOST_CELLS // account.bids.size, 1, WEEKS))
    weeks = checks.whole_number("weeks", weeks)
    memory = None if memory is None else checks.number("memory", memory, positive=True)
    values = checked_values(account, value_per_click)
    count = 0 if account.is_totals else min(weeks, int(account.days[-1] - account.days[0] + 1) // WEEK - 1)
    lasts = (int(account.days[-1]) - WEEK * back for back in reversed(range(count)))
    rows = [row for last in lasts for row in _week(account, last, values, memory)]
    columns = ["first_day", "last_day", "total", "actual", "forecast", "low", "high", "week_before", "unforeseen"]
    return Backtest(pd.DataFrame(rows, columns=columns), account.counts_conversions)


def _week(account: Account, last: int, values: Floats | None, memory: float | None) -> list[dict[str, Any]]:
    """The rows of the week that ends on the day `last`, or none if there is too little to learn from or to test."""
    before, start, end = account.days.searchsorted([last - 2 * WEEK, last - WEEK, last], side="right")
    needed = ("clicks", "spend", "revenue") if values is None else ("clicks", "spend")
    if not (before < start < end and all(account.outcomes()[key][:start].any() for key in needed)):
        return []
    has_run = account.bids[:start].max(axis=0) > 0
    played = account.bids[start:end, has_run]
    if not played.any():
        return []
    given = None if values is None else dict(zip(account.names, values, strict=True))
    # Those that have stopped since are not in the tables, so they count as money outside the keywords.
    others = account.left_out if account.others is None else account.left_out.add(account.others, fill_value=0.0)
    learner = Learner(replace(account.first(start).only(has_run), others=others), given, memory)
    expected = learner.totals(played)
    noise = np.diag(learner.noise(played.max(axis=0), len(played)))
    forecast = Totals(expected.mean, expected.log_covariance + noise).forecast(certified=False)

    seen = recent.whole_totals(account, values)
    new = recent.daily_totals(account.only(~has_run), None if values is None else values[~has_run])
    dates = {"first_day": account.label(last - WEEK + 1), "last_day": account.label(last)}
    return [
        dates
        | {"total": total, "forecast": interval.mean, "low": interval.low, "high": interval.high}
        | {"actual": seen[total].iloc[start:end].mean(), "week_before": seen[total].iloc[before:start].mean()}
        | {"unforeseen": new[total].iloc[start:end].mean()}
        for total, interval in (("spend", forecast.spend), ("revenue", forecast.revenue))
    ]


def _is_worse(error: float, other: float) -> bool:
    return error - other > max(ALIKE * other, SMALL_ERROR)


def _against(error: float, other: float) -> str:
    return "worse than" if _is_worse(error, other) else "better than" if _is_worse(other, error) else "like"
