"""What a GP underrates at a bid never played: steps and kinks that its data gave no sign of.

    variance = P(irregular) × (BETWEEN × rise)²                                  between two tried bids
    variance = P(irregular) × ((BEYOND × step)² + LEAST_STEP²) + (KINK × distance)²    above the highest

Arrays are (curves, subcampaigns, bids), or broadcast to that. The constants were tuned on seeds from 1000 up.
"""

import numpy as np
from numpy.typing import NDArray

from safebid_agents.models.mixture.curves import Curves
from safebid_agents.posterior import MARGIN, SPEND
from safebid_agents.tables import Neighbours, bid_shares, tried_neighbours
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats

BETWEEN = 0.35  # of the rise between the tried bids on either side: curves never fall, so no step exceeds it
BEYOND = 0.5  # of the largest step seen: the next may be as large
FEW_TRIED = 6  # up to so many bids it is bolder, to find where the curves go while little is yet earned:
BEYOND_AT_FIRST = 0.4  # this in place of BEYOND, and no other term
# Per curve, in money units. They are 0 for revenue, where a step up does no harm.
LEAST_STEP = np.array([0.0, 0.25, 0.075])[:, None, None]  # where none has been seen yet
KINK = np.array([0.0, 3.0, 0.3])[:, None, None]  # the change of slope, per top bid's worth of distance

STEP_WIDTH = 0.15  # a rise over more than this share of the grid is only partly one step
MARGIN_STEP = 0.1  # of the squared rise in min_roi × spend: the margin may dip between two bids at which it is level
OTHERS_STEP = 0.3  # of the largest squared step in any subcampaign: one's steps warn of the others',
ALIKE = 3.0  # in full within this factor of the largest subcampaign's size, and in proportion below it
MARGIN_HEADROOM = 1.5  # times the mean spend seen caps the margin's unit, since the budget may be idle


def hazard_variance(campaign: Campaign, curves: Curves, tried: NDArray[np.bool_]) -> Floats:
    """Variance to add to each curve, subcampaign and bid. It is 0 at the `tried` bids."""
    neighbours, shares = tried_neighbours(tried), bid_shares(campaign)
    start, end = shares.take(neighbours.below), shares.take(neighbours.above)
    squared_rise = _squared_rise(curves.mean, neighbours, campaign.min_roi)
    squared_step = _largest_squared_step(squared_rise, end - start, curves.amplitude)
    units = _units(curves, tried)

    between = curves.irregular * BETWEEN**2 * squared_rise
    if tried.sum(axis=1).max() <= FEW_TRIED:
        beyond = curves.irregular * BEYOND_AT_FIRST**2 * squared_step
    else:
        steps = BEYOND**2 * squared_step + (LEAST_STEP * units) ** 2
        beyond = curves.irregular * steps + (KINK * units) ** 2 * (shares - start) ** 2
    return np.where(neighbours.beyond, beyond, between) * ~tried


def _squared_rise(mean: Floats, neighbours: Neighbours, min_roi: float) -> Floats:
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


def _units(curves: Curves, tried: NDArray[np.bool_]) -> Floats:
    """The money units, shape (curves, 1, 1)."""
    units, spend = curves.units.copy(), (curves.mean[SPEND] * tried).max(axis=1).mean()
    units[MARGIN] *= min(MARGIN_HEADROOM * spend / curves.units[SPEND], 1.0)
    return units[:, None, None]
