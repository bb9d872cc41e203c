"""What to play when only pausing seems safe. A paused agent learns nothing, so thin evidence would stand for good."""

import numpy as np

from safebid_agents.observations import Day
from safebid_agents.rules.selection import unpaused
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import revenue_seen

GROWTH = 1.3  # of bids that won nothing: gentle enough for bunched rivals
TRIFLE = 0.02  # of the budget
DEAR = 0.25  # of the budget: a probe that loses at such a cost is made smaller


class Probing:
    """Probes on the 1st idle day and then at intervals that grow by `spacing`.

    A probe that paid is repeated the next day. So is one that won nothing, since that is free, at higher bids.
    """

    def __init__(self, campaign: Campaign, bids: Floats, spacing: int) -> None:
        self._campaign, self._bids, self._spacing = campaign, bids, spacing
        self._idle_days, self._next, self._again = 0, 1, False

    def bids(self) -> Ints | None:
        """Today's probe, if one is due."""
        return unpaused(self._campaign, self._bids) if self._again or self._idle_days + 1 >= self._next else None

    def played(self, day: Day) -> None:
        """Note an idle day, on which `bids()` was played if it was due."""
        campaign, probed, tops = self._campaign, self.bids() is not None, self._campaign.bid_table[:, -1]
        if not self._again:
            self._idle_days += 1
            self._next *= self._spacing if probed else 1
        self._again, spend = False, day.spend.sum()
        if not probed:
            return
        if won_nothing(day) and spend < TRIFLE * campaign.budget:
            self._again, self._bids = bool((self._bids < tops).any()), np.minimum(GROWTH * self._bids, tops)
        elif revenue_seen(campaign, day).sum() >= campaign.min_roi * spend:
            self._again = spend < campaign.budget
        elif spend > DEAR * campaign.budget:
            self._bids = self._bids / GROWTH


def won_nothing(day: Day) -> bool:
    """No click; or, where noise can make clicks negative, no more than those show it to explain."""
    negative = day.clicks[day.clicks < 0]
    noise = np.sqrt(len(day.clicks) * (negative**2).mean()) if len(negative) else 0.0
    return bool(day.clicks.sum() <= 3 * noise)
