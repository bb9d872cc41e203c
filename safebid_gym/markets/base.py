"""What the env needs of a market."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.checks import Floats, per_subcampaign
from safebid_gym.errors import SafeBidError


class Market(ABC):
    n_subcampaigns: int
    drifts: bool = False  # whether `expected` depends on the day

    @abstractmethod
    def expected(self, campaign: Campaign, day: int) -> Floats:
        """Expected clicks and spend at each of the campaign's bids: shape (2, subcampaigns, bids)."""

    def check(self, campaign: Campaign) -> None:
        """Raise unless the market fits the campaign."""
        if self.n_subcampaigns != campaign.n_subcampaigns:
            raise SafeBidError(
                f"the market and the campaign have unequal shapes: {self.n_subcampaigns} subcampaigns "
                f"against {campaign.n_subcampaigns}"
            )


class SampledMarket(Market):
    """A market that simulates each day, where a `TableMarket` adds Gaussian noise to its tables."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        """One day's clicks and spend, shape (2, subcampaigns). The draws must not depend on the bids."""


def checked_click_rate(click_rate: ArrayLike, count: int) -> Floats:
    rates = per_subcampaign("click_rate", click_rate, count)
    if (rates > 1).any():
        raise SafeBidError(f"click_rate is a chance, from 0 to 1; got {rates.max():g}")
    return rates
