"""What a GP underrates at a bid never played: steps and kinks that its data gave no sign of.

    variance = anywhere + P(irregular) × (BETWEEN × rise)²                                  between two tried bids
    variance = anywhere + P(irregular) × ((BEYOND × step)² + LEAST_STEP²) + (KINK × distance)²    above the highest

Arrays are (curves, subcampaigns, bids), or broadcast to that. The constants were tuned on seeds from 1000 up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_agents.models.mixture.curves import Curves
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.tables import bid_shares
from safebid_gym import Campaign
from safebid_gym.checks import Floats, Ints

ANY_BID = 0.022  # of the curve's size: even next to a tried bid there may be a small step
BETWEEN = 0.35  # of the rise between the tried bids on either side: curves never fall, so no step exceeds it
BEYOND = 0.5  # of the largest step seen: the next may be as large
BEYOND_IN_FIRST_WEEK = 0.4  # bolder, and with no other term, to find where the curves go while little is yet earned
# Per curve, in money units. They are 0 for revenue, where a step up does no harm.
LEAST_STEP = np.array([0.0, 0.25, 0.075])[:, None, None]  # where none has been seen yet
KINK = np.array([0.0, 3.0, 0.3])[:, None, None]  # the change of slope, per top bid's worth of distance

STEP_WIDTH = 0.15  # a rise over more than this share of the grid is only partly one step
MARGIN_STEP = 0.1  # of the squared rise in min_roi × spend: the margin may dip between two bids at which it is level
OTHERS_STEP = 0.3  # of the largest squared step in any subcampaign: one's steps warn of the others',
ALIKE = 3.0  # in full within this factor of the largest subcampaign's size, and in proportion below it
HEADROOM = 3.0  # times the most revenue or spend seen: the prior's scales come from the budget, which may be idle
MARGIN_HEADROOM = 1.5  # likewise for the margin's unit, against the mean spend seen


class _Neighbours(NamedTuple):
    """Per subcampaign and bid, the indices of the nearest tried bids. Past the highest, `above` equals `below`."""

    below: Ints
    above: Ints
    beyond: NDArray[np.bool_]


def hazard_variance(campaign: Campaign, curves: Curves, tried: NDArray[np.bool_], first_week: bool) -> Floats:
    """Variance to add to each curve, subcampaign and bid. It is 0 at the `tried` bids."""
    neighbours, shares = _neighbours(tried), bid_shares(campaign)
    start, end = shares.take(neighbours.below), shares.take(neighbours.above)
    squared_rise = _squared_rise(curves.mean, neighbours, campaign.min_roi)
    squared_step = _largest_squared_step(squared_rise, end - start, curves.amplitude)
    size, units = _scales(curves, tried, campaign.min_roi)

    between = curves.irregular * BETWEEN**2 * squared_rise
    if first_week:
        beyond = curves.irregular * BEYOND_IN_FIRST_WEEK**2 * squared_step
    else:
        steps = BEYOND**2 * squared_step + (LEAST_STEP * units) ** 2
        beyond = curves.irregular * steps + (KINK * units) ** 2 * (shares - start) ** 2
    anywhere = (ANY_BID * size) ** 2
    return (anywhere + np.where(neighbours.beyond, beyond, between)) * ~tried


def _neighbours(tried: NDArray[np.bool_]) -> _Neighbours:
    """The indices are into the flattened table."""
    count, width = tried.shape
    columns, row_starts = np.arange(width), width * np.arange(count)[:, None]
    below = np.maximum.accumulate(np.where(tried, columns, 0), axis=1)
    above = np.minimum.accumulate(np.where(tried, columns, width)[:, ::-1], axis=1)[:, ::-1]
    beyond = above == width
    return _Neighbours(row_starts + below, row_starts + np.where(beyond, below, above), beyond)


def _squared_rise(mean: Floats, neighbours: _Neighbours, min_roi: float) -> Floats:
    flat = mean.reshape(len(mean), -1)
    squared = (flat.take(neighbours.above, axis=1) - flat.take(neighbours.below, axis=1)) ** 2
    squared[MARGIN] = np.maximum(squared[MARGIN], MARGIN_STEP * min_roi**2 * squared[SPEND])
    return squared


def _largest_squared_step(squared_rise: Floats, gap: Floats, amplitude: Floats) -> Floats:
    """Shape (curves, subcampaigns, 1)."""
    own = (squared_rise * (STEP_WIDTH / np.maximum(gap, STEP_WIDTH))).max(axis=2)
    relative_size = np.minimum(ALIKE * amplitude / amplitude.max(axis=1, keepdims=True), 1)
    others = OTHERS_STEP * relative_size**2 * own.max(axis=1, keepdims=True)
    return np.maximum(own, others)[..., None]


def _scales(curves: Curves, tried: NDArray[np.bool_], min_roi: float) -> tuple[Floats, Floats]:
    """Each curve's size (curves, subcampaigns, 1) and the money units (curves, 1, 1), capped by what was seen."""
    revenue, spend = (curves.mean[REVENUE : SPEND + 1] * tried).max(axis=2)
    size = np.minimum(curves.amplitude, [HEADROOM * revenue, HEADROOM * spend, np.maximum(revenue, min_roi * spend)])
    units = curves.units.copy()
    units[MARGIN] *= min(MARGIN_HEADROOM * spend.mean() / curves.units[SPEND], 1.0)
    return size[..., None], units[:, None, None]
