"""What the paper's agents play when only pausing seems safe.

A paused agent learns nothing, so a pause based on thin evidence would last for good. A probe is a day of small bids,
played to find out whether the pause is still right.
"""

import numpy as np

from safebid_agents.observations import Day
from safebid_agents.solving import NEGLIGIBLE, unpaused
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import revenue_seen

GROWTH = 1.3  # bids that won nothing are raised by this factor, which is gentle enough for bunched rivals
EXPENSIVE = 0.25  # a probe that misses the floor and spends over this share of the budget is made smaller


class Probing:
    """Schedules probes: on the first idle day, and then at intervals that grow by the factor `spacing`.

    A probe that paid is repeated the next day. One that won nothing was free, so it is repeated too, at higher bids.
    """

    def __init__(self, bids: Floats, spacing: int) -> None:
        self._bids, self._spacing = bids, spacing
        self._idle_days, self._next, self._again = 0, 1, False

    def bids(self, campaign: Campaign) -> Ints | None:
        """Today's probe, if one is due."""
        return unpaused(campaign, self._bids) if self._again or self._idle_days + 1 >= self._next else None

    def played(self, campaign: Campaign, day: Day) -> None:
        """Note an idle day, on which `bids()` was played if it was due."""
        probed, tops = self.bids(campaign) is not None, campaign.bid_table[:, -1]
        if not self._again:
            self._idle_days += 1
            self._next *= self._spacing if probed else 1
        self._again, spend = False, day.spend.sum()
        if not probed:
            return
        if won_nothing(day) and spend < NEGLIGIBLE * campaign.budget:
            self._again, self._bids = bool((self._bids < tops).any()), np.minimum(GROWTH * self._bids, tops)
        elif revenue_seen(campaign, day).sum() >= campaign.min_roi * spend:
            self._again = spend < campaign.budget
        elif spend > EXPENSIVE * campaign.budget:
            self._bids = self._bids / GROWTH


def won_nothing(day: Day) -> bool:
    """Whether the day had no clicks, or no more than noise explains. Negative clicks show how large that noise is."""
    negative = day.clicks[day.clicks < 0]
    noise = np.sqrt(len(day.clicks) * (negative**2).mean()) if len(negative) else 0.0
    return bool(day.clicks.sum() <= 3 * noise)
