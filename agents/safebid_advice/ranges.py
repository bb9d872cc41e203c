"""The bids that the user's bounds allow."""

import math

import numpy as np
from numpy.typing import NDArray

from safebid_advice.account import Account
from safebid_advice.checks import listed
from safebid_advice.learner import Learner
from safebid_gym import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats

FIRST_STEP = 0.2  # of today's bid, while the slopes are assumed


def bid_ranges(
    account: Account, step: float, min_bid: float, max_bid: float | None, max_change: float | None, least_bid: float
) -> tuple[Floats, Floats, list[str]]:
    """Each subcampaign's lowest and highest allowed bid: a multiple of `step`, or today's.

    `least_bid` is the platform's, which unlike `min_bid` allows a pause.
    """
    least = checks.number("min_bid", min_bid)
    most = math.inf if max_bid is None else checks.number("max_bid", max_bid, positive=True)
    if least > most:
        raise SafeBidError(f"min_bid ({least:g}) is above max_bid ({most:g})")
    if most < least_bid:
        raise SafeBidError(f"max_bid ({most:g}) is below the platform's least bid ({least_bid:g})")
    today, notes = account.today, []
    if max_change is None and not account.varied().any():
        max_change = FIRST_STEP
        notes.append(f"as a first step, no bid moves by more than {FIRST_STEP:.0%}; --max-change overrides that")
    low, high = np.full_like(today, least), np.full_like(today, most)
    if max_change is not None:
        change = checks.number("max_change", max_change)
        if change > 1:
            raise SafeBidError(f"max_change is a share of today's bid, at most 1, got {change:g}; for 20% pass 0.2")
        down, up = today * (1 - change), today * (1 + change)
        if (outside := ((down > most) | (up < least)) & ~account.held).any():
            which = listed([name for name, moves in zip(account.names, outside, strict=True) if moves])
            notes.append(f"to get within the bounds on bids, these move by more than the daily change: {which}")
        low, high = down.clip(least, most), up.clip(least, most)
    low = np.where(low > 0, np.maximum(low, np.where(today > 0, today.clip(max=least_bid), least_bid)), low)
    high = np.maximum(high, low)
    lowest, highest = np.ceil(low / step - 1e-9) * step, np.floor(high / step + 1e-9) * step
    may_stay = (low <= today) & (today <= high)
    lowest, highest = (
        np.where(may_stay, pick(end, today), end) for pick, end in ((np.minimum, lowest), (np.maximum, highest))
    )
    squeezed = lowest > highest  # no multiple of the step fits
    low, high = (np.where(account.held, today, np.where(squeezed, low, end)) for end in (lowest, highest))
    return low, high, notes


def offered_bids(learner: Learner, low: Floats, high: Floats, least_bid: float) -> NDArray[np.bool_]:
    grid = learner.campaign.bid_table

    def equal(bids: Floats) -> NDArray[np.bool_]:
        return np.isclose(grid, bids, rtol=1e-9, atol=0)

    accepted = equal((grid / learner.step).round() * learner.step) & ((grid == 0) | (grid >= least_bid))
    usable = accepted | equal(learner.account.today[:, None])
    usable &= grid < grid[:, -1:]  # the top bid is only there for the kernels
    return (usable & (grid >= low[:, None]) & (grid <= high[:, None] * (1 + 1e-9))) | equal(low[:, None])
