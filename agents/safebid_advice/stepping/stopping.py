"""A step from today's bids, as a person would take it: where on the path to stop.

Money is first moved from worse clicks to better ones, which is free. Spending more than today needs a safety margin.
Earning less than today needs a limit that is missed, and then goes only as far as the miss.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from safebid_advice.stepping import settings
from safebid_advice.stepping.path import Path, Totals
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

ROUNDING = 1e-9


class Limit(NamedTuple):
    """The limits on the average day of the subcampaigns in `members`, or with None, of the whole account."""

    members: Ints | None
    budget: float = math.inf
    min_roi: float = 0.0
    cap: float = math.inf  # a budget that the platform enforces, so it needs no safety margin
    # For a floor that holds over a month: the month's revenue and spend so far, each divided by the days left.
    earned: float = 0.0
    spent: float = 0.0
    caution: float = 1.0  # the share of a certificate's safety margin that spending more must leave
    budget_sd: float = 0.0  # how unsure the budget is, where it is what a month with unknown days has left

    def roi(self, revenue: Floats | float, spend: Floats | float) -> Floats:
        return ratio(np.add(self.earned, revenue), np.add(self.spent, spend), math.inf)

    def missed(self, revenue: Floats | float, spend: Floats | float) -> list[str]:
        """The names of the limits that these totals break: "budget", "min_roi", both or neither."""
        over = spend > min(self.budget, self.cap) * (1 + ROUNDING)
        under = self.roi(revenue, spend) < self.min_roi * (1 - ROUNDING)
        return ["budget"] * bool(over) + ["min_roi"] * bool(under)


def choose_step(path: Path, limits: Sequence[Limit]) -> Ints:
    """The action to advise. The first limit is the account's, and the others are on parts that do not overlap."""
    action = path.action(_notches_within(path, limits))

    def keeps_limits(bids: Ints) -> bool:
        return not any(limit.missed(*path.totals(bids, limit.members)[:2]) for limit in limits)

    # On a coarse grid, every point of the path may be worse than today's bids, which then stay.
    earns_less = path.forecast.revenue(action) < path.forecast.revenue(path.today)
    return path.today if keeps_limits(path.today) and (earns_less or not keeps_limits(action)) else action


def _notches_within(path: Path, limits: Sequence[Limit]) -> Ints:
    """The notches to take. Each part's are cut off at its own limits, and then all that remain at the account's."""
    whole, *parts = limits
    part_of = np.full(len(path.today), len(parts))
    for index, part in enumerate(parts):
        part_of[part.members] = index
    by_part = np.argsort(part_of[path.owners], kind="stable")
    starts = part_of[path.owners[by_part]].searchsorted(np.arange(len(parts) + 1))
    is_open = np.ones(len(path.owners), bool)
    for part, first, end in zip(parts, starts, starts[1:], strict=False):
        notches = by_part[first:end]
        if part.cap <= path.totals(path.today, part.members).spend * (1 + ROUNDING):
            # Its cap is reached. A rise would have to be paid for by a cut, and a cap is no reason for one.
            is_open[notches] = path.bids[notches] <= path.today[path.owners[notches]]
            notches = notches[is_open[notches]]
        is_open[notches[_stop(path, notches, part) :]] = False
    notches = np.flatnonzero(is_open)
    return notches[: _stop(path, notches, whole)]


def _stop(path: Path, notches: Ints, limit: Limit) -> int:
    """How many of the notches to take."""
    totals = path.along(notches, limit.members)
    today = path.totals(path.today, limit.members)
    as_today = np.flatnonzero(totals.revenue >= today.revenue * (1 - ROUNDING))
    anchor = int(as_today[0]) if len(as_today) else len(notches)  # the cheapest point that earns what today does
    spends_more = totals.spend > today.spend * (1 + ROUNDING)

    def safety(sd: Floats, most: float) -> Floats:
        """The safety margin to leave at each point of the path, as a factor on the total.

        Its log is what a certificate needs, capped at `most`. Points that spend more than today leave at least
        `limit.caution` of what a certificate needs, whatever the cap. Otherwise the anchor leaves none.
        """
        share = np.minimum(path.forecast.width * sd, most)
        share[anchor] = 0.0
        share = np.where(spends_more, np.maximum(share, limit.caution * path.forecast.width * sd), share)
        return np.exp(share.clip(max=50))

    def last_within(needed: Floats, given: float) -> int:
        return _last_within(np.log(needed.clip(1e-300, 1e300)), math.log(given), totals, anchor, settings.LEVERAGE)

    stops = [len(notches)]
    if limit.cap < math.inf:
        stops.append(last_within(totals.spend, limit.cap))
    if limit.budget < math.inf:
        spend_sd = np.hypot(totals.spend_sd, ratio(limit.budget_sd, totals.spend))
        stops.append(last_within(totals.spend * safety(spend_sd, settings.BUDGET_SLACK), limit.budget))
    if limit.min_roi:
        roi = limit.roi(totals.revenue, totals.spend)
        needed = ratio(safety(totals.roi_sd, settings.FLOOR_SLACK), roi, math.inf)
        margin = totals.revenue - limit.min_roi * totals.spend
        most_margin = anchor - int(margin[anchor::-1].argmax())  # deeper cuts would give up clicks that meet the floor
        stops.append(max(last_within(needed, 1 / limit.min_roi), most_margin))
    return min(stops)


def _last_within(needed: Floats, given: float, totals: Totals, anchor: int, leverage: float) -> int:
    """The index of the path's last point at which `needed` is within the limit `given`. Both are logs.

    The anchor is the cheapest point that earns what today does. Away from it, the need is made to change at least
    1 / `leverage` as fast as the spend. So where a deep cut would buy only a little ROI, a small miss still gets a
    small step, and the next advice sees what it brought.
    """
    least_change = np.log(np.maximum.accumulate(totals.spend).clip(1e-300)) / leverage
    beyond = needed - least_change
    beyond[anchor:] = np.maximum.accumulate(beyond[anchor:])
    beyond[anchor::-1] = np.minimum.accumulate(beyond[anchor::-1])
    return max(int((beyond + least_change).searchsorted(given + ROUNDING, "right")) - 1, 0)
