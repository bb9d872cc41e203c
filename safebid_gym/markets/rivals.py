"""The first seat of a slot auction, whose other bidders pace their own bids."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.base import SampledMarket
from safebid_gym.markets.slots import SlotAuction

SETTLING_DAYS = 20  # for which the rivals have bid against each other before the first day
PACE = 0.25  # a rival that is 10% past its tighter limit lowers its bids by this share of 10%
NO_PERIOD = (
    "an arena's limits are daily, so leave out period: the optimum of a period would need the rivals' later bids, "
    "which depend on yours"
)


class RivalsMarket(SampledMarket):
    """Each rival bids one multiplier × its values, and moves that each day toward the tighter of its limits."""

    drifts = True
    reacts = True

    def __init__(self, auction: SlotAuction, campaigns: Sequence[Campaign], rng: np.random.Generator) -> None:
        self.n_subcampaigns = campaigns[0].n_subcampaigns
        self._auction = auction
        rivals = campaigns[1:]
        self._values = np.array([rival.value_per_click for rival in rivals]).reshape(-1, self.n_subcampaigns)
        self._tops = np.array([rival.bid_table[:, -1] for rival in rivals]).reshape(self._values.shape)
        self._budgets = np.array([rival.budget for rival in rivals])
        self._floors = np.array([rival.min_roi for rival in rivals])
        self._highest = ratio(self._tops, self._values).max(axis=1)  # a higher multiplier would change no bid
        self._multipliers = np.minimum(ratio(1.0, self._floors, np.inf), self._highest / 2)
        for _ in range(SETTLING_DAYS):
            self.sample(rng, np.zeros(self.n_subcampaigns), 0)

    def expected(self, campaign: Campaign, day: int) -> Floats:
        bids = self._all_bids(np.zeros(self.n_subcampaigns))
        return self._auction.curves(bids, np.broadcast_to(campaign.bid_table, (len(bids), *campaign.bid_table.shape)))[
            0
        ]

    def start(self, rng: np.random.Generator, campaign: Campaign) -> "RivalsMarket":
        return copy(self)

    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        seen = self._auction.sample(rng, self._all_bids(bids))
        revenue = (seen[1:, 0] * self._values).sum(axis=1)
        spend = seen[1:, 1].sum(axis=1)
        used = np.maximum(spend / self._budgets, ratio(self._floors * spend, revenue))
        self._multipliers = np.minimum(self._multipliers * used.clip(0.5, 2) ** -PACE, self._highest)
        return seen[0]

    def check(self, campaign: Campaign) -> None:
        super().check(campaign)
        if campaign.period:
            raise SafeBidError(NO_PERIOD)

    def _all_bids(self, own: Floats) -> Floats:
        return np.vstack([own, np.minimum(self._multipliers[:, None] * self._values, self._tops)])
