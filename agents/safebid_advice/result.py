"""What `advise` returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice import summary
from safebid_advice.backtest import Backtest
from safebid_advice.learner import Learner
from safebid_advice.recent import Actuals
from safebid_advice.what_if import WhatIf
from safebid_advice.words import Words, words_for
from safebid_agents.rules.forecast import Forecast, Interval
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks

TOTALS = ("revenue", "spend", "roi")


@dataclass(frozen=True, eq=False)
class Advice:
    """The next bids. Intervals are 95% ones for the average day at those bids; a single day's noise comes on top.

    With `counts_conversions`, every revenue is a number of conversions, and `cpa` has the cost of one.
    """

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
    exploration_cost: float  # always 0: no revenue is given up to try bids
    subcampaigns: pd.DataFrame = field(repr=False)
    curves: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    model: str = "joint"  # or "pooled"
    why_model: str = field(default="", repr=False)
    recent: Actuals | None = None  # of the whole report, paused subcampaigns included
    today: Forecast | None = None  # at today's bids
    fits_recent_days: bool = True
    accounted: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)  # the history's money, by its use
    backtest: Backtest | None = field(default=None, repr=False)  # the same forecasts, of the history's last weeks
    last_week: Actuals | None = None  # None for a report of totals
    limits: dict[str, float] = field(default_factory=dict)  # the day's "budget", paced if it is a month's; "min_roi"
    counts_conversions: bool = False
    max_change: float = 0.0  # of a bid, in this step
    steps: int | None = 1  # how many such steps reach the limits; None if they are out of sight
    campaigns: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _learner: Learner | None = field(default=None, repr=False)
    _what_if: WhatIf | None = field(default=None, repr=False)

    @property
    def words(self) -> Words:
        """What to call the amounts."""
        return words_for(self.counts_conversions)

    @property
    def cpa(self) -> Interval | None:
        """The cost of a conversion, where conversions are counted."""
        return self.words.shown_interval(self.roi) if self.counts_conversions else None

    @property
    def changes(self) -> pd.DataFrame:
        """The rows of `subcampaigns` whose bid changes, those that move the most money first."""
        changed = self.subcampaigns[self.subcampaigns["why"] != ""]
        moved = changed["spend_change"].abs() * (self.roi.mean or 1.0) + changed["revenue_change"].abs()
        return changed.loc[moved.sort_values(ascending=False, kind="stable").index]

    def revenue_by_limit(self) -> dict[str, pd.Series]:
        """Per limit, what the advice would earn with it at half to one and a half times its value."""
        if self._what_if is None:
            raise SafeBidError("only what `advise` returns can try other limits")
        return self._what_if.revenue_by_limit()

    def forecast(self, bids: Mapping[str, float] | None = None) -> Forecast:
        """The average day at these bids. Subcampaigns that are not named keep today's, not the advised one."""
        if self._learner is None or self.backtest is None:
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
        return self._learner.forecast(np.array(list(chosen.values())), self.backtest.lean, **self.limits)

    def to_dict(self) -> dict[str, Any]:
        """All but the curves, as JSON can hold it. An interval with no upper end has None there."""
        hidden = ("curves", "why_model", "_learner", "_what_if")
        document = {key: value for key, value in vars(self).items() if key not in hidden} | _intervals(self)
        return document | {
            "binding": list(self.binding),
            "notes": list(self.notes),
            "subcampaigns": _records(self.subcampaigns),
            "campaigns": _records(self.campaigns),
            "cpa": self.cpa and _ends(self.cpa),
            "last_week": self.last_week and asdict(self.last_week),
            "backtest": self.backtest and self.backtest.to_dict(),
            "recent": self.recent and asdict(self.recent),
            "today": self.today and _intervals(self.today) | {"certified": self.today.certified},
        }

    def comparison(self) -> list[list[str]]:
        """Rows of a label, revenue, spend and ROI: what happened lately, and the forecasts."""
        return summary.comparison(self)

    def __str__(self) -> str:
        return summary.as_text(self)


def _intervals(forecast: "Advice | Forecast") -> dict[str, Any]:
    return {key: _ends(getattr(forecast, key)) for key in TOTALS}


def _ends(interval: Interval) -> dict[str, float | None]:
    return {end: amount if math.isfinite(amount) else None for end, amount in interval._asdict().items()}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")
