"""The history in money: what was seen at each site, a site being a distinct bid of one subcampaign."""

from typing import NamedTuple

import numpy as np

from safebid_agents.models.history import History
from safebid_agents.posterior import REVENUE, SPEND
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

USUAL_BID = 0.25  # of the top bid: where optima tend to lie
MOST_GROWTH = 10  # times the spend in sight: a budget further out than that is idle, and sets no scale
MOST_ROI_GAP = 20  # likewise between the ROI seen and the floor


class Sites(NamedTuple):
    """Padded to one number of sites."""

    shares: Floats  # (subcampaigns, sites): the bid over the top bid; NaN in the padding
    counts: Floats  # (subcampaigns, sites): days; 0 in the padding
    means: Floats  # (subcampaigns, curves, sites)
    scatter: Floats  # the same shape: summed squared deviations from the means


def sites_of(campaign: Campaign, history: History) -> Sites:
    used = slice(max(history.sizes.max(), 1))
    bids = history.bids[:, used]
    counts, clicks, spend, clicks_squared, spend_squared, clicks_by_spend = history.sums[:, used].transpose(2, 0, 1)
    value, floor = campaign.value_per_click[:, None], campaign.min_roi

    revenue, revenue_squared = value * clicks, value**2 * clicks_squared
    margin = revenue - floor * spend
    margin_squared = revenue_squared - 2 * floor * value * clicks_by_spend + floor**2 * spend_squared
    sums = np.stack([revenue, spend, margin], axis=1)
    squares = np.stack([revenue_squared, spend_squared, margin_squared], axis=1)
    means = ratio(sums, counts[:, None])
    scatter = np.maximum(squares - sums * means, 0.0)

    return Sites(ratio(bids, campaign.bid_table[:, -1:]), counts, means, scatter)


def money_units(campaign: Campaign, sites: Sites) -> Floats:
    """Per curve, a subcampaign's even share of the money at stake.

    It comes from the limits, so that nothing depends on the currency; and from the data where a limit is idle.
    """
    sizes = np.abs(sites.means)
    spend_at_usual_bid = ratio(sizes[:, SPEND], np.minimum(sites.shares / USUAL_BID, 1))  # if it grew in proportion
    in_sight = np.nan_to_num(spend_at_usual_bid).max(axis=1).mean()
    spend = campaign.budget / campaign.n_subcampaigns
    if in_sight > 0:
        spend = min(spend, MOST_GROWTH * in_sight)

    revenue_seen, spend_seen = sizes[:, REVENUE : SPEND + 1].sum(axis=(0, 2))
    roi = campaign.min_roi if campaign.min_roi > 0 else 1.0
    if revenue_seen > 0 and spend_seen > 0:
        roi_seen = revenue_seen / spend_seen
        roi = min(max(campaign.min_roi, roi_seen / MOST_ROI_GAP), roi_seen * MOST_ROI_GAP)
    return np.array([spend * roi, spend, spend * max(roi, campaign.min_roi)])
