"""Tables over a campaign's bid grids."""

import numpy as np

from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints


def bid_shares(campaign: Campaign) -> Floats:
    """Each bid as a share of its subcampaign's top bid: (subcampaigns, bids)."""
    return ratio(campaign.bid_table, campaign.bid_table[:, -1:])


def fill_padding(campaign: Campaign, tables: Floats) -> Floats:
    """Repeat each short grid's last value to the right, as `Campaign.bid_table` does."""
    width = tables.shape[-1]
    if campaign.grid_sizes.min() == width:
        return tables
    columns = np.minimum(np.arange(width), campaign.grid_sizes[:, None] - 1)
    return np.take_along_axis(tables, np.broadcast_to(columns, tables.shape), axis=-1)


def grid_cells(campaign: Campaign, bids: Floats) -> Ints:
    """Each bid's index in its grid, or −1 for a bid that is not on it."""
    cells = np.abs(campaign.bid_table - bids[:, None]).argmin(axis=1)
    nearest = campaign.bid_table[np.arange(len(bids)), cells]
    return np.where(np.abs(nearest - bids) <= 1e-9 * bids, cells, -1)


def break_even_bids(campaign: Campaign) -> Floats:
    """In proportion to the values, just meeting the ROI floor if paid in full; lower if the grids are. Never 0."""
    tops, values = campaign.bid_table[:, -1], campaign.value_per_click
    factor = min(ratio(1.0, campaign.min_roi, np.inf).item(), ratio(tops.sum(), values.sum(), 1.0).item())
    return np.where(values * tops > 0, np.minimum(factor * values, tops), np.where(tops > 0, tops / 2, 1.0))
