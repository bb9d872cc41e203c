"""Forecasts of an account's past weeks, each from the days before it, against what happened.

The model is compared with the simplest forecast, "the same as the week before".
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.forecasting import grids, recent
from safebid_advice.forecasting.engine.evidence import SURE_CLICKS
from safebid_advice.forecasting.engine.intervals import Z_95
from safebid_advice.forecasting.engine.posterior import MARGIN, REVENUE, SPEND
from safebid_advice.forecasting.learner import Learner, checked_values, model_for
from safebid_advice.forecasting.recent import WEEK
from safebid_advice.reading.account import Account
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.text import format_table, money

WEEKS = 4
MOST_CELLS = 150_000  # by default, fewer weeks are tested if days × subcampaigns × weeks would exceed this
CURVES = {"spend": SPEND, "revenue": REVENUE}
ALIKE = 0.1  # two errors count as equal if they differ by less than this share of the smaller
SMALL_ERROR = 0.02  # two errors also count as equal if they differ by less than this share of the actual total
TOO_SHORT = "The history is too short to test the forecasts on: that takes two weeks, day by day."


class Lean(NamedTuple):
    """Always 0. Releases up to 0.3 blended the week before into their forecasts, at these weights."""

    revenue: float = 0.0
    spend: float = 0.0


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of a backtest. `weeks` has two rows for each week, one for spend and one for revenue.

    Amounts are those of the average day, and intervals are 95% ones.
    """

    weeks: pd.DataFrame  # first_day, last_day, total, actual, forecast, low, high, week_before
    model: str
    lean: Lean = Lean()  # noqa: RUF009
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
        return (
            f"On {count} past week{'s' * (count > 1)}, the forecasts missed {misses}. Their 95% intervals held "
            f"{held.sum()} of {len(held)} totals{too_narrow}.{few}"
        )

    def to_dict(self) -> dict[str, Any]:
        weeks = self.weeks.to_dict("records")
        lean = self.lean._asdict()
        return {"verdict": self.verdict, "model": self.model, "scores": self.scores(), "weeks": weeks, "lean": lean}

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
    account: Account,
    *,
    weeks: int | None = None,
    value_per_click: Any = None,
    memory: float | None = None,
    model: str = "auto",
) -> Backtest:
    """A backtest of the last `weeks` weeks, each forecast at the bids that were played in it."""
    if weeks is None:
        weeks = int(np.clip(MOST_CELLS // account.bids.size, 2, WEEKS))
    weeks = checks.whole_number("weeks", weeks)
    memory = None if memory is None else checks.number("memory", memory, positive=True)
    values = checked_values(account, value_per_click)
    model = model_for(account, model, value_per_click, memory)
    given = (
        None if values is None else dict(zip(account.names, np.broadcast_to(values, len(account.names)), strict=True))
    )
    count = 0 if account.is_totals else min(weeks, int(account.days[-1] - account.days[0] + 1) // WEEK - 1)
    lasts = (int(account.days[-1]) - WEEK * back for back in reversed(range(count)))
    rows = [row for last in lasts for row in _week(account, last, model, given, memory)]
    columns = ["first_day", "last_day", "total", "actual", "forecast", "low", "high", "week_before"]
    return Backtest(pd.DataFrame(rows, columns=columns), model, counts_conversions=account.counts_conversions)


def _week(
    account: Account, last: int, model: str, given: dict[str, float] | None, memory: float | None
) -> list[dict[str, Any]]:
    """The rows of the week that ends on the day `last`, or none if there is too little to learn from or to test.

    The model and the week before are judged on the same data: the days with a known bid, of subcampaigns that ran
    before the week.
    """
    before, start, end = account.days.searchsorted([last - 2 * WEEK, last - WEEK, last], side="right")
    needed = ("clicks", "spend", "revenue") if given is None else ("clicks", "spend")
    if not (before < start < end and all(account.outcomes()[key][:start].any() for key in needed)):
        return []
    account = account.first(end).only(account.bids[:start].max(axis=0) > 0)
    past = account.first(start)
    clicks = account.clicks.sum(axis=1, keepdims=True)
    in_force = account.bids * ((clicks > 0) | (np.median(clicks) < SURE_CLICKS))  # an outage counts as a pause
    played = in_force[start:]
    given = given and {name: given[name] for name in account.names}
    learner = Learner(past, grids.played_grids(past, played), model, given, memory)
    forecast = learner.forecast
    values = None if given is None else learner.values.mean

    each = np.arange(len(account.names))
    actions = [forecast.campaign.nearest_action(bids) for bids in played * account.bid_known]
    modelled = np.mean([forecast.mean[:MARGIN, each, action] for action in actions], axis=0)
    revenue = account.outcomes()["revenue"] if values is None else account.clicks * values
    seen = np.array([revenue, account.spend]) * account.bid_known
    days_before = (in_force[before:start] > 0).sum(axis=0)
    seen_before = seen[:, before:start].copy()
    seen_before[SPEND] *= in_force[before:start] > 0
    week_before = ratio(seen_before.sum(axis=1), days_before) * (played > 0).mean(axis=0)

    misses = (recent.daily_totals(past, values) - recent.modelled_totals(forecast, past)).dropna()
    sd = np.mean([forecast.totals(action)[1] for action in actions], axis=0)
    rows = []
    for total, curve in CURVES.items():
        mean = modelled[curve].sum()
        reach = Z_95 * np.hypot(sd[curve], recent.noise_of_a_mean(misses[total], len(played)))
        amounts = {
            "actual": seen[curve, start:].mean(axis=0).sum(),
            "forecast": mean,
            "low": max(mean - reach, 0.0),
            "high": mean + reach,
            "week_before": week_before[curve].sum(),
        }
        dates = {"first_day": account.label(last - WEEK + 1), "last_day": account.label(last)}
        rows.append(dates | {"total": total} | {key: float(amount) for key, amount in amounts.items()})
    return rows


def _is_worse(error: float, other: float) -> bool:
    return error - other > max(ALIKE * other, SMALL_ERROR)


def _against(error: float, other: float) -> str:
    return "worse than" if _is_worse(error, other) else "better than" if _is_worse(other, error) else "like"
