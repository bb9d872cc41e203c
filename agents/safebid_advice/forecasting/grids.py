"""Bid grids for a real account. A grid lists the bids at which a subcampaign's curves are tabulated."""

import numpy as np
from numpy.typing import ArrayLike

from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.bid_steps import tidy
from safebid_gym.internal.checks import Floats

MOST_STEPS = 100  # the most steps in the range that may be advised; the whole curve gets a third as many again
STEPS_IN_ALL = 60_000  # to bound the time, a large account's grids share so many steps,
FEWEST_STEPS = 9  # though each gets at least these
REACH = 2.0  # curves are drawn up to this multiple of the highest bid tried


def grid(step: float, highest: float, *included: ArrayLike, most_steps: int = MOST_STEPS) -> Floats:
    """Multiples of `step` from 0 to `highest`, thinned if they are very many, with the `included` bids."""
    return _distinct(np.concatenate([_multiples(step, 0.0, highest, most_steps), *included]))


def grids_for(account: Account, step: float, low: Floats, high: Floats) -> list[Floats]:
    """A grid per subcampaign, which spans its whole curve and also has the bids from `low` to `high`."""
    highest = np.max([account.bids.max(axis=0), account.today, high / REACH], axis=0)
    steps = int(np.clip(STEPS_IN_ALL // len(highest), FEWEST_STEPS, MOST_STEPS))
    return [
        grid(step, REACH * most + step, _multiples(step, down, up, steps), [down, today, up], most_steps=steps // 3)
        for most, today, down, up in zip(highest, account.today, low, high, strict=True)
    ]


def _multiples(step: float, lowest: float, highest: float, most_steps: int) -> Floats:
    first = np.ceil(lowest / step * (1 - 1e-9))
    last = np.floor(highest / step * (1 + 1e-9))
    few = last - first <= most_steps
    return np.asarray(step * (np.arange(first, last + 1) if few else np.linspace(first, last, most_steps + 1).round()))


def _distinct(bids: Floats) -> Floats:
    return np.unique([tidy(bid) for bid in np.unique(bids).tolist()])
