"""The bids that one step may reach."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_advice.account import Account
from safebid_advice.checks import listed
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

MAX_CHANGE = 0.3  # by default, the most that a bid may move in one step, as a share of today's
FIRST_STEP = 0.2  # replaces `MAX_CHANGE` while no bid has ever varied, so that the slopes are only assumed
LEAST_TRUST = 1 / 3  # the share of the usual step that remains if the model's forecasts have proved useless
FEW_CLICKS = 5  # fewer clicks than this say next to nothing about a keyword
SMALL_PART = 0.1  # keywords that together have at most this share of the spend do not matter to the totals
FEW_KEYWORDS = 20  # in an account this small, a keyword with few clicks may be raised, as it could come to matter


class Bounds(NamedTuple):
    """The bounds that the user and the platform set on every bid."""

    min_bid: float = 0.0
    max_bid: float | None = None
    max_change: float | None = None
    least_bid: float = 0.0  # the platform's lowest bid; unlike `min_bid`, it still allows a pause


def largest_change(account: Account, bounds: Bounds, distrust: float = 0.0) -> float:
    """The most that a bid may move in this step, as a share of today's.

    `distrust`, from 0 to 1, shrinks the default. It is the weight that the backtest gave to the week before, in place
    of the model, for forecasts of spend.
    """
    if bounds.max_change is None:
        usual = MAX_CHANGE if account.varied().any() else FIRST_STEP
        return round(usual * (1 - distrust * (1 - LEAST_TRUST)), 2)
    change = checks.number("max_change", bounds.max_change)
    if change > 1:
        raise SafeBidError(f"max_change is a share of today's bid, at most 1, got {change:g}; for 20% pass 0.2")
    return change


def bid_ranges(account: Account, step: float, bounds: Bounds, notes: list[str]) -> tuple[Floats, Floats]:
    """Each subcampaign's lowest and highest allowed bid: a multiple of `step`, or today's."""
    least = checks.number("min_bid", bounds.min_bid)
    most = math.inf if bounds.max_bid is None else checks.number("max_bid", bounds.max_bid, positive=True)
    if least > most:
        raise SafeBidError(f"min_bid ({least:g}) is above max_bid ({most:g})")
    if most < bounds.least_bid:
        raise SafeBidError(f"max_bid ({most:g}) is below the platform's least bid ({bounds.least_bid:g})")
    today = account.today
    down, up = _one_step(account, step, bounds)
    if (outside := ((down > most) | (up < least)) & ~account.held).any():
        which = listed([name for name, moves in zip(account.names, outside, strict=True) if moves])
        notes.append(f"to get within the bounds on bids, these move by more than one step: {which}")
    inner = np.array([np.ceil(least / step - 1e-9), np.floor(most / step + 1e-9)]) * step
    if inner[0] <= inner[1]:  # a bid that must move anyway may as well land on a step
        down = np.where(today > most, np.minimum(down, inner[1]), down)
        up = np.where(today < least, np.maximum(up, inner[0]), up)
    low = down.clip(least, most)
    low = np.where(low > 0, np.maximum(low, np.where(today > 0, today, math.inf).clip(max=bounds.least_bid)), low)
    high = np.maximum(up.clip(least, most), low)

    lowest = np.ceil(low / step - 1e-9) * step
    highest = np.floor(high / step + 1e-9) * step
    may_stay = (low <= today) & (today <= high)
    lowest = np.where(may_stay, np.minimum(lowest, today), lowest)
    highest = np.where(may_stay, np.maximum(highest, today), highest)
    squeezed = lowest > highest  # no multiple of the step fits
    low, high = (np.where(account.held, today, np.where(squeezed, low, end)) for end in (lowest, highest))
    return low, high


def _one_step(account: Account, step: float, bounds: Bounds) -> tuple[Floats, Floats]:
    today = account.today
    change = largest_change(account, bounds)
    down = today * (1 - change)
    up = today * (1 + change)
    if bounds.max_change is None:
        # A bid of a few cents must still be able to move. Below the least bid comes a pause.
        down = np.where(today <= bounds.least_bid, 0.0, np.minimum(down, today - step).clip(0))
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


def offered_bids(
    campaign: Campaign, today: Floats, step: float, low: Floats, high: Floats, least_bid: float
) -> NDArray[np.bool_]:
    """Per subcampaign and bid of its grid, whether the advice may choose that bid."""
    grid = campaign.bid_table

    def equal(bids: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.abs(grid - bids) <= 1e-9 * bids)

    accepted = equal((grid / step).round() * step) & ((grid == 0) | (grid >= least_bid))
    usable = accepted | equal(today[:, None])
    usable &= grid < grid[:, -1:]  # the top bid is only there for the kernels
    within = (grid >= low[:, None] * (1 - 1e-9)) & (grid <= high[:, None] * (1 + 1e-9))
    return (usable & within) | equal(low[:, None])


def nearer(offered: NDArray[np.bool_], grid: Floats, today: Floats, change: float) -> NDArray[np.bool_]:
    """The `offered` bids that are within the share `change` of today's.

    The next offered bid on either side of today's is always kept, so that every bid can still move.
    """
    distance = np.abs(grid - today[:, None])
    place = offered.cumsum(axis=1)
    todays_place = np.take_along_axis(place, np.where(offered, distance, np.inf).argmin(axis=1)[:, None], axis=1)
    return offered & ((distance <= change * today[:, None] * (1 + 1e-9)) | (np.abs(place - todays_place) <= 1))
