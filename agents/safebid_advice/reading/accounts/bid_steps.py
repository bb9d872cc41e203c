"""The unit that an account bids in."""

import math

import numpy as np

from safebid_advice.reading.platforms.platform import CENT
from safebid_gym.internal.checks import Floats

TELLING_BIDS = 5  # with fewer distinct bids than this, all may be round numbers by chance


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
    """The amount rounded to 12 digits, which removes floating-point error."""
    return float(f"{amount:.12g}") + 0.0  # and never −0
