"""The first days. No bid is provably ROI-safe then, so the agent climbs while that is cheap and not plainly a loss."""

from dataclasses import dataclass, replace

import numpy as np

from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.selection import small_bids
from safebid_agents.tables import bid_shares
from safebid_gym.checks import Ints

FIRST_BID = 0.03  # of the top bid: cheap in any market whose grid is meant to be used
SHORTEST = 2  # days: a slope needs two points
ENOUGH_SPEND = 0.4  # of the budget: by then the curves show, and a bold step could overspend
WIDTH = 0.7  # of the usual width on the budget, as the prior is still far wider than the market


@dataclass(frozen=True)
class Opening:
    longest: int = 6  # days; twice that while no click has come

    def goes_on(self, progress: Progress, bounds: Bounds) -> bool:
        if progress.days < min(SHORTEST, self.longest):
            return True
        campaign, (mean, sd) = progress.campaign, bounds.totals(progress.last)
        nothing_yet = mean[REVENUE] <= sd[REVENUE] and (progress.highest < campaign.bid_table[:, -1]).any()
        in_time = progress.days < self.longest * (2 if nothing_yet else 1)
        return bool(in_time and mean[SPEND] < ENOUGH_SPEND * campaign.budget and mean[MARGIN] > -sd[MARGIN])

    def bids(self, progress: Progress, bounds: Bounds) -> Ints | None:
        if progress.days == 0:
            return small_bids(progress.campaign, FIRST_BID)
        budget_only = replace(bounds, spend_width=WIDTH * bounds.spend_width, roi_width=None)
        # A concave objective raises all bids together.
        return budget_only.best(np.sqrt(bid_shares(progress.campaign)), progress.last)
