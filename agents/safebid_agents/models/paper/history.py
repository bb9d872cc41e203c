"""All that the paper's GPs need of the past: repeats of one bid collapse exactly to their sums."""

import numpy as np

from safebid_agents.observations import Day
from safebid_agents.tables import grid_cells
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

COUNT, CLICKS, SPEND, CLICKS_SQUARED, SPEND_SQUARED = range(5)


class History:
    """Per subcampaign, the distinct bids played (its sites) and the sums observed at each."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign, self._grid = campaign, campaign.bid_table
        count = campaign.n_subcampaigns
        self.sizes = np.zeros(count, np.int64)
        self.bids = np.full((count, 8), np.nan)
        self.cells: Ints = np.zeros((count, 8), np.int64)  # each site's index in the grid, or −1 off it
        self.sums: Floats = np.zeros((count, 8, 5))

    def add(self, day: Day) -> Ints:
        """Record a day; a paused subcampaign tells nothing. Returns each bid's index in its grid, or −1."""
        everyone, counted = np.arange(len(self.sizes)), day.bids > 0
        cells = grid_cells(self._campaign, day.bids)
        bids = np.where(cells >= 0, self._grid[everyone, cells], day.bids)
        if self.sizes.max() == self.bids.shape[1]:
            self.bids = np.hstack([self.bids, np.full_like(self.bids, np.nan)])
            self.cells = np.hstack([self.cells, np.zeros_like(self.cells)])
            self.sums = np.hstack([self.sums, np.zeros_like(self.sums)])
        known = self.bids == bids[:, None]
        new = ~known.any(axis=1)
        at = everyone[counted], np.where(new, self.sizes, known.argmax(axis=1))[counted]
        self.bids[at], self.cells[at] = bids[counted], cells[counted]
        clicks, spend = day.clicks, day.spend
        self.sums[at] += np.array([np.ones_like(clicks), clicks, spend, clicks**2, spend**2]).T[counted]
        self.sizes += new & counted
        return cells

    @property
    def days(self) -> Floats:
        """The number of days on which each subcampaign was not paused."""
        return self.sums[..., COUNT].sum(axis=1)

    def means(self) -> Floats:
        """The mean clicks and spend at each site: (2, subcampaigns, sites)."""
        return ratio([self.sums[..., CLICKS], self.sums[..., SPEND]], self.sums[..., COUNT])

    def scatter(self) -> Floats:
        """The days' sum of squares around their sites' means: (2, subcampaigns)."""
        squares = np.array([self.sums[..., CLICKS_SQUARED], self.sums[..., SPEND_SQUARED]])
        return (squares - self.sums[..., COUNT] * self.means() ** 2).sum(axis=-1).clip(0)

    def of(self, subcampaign: int) -> tuple[Floats, Ints, Floats]:
        """One subcampaign's (bids, cells, sums)."""
        at = subcampaign, slice(self.sizes[subcampaign])
        return self.bids[at], self.cells[at], self.sums[at]
