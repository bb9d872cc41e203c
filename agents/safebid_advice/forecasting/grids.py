"""Bid grids for a real account. A grid lists the bids at which a subcampaign's curves are modelled."""

import numpy as np

from safebid_advice.reading.account import Account
from safebid_advice.reading.bid_steps import tidy
from safebid_gym.internal.checks import Floats

RECENT_DAYS = 40  # the bids of so many latest days are on every grid
MOST_STEPS = 100  # the most steps in a grid's whole curve; the range that may be advised gets as many again
STEPS_IN_ALL = 160_000  # to bound the memory, a large account's grids share so many steps,
FEWEST_STEPS = 16  # though each gets at least these
REACH = 2.0  # curves are drawn up to this multiple of the highest bid tried
TOP = 6.0  # a grid's last bid, as a multiple of the highest tried; it only sets the scale of the kernels


def grid(step: float, highest: float, *included: Floats, most_steps: int = MOST_STEPS) -> Floats:
    """Multiples of `step` from 0 to `highest`, thinned if they are very many, with the `included` bids."""
    return _distinct(np.concatenate([_multiples(step, 0.0, highest, most_steps), *included]))


def grids_for(account: Account, step: float, low: Floats, high: Floats, top: float = TOP) -> list[Floats]:
    """A grid per subcampaign, which spans its whole curve and also has the bids from `low` to `high`.

    It includes the recent days' bids too, since the model's forecasts are compared with those days.
    """
    highest = np.max([account.bids.max(axis=0), account.today, low], axis=0)
    steps = int(np.clip(STEPS_IN_ALL // len(highest), FEWEST_STEPS, MOST_STEPS))
    recent = account.bids[-min(RECENT_DAYS, steps) :]
    extra = np.array([account.today, low, high, top * highest + 2 * step, *recent]).T
    return [
        grid(step, REACH * most + step, _multiples(step, lowest, utmost, steps), more, most_steps=steps)
        for most, lowest, utmost, more in zip(highest, low, high, extra, strict=True)
    ]


def played_grids(account: Account, later: Floats | None = None) -> list[Floats]:
    """Small grids for a backtest: only 0, the recent bids, the `later` ones (days, subcampaigns) and a top bid."""
    played = np.vstack([account.today, account.bids[-RECENT_DAYS:], *([] if later is None else [later])])
    top = TOP * np.maximum(account.bids.max(axis=0), played.max(axis=0))
    return [np.unique(own) for own in np.vstack([np.zeros_like(top), played, top]).T]


def _multiples(step: float, lowest: float, highest: float, most_steps: int) -> Floats:
    first = np.ceil(lowest / step * (1 - 1e-9))
    last = np.floor(highest / step * (1 + 1e-9))
    few = last - first <= most_steps
    return np.asarray(step * (np.arange(first, last + 1) if few else np.linspace(first, last, most_steps + 1).round()))


def _distinct(bids: Floats) -> Floats:
    return np.unique([tidy(bid) for bid in np.unique(bids).tolist()])
