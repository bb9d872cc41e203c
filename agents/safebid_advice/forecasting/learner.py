"""`gcb-auto`'s model, fitted to an account's history. The advice, its backtest and its review all forecast with it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.forecasting.recent import weekly_mean
from safebid_advice.forecasting.tails import correction_of
from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.last_days import WEEK
from safebid_advice.reading.checks import listed
from safebid_agents.beliefs import SPEND, Cells, Totals
from safebid_agents.days import Days
from safebid_agents.models.curves.model import CURVE_DAYS, CurveModel
from safebid_agents.models.settings import ModelSettings
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

# An account's keywords differ more in size than a scenario's subcampaigns do, and its curves may be far steeper. Its
# bids lie near the usual ones, where there is no cliff to expect. If large jumps were ruled out, a fall in the sales
# would pass for sales that are still to come.
SETTINGS = ModelSettings(
    spend_elasticity=3.5,
    price_elasticity=0.7,
    own_level=1.0,
    slope=1.0,
    bend=0.3,
    shock=0.1,
    drift=0.05,
    jump=2.0,
    wide_spread=0.7,
)
CELL_STEPS = 300_000  # a fit is refined as often as so many cells allow, within `FIT_STEPS`
FIT_STEPS = (8, 24)
OTHERS_SD = 0.15  # of the log of a week's money outside the keywords, around that of the week before
NEAR_THE_DATA = 0.3  # a bid that lies more than this share above or below all those tried is not certified
JUMP = 5.0  # a change from one day to the next of this many times the median one is a new level, and not noise
WORTH_TELLING = 1.25  # the owner is told if the market has moved by this factor or more, either way


class Learner:
    """Forecasts the average day of the week after the history. What it learns does not depend on the owner's limits.

    Attributes:
        given_values: the values per click that the owner gave, or None if they are learned.
        others: the daily revenue and spend to expect of what runs outside the keywords.
    """

    def __init__(self, account: Account, value_per_click: Any = None, memory: float | None = None) -> None:
        self.account = account
        self.given_values = given = checked_values(account, value_per_click)
        guess = account.outcomes()["revenue"].sum() / account.clicks.sum() if given is None else given
        roi = float((account.clicks.sum(axis=0) * guess).sum() / account.spend.sum())
        spend = float(account.spend[-CURVE_DAYS:].sum(axis=1).mean() or account.spend.max())
        usual, days = _usual_bids(account), _days_of(account, memory)
        campaign = Campaign(np.outer(usual, [0, 1]), roi, spend, 1, guess, values_known=given is not None)
        self.model = CurveModel(
            campaign, usual_bids=usual, ahead=WEEK, report_age=account.settled_days, settings=SETTINGS
        )
        self.model.most_steps = int(np.clip(CELL_STEPS // (min(len(days), CURVE_DAYS) * len(usual)), *FIT_STEPS))
        self.model.replace_days(days)
        self.values = self.model.values()
        self._correction = correction_of(self.model)
        self.others = weekly_mean(account.others, account.days) * [given is None, 1.0]

    def cells(self, bids: Floats) -> Cells:
        """The posterior at these `bids`, of shape (subcampaigns, a few)."""
        return self._correction.applied(self.model.cells(bids))

    def totals(self, bids: Floats) -> Totals:
        """Of the whole account's average day, at one row of `bids` or at a row for each day."""
        distinct, counts = np.unique(np.atleast_2d(bids), axis=0, return_counts=True)
        totals = zip(*(self._with_others(own[:, None]).totals() for own in distinct), strict=True)
        return Totals(*(np.average(np.concatenate(table), axis=0, weights=counts) for table in totals))

    def noise(self, bids: Floats, days: int) -> Floats:
        """The variances of the logs of the revenue and spend that so many `days` show, around their expected values."""
        revenue, spend = self.cells(bids[:, None]).mean[:, 0].T
        of_spend, of_roi, of_sales = self.model.noise(revenue, spend, days)
        return np.log1p([of_spend + of_roi + of_sales, of_spend])

    def daily_sd(self) -> float:
        """Of a recent day's spend at fixed bids. It comes from changes between days, so a new level does not count."""
        bids, spend = self.account.bids[-3 * WEEK :], self.account.spend[-3 * WEEK :].sum(axis=1)
        changes = np.abs(np.diff(spend - [self.cells(own[:, None]).mean[..., SPEND].sum() for own in bids]))
        noise = changes[changes <= JUMP * np.median(changes)] if len(changes) else np.zeros(1)
        return float(np.sqrt(np.mean(noise**2) / 2))

    def is_near_the_data(self, bids: Floats) -> bool:
        played = self.account.bids
        lowest = np.where(played > 0, played, np.inf).min(axis=0) * (1 - NEAR_THE_DATA - 1e-9)
        highest = played.max(axis=0) * (1 + NEAR_THE_DATA + 1e-9)
        return bool(((bids == 0) | ((bids >= lowest) & (bids <= highest))).all())

    @cached_property
    def surprise(self) -> str | None:
        """In words, how far the market now lies from its average over the history, if that is far."""
        moved = self.model.diagnostics()
        of_sales = "conversions per click" if self.account.counts_conversions else "revenue per click"
        for total, key in (("spend at the same bids", "spend_bias"), (of_sales, "sales_bias")):
            factor = 1 + moved[key]
            if not 1 / WORTH_TELLING < factor < WORTH_TELLING:
                return (
                    f"the market has moved: {total} is now {factor:.2f} times its average over the report, and the "
                    "forecasts allow for that"
                )
        return None

    def _with_others(self, bids: Floats) -> Cells:
        """As `cells`. One more row, the last, has what runs outside the keywords."""
        cells = self.cells(bids)
        others = self.others, OTHERS_SD**2 * np.array([[1.0, 0.7], [0.7, 1.0]]), np.zeros(1)
        rows = (np.broadcast_to(row, table[:1].shape) for table, row in zip(cells, others, strict=True))
        return Cells(*map(np.concatenate, zip(cells, rows, strict=True)))


