"""Bid grids for an account that never stated any."""

import math
from typing import TYPE_CHECKING

import numpy as np

from safebid_advice.platforms.platform import CENT
from safebid_agents.rules.check import CHECKED_DAYS
from safebid_gym.internal.checks import Floats

if TYPE_CHECKING:
    from safebid_advice.account import Account

MOST_STEPS = 100  # of a grid from 0 to `REACH`, and as many again within the bids that may be advised
REACH = 2.0  # times the highest bid tried: curves are drawn so far
TOP = 6.0  # times the same: the last bid of a grid, which only sets the scale of the kernels
TELLING_BIDS = 5  # fewer different bids may all be round by chance


def bid_step(bids: Floats) -> float:
    """The unit that the account bids in: the largest that divides all its bids, or a finer one if that is coarse."""
    tried = np.unique(bids[bids > 0])
    highest = bids.max(axis=0)
    usual = float(np.median(highest[highest > 0]))
    finest = 10.0 ** math.floor(math.log10(usual / 1000))
    units = tried / finest
    if units.max() > 1e12 or np.abs(units / np.maximum(units.round(), 1) - 1).max() > 1e-6:
        return tidy(10 * finest)
    step = tidy(int(np.gcd.reduce(units.round().astype(np.int64))) * finest)
    coarsest = usual / (10 if len(tried) >= TELLING_BIDS else 50)
    while step > coarsest and not CENT <= step <= 2 * CENT:
        step = tidy(10.0 ** math.ceil(math.log10(step) - 1.001))
    return step


def tidy(amount: float) -> float:
    """Without the digits that only floating point put there."""
    return float(f"{amount:.12g}") + 0.0  # and never −0


def grid(step: float, highest: float, *included: Floats) -> Floats:
    """Multiples of `step` from 0 to `highest`, thinned if they are very many, with the `included` bids."""
    return _distinct(np.concatenate([_multiples(step, 0.0, highest), *included]))


def grids_for(account: "Account", step: float, low: Floats, high: Floats, top: float = TOP) -> list[Floats]:
    """Per subcampaign: its whole curve, the bids of the days that check the model, and those from `low` to `high`."""
    highest = np.max([account.bids.max(axis=0), account.today, low], axis=0)
    extra = np.array([account.today, low, high, top * highest + 2 * step, *account.bids[-CHECKED_DAYS:]]).T
    return [
        grid(step, REACH * most + step, _multiples(step, lowest, utmost), more)
        for most, lowest, utmost, more in zip(highest, low, high, extra, strict=True)
    ]


def played_grids(account: "Account", later: Floats | None = None) -> list[Floats]:
    """Only the recent bids, and the `later` ones (days, subcampaigns). That is all that a backtest asks about."""
    played = np.vstack([account.today, account.bids[-CHECKED_DAYS:], *([] if later is None else [later])])
    top = TOP * np.maximum(account.bids.max(axis=0), played.max(axis=0))
    return [np.unique(own) for own in np.vstack([np.zeros_like(top), played, top]).T]


def _multiples(step: float, lowest: float, highest: float) -> Floats:
    first = np.ceil(lowest / step * (1 - 1e-9))
    last = np.floor(highest / step * (1 + 1e-9))
    few = last - first <= MOST_STEPS
    return np.asarray(step * (np.arange(first, last + 1) if few else np.linspace(first, last, MOST_STEPS + 1).round()))


def _distinct(bids: Floats) -> Floats:
    return np.unique([tidy(bid) for bid in np.unique(bids).tolist()])
