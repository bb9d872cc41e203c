"""What a GP underrates at a bid never played: steps and kinks that its data gave no sign of."""

import numpy as np
from numpy.typing import NDArray

from safebid_agents.joint.design import MARGIN, SPEND
from safebid_agents.joint.model import Curves
from safebid_gym import Campaign
from safebid_gym.checks import Floats

ANY_BID = 0.022  # standard deviations: as a share of the amplitude,
BETWEEN = 0.35  # of the rise between the tried bids on either side,
BEYOND, BEYOND_IN_FIRST_WEEK = 0.5, 0.4  # of the largest step seen,
LEAST_STEP = np.array([0.0, 0.25, 0.075])  # of a curve's unit,
KINK = np.array([0.0, 3.0, 0.3])  # and of a unit per top bid's worth of distance
STEP_WIDTH = 0.15  # a rise over more than this share of the grid is only partly one step


def hazard_variance(campaign: Campaign, curves: Curves, tried: NDArray[np.bool_], first_week: bool) -> Floats:
    """Variance to add to each curve, subcampaign and bid. It is 0 at the `tried` bids."""
    count, width = tried.shape
    rows, columns = np.arange(count)[:, None], np.arange(width)
    below = np.maximum.accumulate(np.where(tried, columns, 0), axis=1)
    above = np.minimum.accumulate(np.where(tried, columns, width)[:, ::-1], axis=1)[:, ::-1]
    beyond = above == width
    above = np.where(beyond, below, above)
    shares = campaign.bid_table / np.maximum(campaign.bid_table[:, -1:], 1e-300)

    # Curves never fall, so a step between two tried bids is no larger than the rise between them.
    flat = curves.mean.reshape(3, -1)
    rise = (flat.take(above + rows * width, axis=1) - flat.take(below + rows * width, axis=1)) ** 2
    rise[MARGIN] = np.maximum(rise[MARGIN], 0.1 * campaign.min_roi**2 * rise[SPEND])
    start = shares[rows, below]
    largest = (rise * (STEP_WIDTH / np.maximum(shares[rows, above] - start, STEP_WIDTH))).max(axis=2)
    # One subcampaign's steps warn of the others', in proportion where those are much smaller.
    relative_size = np.minimum(3 * curves.amplitude / curves.amplitude.max(axis=1, keepdims=True), 1) ** 2
    largest = np.maximum(largest, 0.3 * relative_size * largest.max(axis=1, keepdims=True))

    # The prior's scales come from the budget. Where far less is spent, what has been seen caps them.
    revenue, spend = (curves.mean[:MARGIN] * tried).max(axis=2)
    size = np.minimum(curves.amplitude, [3 * revenue, 3 * spend, np.maximum(revenue, campaign.min_roi * spend)])
    units = curves.units[:, None, None].copy()
    units[MARGIN] *= min(1.5 * spend.mean() / curves.units[SPEND], 1.0)

    # The first week takes more risk, to find where the curves go while little is yet earned.
    if first_week:
        past_the_end = curves.irregular * BEYOND_IN_FIRST_WEEK**2 * largest[..., None]
    else:
        step = BEYOND**2 * largest[..., None] + (LEAST_STEP[:, None, None] * units) ** 2
        past_the_end = curves.irregular * step + (KINK[:, None, None] * units) ** 2 * (shares - start) ** 2
    anywhere = (ANY_BID * size[..., None]) ** 2
    return (anywhere + np.where(beyond, past_the_end, curves.irregular * BETWEEN**2 * rise)) * ~tried