def checked_values(account: Account, given: Any) -> Floats | None:
    """The `given` values; or None, if there are none and the history has revenue to learn them from."""
    if isinstance(given, (Mapping, pd.Series)):
        if missing := [name for name in account.names if name not in given]:
            raise SafeBidError(f"value_per_click has no value for {listed(missing)}")
        return np.array([checks.number(f"value_per_click of {name!r}", given[name]) for name in account.names])
    if given is not None:
        return np.full(len(account.names), checks.number("value_per_click", given, positive=True))
    remedy = "say what a click is worth with `value_per_click=`"
    if account.conversions is not None and account.conversions.any():
        remedy += ", or what a conversion may cost with `max_cpa=`"
    if account.revenue is None:
        raise SafeBidError(f"there is no revenue column; add one, or {remedy}")
    if not (account.revenue.any() and account.clicks.any()):
        raise SafeBidError(f"no click has any revenue; {remedy}")
    return None


def _usual_bids(account: Account) -> Floats:
    """Each subcampaign's geometric mean bid over its first week.

    Later bids answer to results: mostly the busy keywords get changed. Measured against their own mean, bids would seem
    to bring clicks whenever they moved, either way.
    """
    bids = account.bids[-CURVE_DAYS:]
    counts = (bids > 0) & ((bids > 0).cumsum(axis=0) <= WEEK)
    otherwise = np.log(np.where(account.bids.any(axis=0), account.bids.max(axis=0), account.bids.max()))
    return np.exp(ratio(np.log(np.where(counts, bids, 1.0)).sum(axis=0), counts.sum(axis=0), otherwise))


def _days_of(account: Account, memory: float | None) -> Days:
    """A row per day. Totals, which the account has spread evenly over their days, become one row again."""
    last = np.flatnonzero(account.days_averaged)
    numbers, lengths = account.days[last].astype(float), account.days_averaged[last].astype(float)
    half_life = np.inf if memory is None else checks.number("memory", memory, positive=True)
    weights = (0.5 ** ((numbers[-1] - numbers) / half_life)).clip(1e-12)
    bids, unknown = account.bids[last], np.broadcast_to(np.nan, (len(last), len(account.names)))
    tables = {"conversions": unknown, "revenue": unknown} | {key: own[last] for key, own in account.outcomes().items()}
    # Real impressions come in bursts that bring few clicks. With them, forecasts of the spend were twice as far off.
    tables["impressions"] = unknown
    return Days(numbers, lengths, np.ones(len(last)), np.full(len(last), np.nan), weights, bids, **tables)
