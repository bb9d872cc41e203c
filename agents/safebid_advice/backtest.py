"""Forecasts of an account's past weeks, each from the days before it, against what happened."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice import recent
from safebid_advice.account import Account
from safebid_advice.learner import checked_values, forecaster, model_for
from safebid_agents.posterior import REVENUE, SPEND
from safebid_agents.rules.forecast import Z_95
from safebid_gym.internal import checks
from safebid_gym.internal.text import format_table, money

WEEK = 7
WEEKS = 4
MOST_CELLS = 150_000  # days × subcampaigns fitted, over all weeks: past this, fewer weeks are tested by default
CURVES = {"spend": SPEND, "revenue": REVENUE}
ALIKE = 0.1  # errors that differ by less than this share are called the same
TOO_SHORT = "The history is too short to test the forecasts on: that takes two weeks."


@dataclass(frozen=True, eq=False)
class Backtest:
    """`weeks` has a row per week and total. Its amounts are the average day's, and its intervals are 95% ones."""

    weeks: pd.DataFrame  # first_day, last_day, total, actual, forecast, low, high, week_before
    model: str

    def scores(self) -> dict[str, dict[str, float]]:
        """Per total. An error is Σ|forecast − actual| / Σ actual."""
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
        misses = " and ".join(
            f"{total} by {own['error']:.0%} ({_against(own['error'], own['week_before_error'])} "
            f'"the same as the week before", {own["week_before_error"]:.0%})'
            for total, own in scores.items()
        )
        held = self.weeks["actual"].between(self.weeks["low"], self.weeks["high"])
        doubt = ", so take them as too narrow" if held.mean() < 0.8 else ""
        few = " That is too few weeks to judge by." if count < 4 else ""
        return (
            f"On {count} past week{'s' * (count > 1)}, the forecasts missed {misses}. Their 95% intervals held "
            f"{held.sum()} of {len(held)} totals{doubt}.{few}"
        )

    def to_dict(self) -> dict[str, Any]:
        weeks = self.weeks.to_dict("records")
        return {"verdict": self.verdict, "model": self.model, "scores": self.scores(), "weeks": weeks}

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
    """The last `weeks` weeks, each forecast at the bids that were played in it."""
    if weeks is None:
        weeks = int(np.clip(MOST_CELLS // account.bids.size, 2, WEEKS))
    weeks = checks.whole_number("weeks", weeks)
    memory = None if memory is None else checks.number("memory", memory, positive=True)
    values = checked_values(account, value_per_click)
    model = model_for(account, model, value_per_click, memory)
    given = (
        None if values is None else dict(zip(account.names, np.broadcast_to(values, len(account.names)), strict=True))
    )
    rows = []
    for back in reversed(range(min(weeks, int(account.days[-1] - account.days[0] + 1) // WEEK - 1))):
        last = account.days[-1] - WEEK * back
        before, start, end = account.days.searchsorted([last - 2 * WEEK, last - WEEK, last], side="right")
        needed = ("clicks", "spend", "revenue") if given is None else ("clicks", "spend")
        if before < start < end and all(account.outcomes()[key][:start].any() for key in needed):
            dates = {"first_day": account.label(last - WEEK + 1), "last_day": account.label(last)}
            rows += [dates | row for row in _week(account.first(end), start, before, model, given, memory)]
    columns = ["first_day", "last_day", "total", "actual", "forecast", "low", "high", "week_before"]
    return Backtest(pd.DataFrame(rows, columns=columns), model)


def _week(
    account: Account,
    start: int,
    before: int,
    model: str,
    given: dict[str, float] | None,
    memory: float | None,
) -> list[dict[str, Any]]:
    """The account's days from `start` on. Subcampaigns that begin only then are left out."""
    account = account.only(account.bids[:start].max(axis=0) > 0)
    past, played = account.first(start), account.bids[start:]
    given = given and {name: given[name] for name in account.names}
    learner = forecaster(past, model, given, memory, covered=played.max(axis=0))
    outlook = learner.outlook_at(played)
    mean, sd = np.mean([outlook.totals(outlook.campaign.nearest_action(bids)) for bids in played], axis=0)
    actual = recent.daily_totals(account, None if given is None else learner.campaign.value_per_click)
    misses = (actual - recent.modelled_totals(outlook, past)).dropna()
    rows = []
    for total, curve in CURVES.items():
        half = Z_95 * np.hypot(sd[curve], _noise_of_a_mean(misses[total], len(played)))
        amounts = {
            "actual": actual[total].iloc[start:].mean(),
            "forecast": mean[curve],
            "low": max(mean[curve] - half, 0.0),
            "high": mean[curve] + half,
            "week_before": actual[total].iloc[before:start].mean(),
        }
        rows.append({"total": total} | {key: float(amount) for key, amount in amounts.items()})
    return rows


def _noise_of_a_mean(misses: pd.Series, days: int) -> float:
    """The standard deviation of the mean of some days, where a busy day tends to follow another."""
    miss = misses.to_numpy()
    if not miss.any():
        return 0.0
    persistence, lags = np.clip(miss[1:] @ miss[:-1] / (miss @ miss), 0, 1), np.arange(days)
    return float(np.sqrt((miss**2).mean() * (persistence ** np.abs(lags - lags[:, None])).mean()))


def _against(error: float, other: float) -> str:
    return "better than" if error < (1 - ALIKE) * other else "worse than" if error > (1 + ALIKE) * other else "like"
