"""Forecasts of an account's past weeks, each from the days before it, against what happened.

The model is compared with the simplest forecast, "the same as the week before". Where that did better, later forecasts
are a mix of the two. The "lean" is the weight that the week before gets in this mix.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from safebid_advice import grids, recent
from safebid_advice.account import Account
from safebid_advice.learner import Learner, checked_values, model_for
from safebid_advice.words import words_for
from safebid_agents.evidence import SURE_CLICKS
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.forecast import Z_95
from safebid_agents.rules.lean import NO_LEAN, WEEK, Lean
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.text import format_table, money

WEEKS = 4
LEAST_WEEKS = 2  # a lean needs this many tested weeks, since some weight can always be made to fit just one
MOST_CELLS = 150_000  # by default, fewer weeks are tested if days × subcampaigns × weeks would exceed this
CURVES = {"spend": SPEND, "revenue": REVENUE}
ALIKE = 0.1  # two errors count as equal if they differ by less than this share of the smaller
TRIFLE = 0.02  # two errors also count as equal if they differ by less than this share of the actual total
TOO_SHORT = "The history is too short to test the forecasts on: that takes two weeks, day by day."


class Week(NamedTuple):
    """The average day of one tested week.

    `actual`, `modelled` and `before` have shape (2, subcampaigns), with revenue first and spend second.
    """

    dates: dict[str, str | int]
    actual: Floats
    modelled: Floats
    before: Floats  # the forecast "the same as the week before"
    modelled_before: Floats  # per subcampaign, the model's spend at the bids of the week before
    doubt: Floats  # the sd of the model's forecast, for total revenue and total spend
    noise: Floats  # the sd that daily noise gives the week's average, for total revenue and total spend

    def forecast(self, lean: Lean) -> Floats:
        return np.asarray((self.modelled * lean.factors(self.modelled, self.before, self.modelled_before)).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of a backtest. `weeks` has two rows for each week, one for spend and one for revenue.

    Amounts are those of the average day, and intervals are 95% ones. Each week was forecast with the lean learned from
    the weeks before it.
    """

    weeks: pd.DataFrame  # first_day, last_day, total, actual, forecast, low, high, week_before
    model: str
    lean: Lean = NO_LEAN  # learned from all the tested weeks, for forecasts from today on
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
        names = {"spend": "spend", "revenue": words_for(self.counts_conversions).revenue}
        misses = " and ".join(
            f"{names[total]} by {own['error']:.0%} ({_against(own['error'], own['week_before_error'])} "
            f'"the same as the week before", {own["week_before_error"]:.0%})'
            for total, own in scores.items()
        )
        held = self.weeks["actual"].between(self.weeks["low"], self.weeks["high"])
        doubt = ", so take them as too narrow" if held.mean() < 0.8 else ""
        few = " That is too few weeks to judge by." if count < 4 else ""
        weights = [f"{weight:.0%} for {names[total]}" for total, weight in self.lean._asdict().items() if weight]
        leans = f" The model alone did worse, so the week before now weighs {' and '.join(weights)}." * bool(weights)
        return (
            f"On {count} past week{'s' * (count > 1)}, the forecasts missed {misses}. Their 95% intervals held "
            f"{held.sum()} of {len(held)} totals{doubt}.{few}{leans}"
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
    tested: list[Week] = []
    rows = []
    for back in reversed(range(count)):
        if week := _week(account, int(account.days[-1]) - WEEK * back, model, given, memory):
            rows += _rows(week, _lean_after(tested))
            tested.append(week)
    columns = ["first_day", "last_day", "total", "actual", "forecast", "low", "high", "week_before"]
    return Backtest(pd.DataFrame(rows, columns=columns), model, _lean_after(tested), account.counts_conversions)


def _week(account: Account, last: int, model: str, given: dict[str, float] | None, memory: float | None) -> Week | None:
    """The test of the week that ends on the day `last`, or None if there is too little to learn from or to test.

    The model and the week before are judged on the same data: the days with a known bid, of subcampaigns that ran
    before the week.
    """
    before, start, end = account.days.searchsorted([last - 2 * WEEK, last - WEEK, last], side="right")
    needed = ("clicks", "spend", "revenue") if given is None else ("clicks", "spend")
    if not (before < start < end and all(account.outcomes()[key][:start].any() for key in needed)):
        return None
    account = account.first(end).only(account.bids[:start].max(axis=0) > 0)
    past = account.first(start)
    clicks = account.clicks.sum(axis=1, keepdims=True)
    in_force = account.bids * ((clicks > 0) | (np.median(clicks) < SURE_CLICKS))  # an outage counts as a pause
    played = in_force[start:]
    given = given and {name: given[name] for name in account.names}
    learner = Learner(past, grids.played_grids(past, played), model, given, memory)
    outlook = learner.outlook
    values = None if given is None else learner.campaign.value_per_click

    each = np.arange(len(account.names))
    actions = [outlook.campaign.nearest_action(bids) for bids in played * account.bid_known]
    modelled = np.mean([outlook.mean[:MARGIN, each, action] for action in actions], axis=0)
    revenue = account.outcomes()["revenue"] if values is None else account.clicks * values
    seen = np.array([revenue, account.spend]) * account.bid_known
    days_before = (in_force[before:start] > 0).sum(axis=0)
    seen_before = seen[:, before:start].copy()
    seen_before[SPEND] *= in_force[before:start] > 0
    week_before = ratio(seen_before.sum(axis=1), days_before) * (played > 0).mean(axis=0)
    earlier = [outlook.mean[SPEND, each, outlook.campaign.nearest_action(bids)] for bids in in_force[before:start]]
    modelled_before = ratio(np.sum(earlier, axis=0), days_before) * (played > 0).mean(axis=0)

    misses = (recent.daily_totals(past, values) - recent.modelled_totals(outlook, past)).dropna()
    noise = [_noise_of_a_mean(misses[total], len(played)) for total in ("revenue", "spend")]
    sd = np.mean([outlook.totals(action)[1][:MARGIN] for action in actions], axis=0)
    dates = {"first_day": account.label(last - WEEK + 1), "last_day": account.label(last)}
    return Week(dates, seen[:, start:].mean(axis=1), modelled, week_before, modelled_before, sd, np.array(noise))


def _rows(week: Week, lean: Lean) -> list[dict[str, Any]]:
    forecast = week.forecast(lean)
    reach = Z_95 * np.hypot(week.doubt, week.noise)
    rows = []
    for total, curve in CURVES.items():
        amounts = {
            "actual": week.actual[curve].sum(),
            "forecast": forecast[curve],
            "low": max(forecast[curve] - reach[curve], 0.0),
            "high": forecast[curve] + reach[curve],
            "week_before": week.before[curve].sum(),
        }
        rows.append(week.dates | {"total": total} | {key: float(amount) for key, amount in amounts.items()})
    return rows


def _lean_after(weeks: list[Week]) -> Lean:
    """The lean that these weeks support, for spend and for revenue.

    It is 0 unless the model did clearly worse than the week before. Otherwise it starts from the weight with the least
    squared error. A few weeks can favour either forecast by luck, so that weight is then reduced by the share of the
    model's errors that daily noise explains.
    """
    lean = NO_LEAN
    if len(weeks) < LEAST_WEEKS:
        return lean
    for total, curve in CURVES.items():
        of_model = np.array([week.forecast(lean)[curve] - week.actual[curve].sum() for week in weeks])
        of_before = np.array([week.before[curve].sum() - week.actual[curve].sum() for week in weeks])
        actual = sum(week.actual[curve].sum() for week in weeks)
        if actual and _is_worse(np.abs(of_model).sum() / actual, np.abs(of_before).sum() / actual):
            apart = of_model - of_before
            best = min(of_model @ apart / (apart @ apart), 1.0)
            luck = sum(week.noise[curve] ** 2 for week in weeks) / (of_model @ of_model)
            lean = lean._replace(**{total: round(float(max(best, 0.0) * max(1 - luck, 0.0)), 2)})
    return lean


def _noise_of_a_mean(misses: pd.Series, days: int) -> float:
    """The sd of the mean of `days` daily misses, allowing for the correlation between one day's miss and the next."""
    miss = misses.to_numpy()
    if not miss.any():
        return 0.0
    persistence, lags = np.clip(miss[1:] @ miss[:-1] / (miss @ miss), 0, 1), np.arange(days)
    return float(np.sqrt((miss**2).mean() * (persistence ** np.abs(lags - lags[:, None])).mean()))


def _is_worse(error: float, other: float) -> bool:
    return error - other > max(ALIKE * other, TRIFLE)


def _against(error: float, other: float) -> str:
    return "worse than" if _is_worse(error, other) else "better than" if _is_worse(other, error) else "like"
