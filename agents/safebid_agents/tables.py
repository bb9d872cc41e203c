"""Tables over a campaign's bid grids."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


class Neighbours(NamedTuple):
    """Per subcampaign and bid, the indices of the nearest tried bids. Past the highest, `above` equals `below`."""

    below: Ints
    above: Ints
    beyond: NDArray[np.bool_]


def tried_neighbours(tried: NDArray[np.bool_]) -> Neighbours:
    """For each bid, the nearest tried bids below and above it, as indices into the flattened table."""
    count, width = tried.shape
    columns, row_starts = np.arange(width), width * np.arange(count)[:, None]
    below = np.maximum.accumulate(np.where(tried, columns, 0), axis=1)
    above = np.minimum.accumulate(np.where(tried, columns, width)[:, ::-1], axis=1)[:, ::-1]
    beyond = above == width
    return Neighbours(row_starts + below, row_starts + np.where(beyond, below, above), beyond)


def mean_bids(bids: Floats, otherwise: Floats) -> Floats:
    """Each subcampaign's geometric mean of `bids` (days, subcampaigns); `otherwise` where it was always paused."""
    played = bids > 0
    return np.exp(ratio(np.log(np.where(played, bids, 1.0)).sum(axis=0), played.sum(axis=0), np.log(otherwise)))


def first_week_bids(bids: Floats, otherwise: Floats) -> Floats:
    """As `mean_bids`, over each subcampaign's first seven days with a bid.

    Later bids answer to results: mostly the busy keywords get changed. Measured against their own mean, bids would seem
    to bring clicks whenever they moved, either way.
    """
    return mean_bids(bids * ((bids > 0).cumsum(axis=0) <= 7), otherwise)


def first_bids(bids: Floats, otherwise: Floats) -> Floats:
    """Each subcampaign's first bid in `bids` (days, subcampaigns); `otherwise` where it was always paused."""
    first = bids[(bids > 0).argmax(axis=0), np.arange(bids.shape[1])]
    return np.where(first > 0, first, otherwise)


def spending_level(levels: Floats, spend: Floats, if_none: float = 1.0) -> float:
    """The level of bids below which a quarter of the spend was paid. Not half, since high trial bids spend much."""
    order = np.argsort(levels, axis=None)
    spent = (spend * (levels > 0)).clip(0).flat[order].cumsum()
    return float(levels.flat[order[np.searchsorted(spent, spent[-1] / 4)]]) if spent[-1] else if_none
