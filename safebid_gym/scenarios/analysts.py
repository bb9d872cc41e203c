"""Who bid in an account's past. A past day has the rows bids, clicks, spend, conversions and revenue."""

from dataclasses import dataclass

import numpy as np

from safebid_gym.internal.checks import Floats

CHANGE_SD = 0.18  # of the log, so that the median change is 12%


@dataclass(frozen=True, eq=False)
class Tinkerer:
    """Changes a bid now and then, for reasons of their own."""

    first_bids: Floats
    attention: Floats  # each keyword's daily chance of a change

    def __call__(self, rng: np.random.Generator, past: list[Floats]) -> Floats:
        changed = rng.random(len(self.attention)) < self.attention
        return np.where(changed, self.first_bids * rng.lognormal(0, CHANGE_SD, len(changed)), self._last(past))

    def _last(self, past: list[Floats]) -> Floats:
        return past[-1][0] if past else self.first_bids


@dataclass(frozen=True, eq=False)
class Reactor(Tinkerer):
    """Raises a bid after a week without a click or above the ROI floor, and otherwise cuts it."""

    min_roi: float

    def __call__(self, rng: np.random.Generator, past: list[Floats]) -> Floats:
        count = len(self.attention)
        changed, size = rng.random(count) < self.attention, np.abs(rng.normal(0, CHANGE_SD, count))
        if len(past) < 3:
            return self.first_bids
        _, _, spend, _, revenue = np.sum(past[-7:], axis=0)
        return self._last(past) * np.exp(changed * np.where(revenue >= self.min_roi * spend, size, -size))
