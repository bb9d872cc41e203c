"""What `advise` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from safebid_agents.advice.learner import Learner
from safebid_agents.rules.forecast import Z_95, Forecast, Interval
from safebid_gym import SafeBidError, checks
from safebid_gym.errors import unknown_name
from safebid_gym.text import format_table, money

LIMIT_NAMES = {"budget": "the budget", "min_roi": "the ROI floor"}


@dataclass(frozen=True, eq=False)
class Advice:
    """Tomorrow's bids. Intervals are 95% ones for the average day at those bids; a single day's noise comes on top."""

    day: str | int  # the day after the history's last
    bids: dict[str, float]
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
    _learner: Learner | None = field(default=None, repr=False)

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
            chosen[name] = checks.number(f"the bid of {name!r}", bid)
        return self._learner.forecast(np.array(list(chosen.values())))

    def to_dict(self) -> dict[str, Any]:
        """All but the curves, as JSON can hold it. An interval with no upper end has None there."""
        document = {key: value for key, value in vars(self).items() if key not in ("curves", "why_model", "_learner")}
        for key in ("revenue", "spend", "roi"):
            document[key] = {end: x if math.isfinite(x) else None for end, x in document[key]._asdict().items()}
        lists = {"binding": list(self.binding), "notes": list(self.notes)}
        return document | lists | {"subcampaigns": self.subcampaigns.to_dict("records")}

    def __str__(self) -> str:
        rows = [
            [
                row["subcampaign"],
                *(bid_text(row[key]) for key in ("today", "bid")),
                *(_span(Interval(row[f"{key}_low"], row[key], row[f"{key}_high"])) for key in ("revenue", "spend")),
                f"{money(row['value_per_click'])} ± {money(Z_95 * row['value_per_click_sd'])}"
                if row["value_per_click_sd"] > 0.001 * row["value_per_click"]
                else money(row["value_per_click"]),
            ]
            for row in self.subcampaigns.to_dict("records")
        ]
        table = format_table(["subcampaign", "today", "tomorrow", "revenue", "spend", "value per click"], rows)
        day = self.day if isinstance(self.day, str) else f"day {self.day}"
        budget, floor = self.what_if["budget"], self.what_if["min_roi"]
        binding = " and ".join(LIMIT_NAMES[key] for key in self.binding)
        lines = [
            f"Bids for {day}: certified." if self.certified else f"Bids for {day}: NOT certified, as {self.reason}.",
            f"\n{table}\n",
            "On an average day at these bids, with 95% intervals:",
            f"  revenue {_span(self.revenue)}, spend {_span(self.spend)}, ROI {_span(self.roi)}",
            f"  chance of being over the budget {_chance(self.risks['budget'])}, "
            f"under the ROI floor {_chance(self.risks['min_roi'])}",
            f"A single day's spend has strayed from the average by about {money(self.daily_spend_sd)}.",
            f"What holds revenue back: {binding or 'neither limit, but the range of bids tried or allowed'}.",
            f"  a budget of {money(budget['limit'])} would earn about {money(budget['extra_revenue'])} more a day",
        ]
        if floor["limit"]:
            lines.append(f"  a floor of {floor['limit']:g} would earn about {money(floor['extra_revenue'])} more a day")
        if self.exploration_cost > 0.005 * self.revenue.mean > 0:
            lines.append(f"These bids give up about {money(self.exploration_cost)} to try some that may do better.")
        return "\n".join(lines)


def bid_text(bid: float) -> str:
    """In full, and with cents where that is enough."""
    return f"{bid:.2f}" if round(bid, 2) == bid else f"{bid:.12g}"


def _span(interval: Interval) -> str:
    high = f"to {money(interval.high)}" if math.isfinite(interval.high) else "or more"
    return f"{money(interval.mean)} ({money(interval.low)} {high})"


def _chance(chance: float) -> str:
    return "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
