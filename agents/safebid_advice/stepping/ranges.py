"""The bids that one step may reach."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.bid_steps import bid_step
from safebid_advice.reading.checks import listed
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

MAX_CHANGE = 0.3  # by default, the most that a bid may move in one step, as a share of today's
FIRST_STEP = 0.2  # replaces `MAX_CHANGE` while no bid has ever varied, so that the slopes are only assumed
FEW_CLICKS = 5  # fewer clicks than this say next to nothing about a keyword
SMALL_PART = 0.1  # keywords that together have at most this share of the spend do not matter to the totals
FEW_KEYWORDS = 20  # in an account this small, a keyword with few clicks may be raised, as it could come to matter


class Bounds(NamedTuple):
    """The bounds that the user sets on every bid. The platform's own are in the `Account`."""

    min_bid: float = 0.0
    max_bid: float | None = None
    max_change: float | None = None
    least_bid: float = 0.0  # the lowest bid, where the account knows none; unlike `min_bid`, it still allows a pause
    bid_step: float | None = None


class Ranges(NamedTuple):
    """Each subcampaign's lowest and highest allowed bid. Those between are multiples of `step`, or today's."""

    low: Floats
    high: Floats
    step: float
    least_bid: Floats  # per subcampaign, the lowest bid above 0 that the platform takes
    notes: list[str]

    def offered(self, campaign: Campaign, today: Floats) -> NDArray[np.bool_]:
        """Per subcampaign and bid of its grid, whether it is in the range."""
        grid = campaign.bid_table

        def equal(bids: Floats) -> NDArray[np.bool_]:
            return np.asarray(np.abs(grid - bids) <= 1e-9 * bids)

        accepted = equal((grid / self.step).round() * self.step) & (
            (grid == 0) | (grid >= self.least_bid[:, None] * (1 - 1e-9))
        )
        usable = accepted | equal(today[:, None])
        within = (grid >= self.low[:, None] * (1 - 1e-9)) & (grid <= self.high[:, None] * (1 + 1e-9))
        return (usable & within) | equal(self.low[:, None])


def largest_change(account: Account, bounds: Bounds) -> float:
    """The most that a bid may move in this step, as a share of today's."""
    if bounds.max_change is None:
        return MAX_CHANGE if account.varied().any() else FIRST_STEP
    change = checks.number("max_change", bounds.max_change)
    if change > 1:
        raise SafeBidError(f"max_change is a share of today's bid, at most 1, got {change:g}; for 20% pass 0.2")
    return change


def bid_ranges(account: Account, bounds: Bounds) -> Ranges:
    step = _checked_step(account, bounds)
    least = checks.number("min_bid", bounds.min_bid)
    most = math.inf if bounds.max_bid is None else checks.number("max_bid", bounds.max_bid, positive=True)
    if least > most:
        raise SafeBidError(f"min_bid ({least:g}) is above max_bid ({most:g})")
    today = account.today
    least_bid = np.maximum(np.zeros_like(today) if account.least_bids is None else account.least_bids, bounds.least_bid)
    if most < (needed := least_bid[~account.held].max(initial=0)):
        raise SafeBidError(f"max_bid ({most:g}) is below the platform's least bid ({needed:g})")
    down, up = _one_step(account, step, bounds, least_bid)
    notes = []
    if (outside := ((down > most) | (up < least)) & ~account.held).any():
        which = listed([name for name, moves in zip(account.names, outside, strict=True) if moves])
        notes.append(f"to get within the bounds on bids, these move by more than one step: {which}")
    inner = np.array([np.ceil(least / step - 1e-9), np.floor(most / step + 1e-9)]) * step
    if inner[0] <= inner[1]:  # a bid that must move anyway may as well land on a step
        down = np.where(today > most, np.minimum(down, inner[1]), down)
        up = np.where(today < least, np.maximum(up, inner[0]), up)
    low = down.clip(least, most)
    low = np.where(low > 0, np.maximum(low, np.where(today > 0, today, math.inf).clip(max=least_bid)), low)
    high = np.maximum(up.clip(least, most), low)
    if account.greatest_bids is not None:  # a bid that already stands above the greatest may stay
        low, high = (np.minimum(end, np.maximum(account.greatest_bids, today)) for end in (low, high))

    lowest = np.ceil(low / step - 1e-9) * step
    highest = np.floor(high / step + 1e-9) * step
    may_stay = (low <= today) & (today <= high)
    lowest = np.where(may_stay, np.minimum(lowest, today), lowest)
    highest = np.where(may_stay, np.maximum(highest, today), highest)
    squeezed = lowest > highest  # no multiple of the step fits
    low, high = (np.where(account.held, today, np.where(squeezed, low, end)) for end in (lowest, highest))
    return Ranges(low, high, step, least_bid, notes)


def _checked_step(account: Account, bounds: Bounds) -> float:
    """The unit of the new bids: the one asked for, or else the account's own if the platform takes that."""
    asked = bounds.bid_step
    step = bid_step(account.bids) if asked is None else checks.number("bid_step", asked, positive=True)
    if not 1e-9 <= step / account.bids.max() <= 1:
        raise SafeBidError(f"bid_step ({step:g}) is out of scale with the history's bids, up to {account.bids.max():g}")
    unit = account.bid_unit
    if unit is None or math.isclose(step / unit, round(step / unit)):
        return step
    if asked is not None:
        raise SafeBidError(f"the platform takes bids in steps of {unit:g}; `bid_step=` must be a multiple")
    return unit


def _one_step(account: Account, step: float, bounds: Bounds, least_bid: Floats) -> tuple[Floats, Floats]:
    today = account.today
    change = largest_change(account, bounds)
    down = today * (1 - change)
    up = today * (1 + change)
    if bounds.max_change is None:
        # A bid of a few cents must still be able to move. Below the least bid comes a pause.
        down = np.where(today <= least_bid * (1 + 1e-9), 0.0, np.minimum(down, today - step).clip(0))
        last_played = account.bids[::-1][(account.bids[::-1] > 0).argmax(axis=0), np.arange(len(today))]
        up = np.where(today > 0, np.maximum(up, today + step), last_played)
    unknown = _without_evidence(account)
    return np.where(unknown, today, down), np.where(unknown & (len(today) > FEW_KEYWORDS), today, up)


def _without_evidence(account: Account) -> NDArray[np.bool_]:
    """Per subcampaign, whether it has too few clicks to judge its bid by.

    Only the smallest spenders among those are marked, up to `SMALL_PART` of the account's spend in all.
    """
    spend = account.spend.sum(axis=0)
    quiet = np.flatnonzero(account.clicks.sum(axis=0) < FEW_CLICKS)
    quiet = quiet[np.argsort(spend[quiet], kind="stable")]
    unknown = np.zeros(len(spend), bool)
    unknown[quiet[ratio(spend[quiet].cumsum(), spend.sum()) <= SMALL_PART]] = True
    return unknown
