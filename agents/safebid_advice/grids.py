"""Bid grids for an account that never stated any."""

import math

import numpy as np

from safebid_gym.internal.checks import Floats

MOST_STEPS = 150
CENT = 0.01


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
    while step > usual / 10 and not CENT <= step <= 2 * CENT:
        step = tidy(10.0 ** math.ceil(math.log10(step) - 1.001))
    return step


def tidy(amount: float) -> float:
    """Without the digits that only floating point put there."""
    return float(f"{amount:.12g}") + 0.0  # and never −0


def grid(step: float, highest: float, *included: Floats) -> Floats:
    """Multiples of `step` from 0 to `highest`, thinned if they are very many, with the `included` bids."""
    count = np.floor(highest / step * (1 + 1e-9))
    multiples = np.arange(count + 1) if count <= MOST_STEPS else np.linspace(0, count, MOST_STEPS + 1).round()
    return np.unique([tidy(bid) for bid in np.concatenate([multiples * step, *included]).tolist()])
