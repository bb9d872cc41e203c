"""What `advise` returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.forecasting.backtest import Backtest
from safebid_advice.forecasting.learner import Learner
from safebid_advice.forecasting.recent import Actuals
from safebid_advice.forecasting.review import Review
from safebid_advice.stepping.step import Step
from safebid_advice.stepping.verdict import forecast_at
from safebid_advice.writing import summary
from safebid_advice.writing.outlook import outlook_of
from safebid_advice.writing.reasons import placement_advice, with_reasons
from safebid_advice.writing.words import WORDS, Words
from safebid_agents.beliefs import Forecast, Interval
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks

TOTALS = ("revenue", "spend", "roi")


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    """What `advise` returns: the next bids, and what to expect of them. Printing it gives the command's summary.

    Intervals are 95% ones for the average day, so a single day's noise comes on top. `to_dict` and `safebid advise
    --json` have these attributes as keys, with `cpa` and `outlook`, and without `curves`.

    Attributes:
        day: the day after the history's last.
        bids: the advised bid of each subcampaign whose bid is known.
        certified: whether the average day at these bids keeps the limits, but for the chance `risk`.
        reason: why not, if it is not certified.
        revenue: a day's, at the advised bids.
        spend: a day's, at the advised bids.
        roi: their ratio.
        risks: the chance of breaking "budget", and that of breaking "min_roi".
        daily_spend_sd: how far spend varies from day to day, apart from changes of its level.
        binding: the limits that hold revenue back, of "budget" and "min_roi".
        what_if: for each limit, a slightly looser "limit" and the "extra_revenue" that it would bring.
        subcampaigns: a row for each, with these columns. `subcampaign`, `keyword` and `campaign` name it. `today` and
            `bid` are its old and new bids, `why` gives the reason for a change, and `held` says that it cannot change.
            `why_kept` gives the reason where a keyword is kept although it spent real money without a sale, or is far
            inside its target. `clicks`, `revenue` and `spend` are forecasts at the new bid, each also with `_change`
            from today's, and the last two with `_low` and `_high`.
            `value_per_click` and `value_per_click_sd` are what was learned. `actual_clicks`,
            `actual_conversions`, `actual_spend` and `actual_revenue` are its totals in the report.
            `last_week_clicks`, `last_week_spend` and `last_week_revenue` are those of its last seven days (NaN if the
            files have only a longer period's totals), and `price_per_click` its latest.
            `last_change_day` and `bid_before_change` tell of its last change of bid.
            `state` is "changed", "kept" or "held".
        campaigns: a row for each of the platform's campaigns, with the sums of those forecasts and changes; its own
            `budget` and `min_roi`; the platform's `cap`; its `recent_spend` a day; a `higher_cap`, a fifth above the
            larger of those two, and the `extra_revenue` that it would bring; and whether a limit of its own `binds`.
        curves: each subcampaign's learned revenue and spend at each bid, with their intervals.
        notes: how the history was read, and what was left out.
        recent: the actual `revenue`, `spend` and `roi` of an average day, over the last 28 `days` or fewer. Paused
            subcampaigns are included.
        last_week: that of the last seven days. It is None for a report of totals.
        today: the forecast at today's bids.
        fits_recent_days: false if the last days missed their forecast by far. The forecasts then allow for that.
        accounted: all the files' money, split into "advised", "held", "not_running" and "left_out".
        backtest: how the same forecasts did on the history's last `weeks`, with a `verdict` in words. Its `scores`
            give the `error` of spend and of revenue, the `week_before_error` of the simplest forecast, and the
            `coverage`: the share of weeks within their interval.
        limits: the day's "budget", which is paced if a month's was given, and "min_roi".
        counts_conversions: true under `max_cpa`. Every revenue is then a number of conversions, and `roi` is
            conversions per unit of spend.
        measure: "roi", "acos" or "cpa": the measure that the text, the reasons and the page use.
        max_change: how far a bid could move in this step.
        steps: how many such steps reach the limits. It is None if that takes more than twelve.
        month: under a monthly budget: that "budget", what the month has "spent", and its "days_left".
        review: how the last advice in the log did, or None. It was for the `day`, and `days` have passed since. Its
            `forecast` of revenue and spend (None in a log of version 1) stands against the `actual` ones. `luck` is how
            far noise alone moves those, at 95%, and `as_forecast` whether each came within that and the interval. Of
            its `changes`, `changes_made` were found made (None if no file shows the bids). `groups` has the raised, cut
            and untouched keywords, before and since. `revenue_change` is the account's, and `too_little_to_tell` says
            that luck could explain it.
        cautions: what to know before the chances: a placement to change first, a limit that one step cannot reach, or
            a doubt about the data.
        left_out: a row for each keyword or other amount that is left out: `keyword`, `campaign`, `why`, `spend`,
            `revenue`, and the `state` "not_running" or "left_out".
    """

    day: str | int
    bids: dict[str, float]
    certified: bool
    reason: str | None
    revenue: Interval
    spend: Interval
    roi: Interval
    risks: dict[str, float]
    daily_spend_sd: float
    binding: tuple[str, ...]
    what_if: dict[str, dict[str, float]]
    subcampaigns: pd.DataFrame = field(repr=False)
    curves: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    recent: Actuals
    today: Forecast
    fits_recent_days: bool
    accounted: dict[str, dict[str, float]] = field(repr=False)
    backtest: Backtest | None = field(repr=False)
    last_week: Actuals | None
    limits: dict[str, float]
    counts_conversions: bool
    measure: str
    max_change: float
    steps: int | None
    campaigns: pd.DataFrame = field(repr=False)
    month: dict[str, float] | None
    review: Review | None
    cautions: tuple[str, ...]
    left_out: pd.DataFrame = field(repr=False)
    _learner: Learner = field(repr=False)
    _step: Step = field(repr=False)
    _cautions: tuple[str, ...] = field(repr=False)  # those of the step, which are not yet in the owner's measure

    @property
    def words(self) -> Words:
        """What to call the amounts."""
        return WORDS[self.measure]

    def in_acos(self) -> "Advice":
        """The same advice, with its text and its reasons in ACoS in place of ROI."""
        if self.counts_conversions:
            raise SafeBidError("this advice counts conversions and not revenue, so it has no ACoS")
        return self._worded("acos")

    def _worded(self, measure: str) -> "Advice":
        words = WORDS[measure]
        placements = placement_advice(self._learner.account, self._step.what_if.limits, words)
        return replace(
            self,
            measure=measure,
            reason=self.reason and words.own(self.reason),
            cautions=(*placements, *map(words.own, self._cautions)),
            subcampaigns=with_reasons(self.subcampaigns, self._step.what_if, self._step.today, words),
        )

    @cached_property
    def outlook(self) -> pd.DataFrame:
        """What one step would bring at other budgets and targets, from half to one and a half times those given.

        A row changes the one limit that `varied` names, "budget" or "min_roi", by the `factor`, and has both limits in
        columns of those names. `revenue`, `spend` and `roi`, and `acos` or `cpa` if that is the `measure`, each also
        have `_low` and `_high`. `reached` is false if one step misses a limit. `note` says so, or says what else holds
        the step back.
        """
        return outlook_of(self._step.what_if, self._learner, self.measure)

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
        return self._step.what_if.revenue_by_limit()

    def forecast(self, bids: Mapping[str, float] | None = None) -> Forecast:
        """Forecast the average day at any bids. Its `certified` is for the whole account's limits.

        Args:
            bids: by subcampaign. Those that are not named keep today's bid, and not the advised one.
        """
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
        return forecast_at(self._learner, self._step, np.array(list(chosen.values())))

    def to_dict(self) -> dict[str, Any]:
        """All but the curves, as JSON can hold it. An interval with no upper end has None there."""
        hidden = ("curves", "_learner", "_step", "_cautions")
        document = {key: value for key, value in vars(self).items() if key not in hidden} | _intervals(self)
        return document | {
            "binding": list(self.binding),
            "notes": list(self.notes),
            "subcampaigns": _records(self.subcampaigns),
            "campaigns": _records(self.campaigns),
            "review": self.review and asdict(self.review),
            "cautions": list(self.cautions),
            "left_out": _records(self.left_out),
            "outlook": _records(self.outlook.replace(math.inf, math.nan)),
            "cpa": self.cpa and _ends(self.cpa),
            "last_week": self.last_week and asdict(self.last_week),
            "backtest": self.backtest and self.backtest.to_dict(),
            "recent": asdict(self.recent),
            "today": _intervals(self.today) | {"certified": self.today.certified},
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
