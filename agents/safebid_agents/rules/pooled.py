"""The parts in which the rule of `gcb-pooled` differs from that of `gcb-joint`."""

import math
from dataclasses import dataclass
from functools import cache, partial
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from safebid_agents.posterior import MARGIN, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.certified import Parts, constant
from safebid_agents.rules.drift import DriftAlarm
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.trap import TrapExit
from safebid_agents.tables import even_bids
from safebid_gym.checks import Floats, Ints

GROWTH = 1.3  # times the highest bid tried
FIRST_LEVEL, CLIMB, ENOUGH_SPEND = 0.5, 1.4, 0.25


def pooled_parts() -> Parts:
    trap = TrapExit(share=0.5, wary_share=0.25)
    return Parts(Ramp(), trap, NoAlarm, within_growth, persistent_errors, partial(constant, 0.0))


class NoAlarm(DriftAlarm):
    """For a model that has drift in it."""

    def variance(self, mean: Floats, last: Ints) -> Floats:
        return np.zeros(1)


def within_growth(progress: Progress) -> NDArray[np.bool_]:
    grid, highest = progress.campaign.bid_table, progress.highest[:, None]
    next_up = np.arange(grid.shape[1]) <= (grid <= highest).sum(axis=1, keepdims=True)
    return (grid <= GROWTH * highest) | next_up


@dataclass(frozen=True)
class Ramp(Opening):
    def goes_on(self, progress: Progress, bounds: Bounds) -> bool:
        mean, _ = bounds.totals(progress.last)
        cheap = mean[SPEND] < ENOUGH_SPEND * progress.campaign.budget and mean[MARGIN] > 0
        return bool(progress.days == 0 or (progress.days < self.longest and cheap))

    def bids(self, progress: Progress, bounds: Bounds) -> Ints:
        campaign = progress.campaign
        action = campaign.nearest_action(even_bids(campaign) * FIRST_LEVEL * CLIMB**progress.days)
        return np.minimum(np.maximum(action, 1), campaign.grid_sizes - 1)


def persistent_errors(progress: Progress, risk: float) -> float:
    return _crossing_width(progress.campaign.days, risk / 2)


@cache
def _crossing_width(days: int, chance: float) -> float:
    """The z that a running mean's error passes with this chance, on any of so many days (Siegmund's approximation)."""
    normal = NormalDist()
    return float(brentq(lambda z: normal.cdf(-z) + math.log(days) * z * normal.pdf(z) / 2 - chance, 0, 40))
