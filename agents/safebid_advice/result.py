"""What `advise` returns, and how it is printed."""

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.backtest import Backtest
from safebid_advice.learner import Learner
from safebid_advice.recent import Actuals
from safebid_advice.what_if import revenue_by_limit
from safebid_agents.rules.forecast import Forecast, Interval
from safebid_agents.rules.outlook import Outlook
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.internal.text import format_table, money

LIMIT_NAMES = {"budget": "the budget", "min_roi": "the ROI floor"}
CHANGES_SHOWN = 20
TOTALS = ("revenue", "spend", "roi")


@dataclass(frozen=True, eq=False)
class Advice:
    """Tomorrow's bids. Intervals are 95% ones for the average day at those bids; a single day's noise comes on top."""

    day: str | int  # the day after the history's last
    bids: dict[str, float]  # of the subcampaigns whose bid is known
    certified: bool
    reason: str | None  # why not, if not
    revenue: Interval
    spend: Interval
    roi: Interval
    risks: dict[str, float]  # the chance of breaking "budget", and "min_roi"
    daily_spend_sd: float
    binding: tuple[str, ...]  # of "budget" and "min_roi"
    what_if: dict[str, dict[str, float]]  # per limit: a looser "limit", and its "extra_revenue"
    exploration_cost: float  # the revenue given up tomorrow, to try bids that may do better
    subcampaigns: pd.DataFrame = field(repr=False)
    curves: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    model: str = "joint"  # or "pooled"
    why_model: str = field(default="", repr=False)
    recent: Actuals | None = None  # of the whole report, paused subcampaigns included
    today: Forecast | None = None  # at today's bids
    fits_recent_days: bool = True
    accounted: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)  # the history's money, by its use
    _learner: Learner | None = field(default=None, repr=False)
    _choice: tuple[Outlook, Ints] | None = field(default=None, repr=False)
    _backtest: Callable[[], Backtest] | None = field(default=None, repr=False)

    @cached_property
    def backtest(self) -> Backtest | None:
        """The same model on the history's last weeks. It takes a fit for each, so it is run only when asked for."""
        return None if self._backtest is None else self._backtest()

    @property
    def changes(self) -> pd.DataFrame:
        """The rows of `subcampaigns` whose bid changes, those that move the most money first."""
        changed = self.subcampaigns[self.subcampaigns["why"] != ""]
        moved = changed["spend_change"].abs() * (self.roi.mean or 1.0) + changed["revenue_change"].abs()
        return changed.loc[moved.sort_values(ascending=False, kind="stable").index]

    def revenue_by_limit(self) -> dict[str, pd.Series]:
        """Per limit, what the best bids would earn with it at half to one and a half times its value."""
        if self._choice is None:
            raise SafeBidError("only what `advise` returns can try other limits")
        return revenue_by_limit(*self._choice)

    def forecast(self, bids: Mapping[str, float] | None = None) -> Forecast:
        """The average day at these bids. Subcampaigns that are not named keep today's, not the advised one."""
        if self._learner is None:
            raise SafeBidError("only what `advise` returns can forecast")
        if not isinstance(bids, Mapping | pd.Series | None):
            raise SafeBidError(f"bids must map subcampaigns' names to bids, got {type(bids).__name__}")
        account = self._learner.account
        chosen = dict(zip(account.names, account.today, strict=True))
        for name, bid in {}.items() if bids is None else bids.items():
            if name not in chosen:
                raise unknown_name("subcampaign", name, chosen)
            if name not in self.bids:
                raise SafeBidError(f"the bid of {name!r} is not known, so no other can be forecast")
            chosen[name] = checks.number(f"the bid of {name!r}", bid)
        return self._learner.forecast(np.array(list(chosen.values())))

    def to_dict(self) -> dict[str, Any]:
        """All but the curves, as JSON can hold it. An interval with no upper end has None there."""
        hidden = ("curves", "why_model", "_learner", "_choice", "_backtest")
        document = {key: value for key, value in vars(self).items() if key not in hidden} | _intervals(self)
        rows = self.subcampaigns.astype(object).where(self.subcampaigns.notna(), None).to_dict("records")
        return document | {
            "binding": list(self.binding),
            "notes": list(self.notes),
            "subcampaigns": rows,
            "backtest": self.backtest and self.backtest.to_dict(),
            "recent": self.recent and asdict(self.recent),
            "today": self.today and _intervals(self.today) | {"certified": self.today.certified},
        }

    def comparison(self) -> list[list[str]]:
        """Rows of a label, revenue, spend and ROI: what happened lately, and the forecasts."""
        forecasts: dict[str, Any] = {"at today's bids": self.today, "at the advised bids": self}
        rows = [[label, *(span(getattr(own, key)) for key in TOTALS)] for label, own in forecasts.items() if own]
        if self.recent is None:
            return rows
        return [[f"actual, last {self.recent.days} days", *(money(getattr(self.recent, k)) for k in TOTALS)], *rows]

    def _changes_text(self) -> str:
        changes = self.changes
        if changes.empty:
            return "No bid changes."
        rows = [
            [
                row["subcampaign"],
                bid_text(row["today"]),
                bid_text(row["bid"]) if row["bid"] else "pause",
                *(signed(row[f"{key}_change"]) for key in TOTALS[:2]),
                money(row["value_per_click"]),
            ]
            for row in changes.head(CHANGES_SHOWN).to_dict("records")
        ]
        count = f"{len(changes):,} of {len(self.subcampaigns):,} bids change"
        lead = f"{count}. The {len(rows)} largest:" if len(rows) < len(changes) else f"{count}:"
        header = ["subcampaign", "today", "tomorrow", "revenue", "spend", "value per click"]
        return f"{lead}\n\n{format_table(header, rows)}"

    def __str__(self) -> str:
        day = self.day if isinstance(self.day, str) else f"day {self.day}"
        budget, floor = self.what_if["budget"], self.what_if["min_roi"]
        binding = " and ".join(LIMIT_NAMES[key] for key in self.binding)
        lines = [
            f"Bids for {day}: certified." if self.certified else f"Bids for {day}: NOT certified, as {self.reason}.",
            "\n" + format_table(["an average day (95% interval)", "revenue", "spend", "ROI"], self.comparison()),
            f"\n{self._changes_text()}\n",
            f"The chance of being over the budget is {chance_text(self.risks['budget'])}, "
            f"and under the ROI floor {chance_text(self.risks['min_roi'])}.",
            f"A single day's spend has strayed from the average by about {money(self.daily_spend_sd)}.",
            f"What holds revenue back: {binding or 'neither limit, but the range of bids tried or allowed'}.",
            f"  a budget of {money(budget['limit'])} would earn about {money(budget['extra_revenue'])} more a day",
        ]
        if floor["limit"]:
            lines.append(
                f"  a floor of {floor['limit']:.3g} would earn about {money(floor['extra_revenue'])} more a day"
            )
        if self.exploration_cost > 0.005 * self.revenue.mean > 0:
            lines.append(f"These bids give up about {money(self.exploration_cost)} to try some that may do better.")
        if self.backtest:
            lines.append(textwrap.fill(f"Backtest: {self.backtest.verdict}", 110))
        return "\n".join(lines)


def bid_text(bid: float) -> str:
    """In full, and with cents where that is enough."""
    return f"{bid:.2f}" if round(bid, 2) == bid else f"{bid:.12g}"


def signed(amount: float) -> str:
    return ("-" if amount < 0 else "+") + (f"{abs(amount):.3f}" if abs(amount) < 0.1 else money(abs(amount)))


def _intervals(forecast: "Advice | Forecast") -> dict[str, Any]:
    return {
        key: {end: x if math.isfinite(x) else None for end, x in getattr(forecast, key)._asdict().items()}
        for key in TOTALS
    }


def span(interval: Interval) -> str:
    high = f"to {money(interval.high)}" if math.isfinite(interval.high) else "or more"
    return f"{money(interval.mean)} ({money(interval.low)} {high})"


def chance_text(chance: float) -> str:
    return "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
