"""The three curves that the mixture fits, and making them agree."""

from typing import NamedTuple

import numpy as np

from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats


class Curves(NamedTuple):
    mean: Floats  # (curves, subcampaigns, bids)
    variance: Floats
    amplitude: Floats  # (curves, subcampaigns)
    units: Floats  # (curves,): a subcampaign's even share of the money at stake
    irregular: float  # the chance that this market's curves have kinks or steps


def reconciled(mean: Floats, variance: Floats, min_roi: float) -> tuple[Floats, Floats]:
    """Make margin = revenue − min_roi × spend. Each curve weighs the kernels its own way, so they differ.

    This conditions the three on cᵀcurves = 0: the least certain gives way most. The gap adds to the margin's variance.
    """
    c = np.array([-1.0, min_roi, 1.0])[:, None, None]
    gap, gap_variance = (c * mean).sum(axis=0), (c * (c * variance)).sum(axis=0)
    moved = mean - c * variance * ratio(gap, gap_variance)
    revenue, spend = np.maximum(moved[REVENUE], 0.0), np.maximum(moved[SPEND], 0.0)
    widened = variance.copy()
    widened[MARGIN] += gap**2
    return np.array([revenue, spend, revenue - min_roi * spend]), widened
