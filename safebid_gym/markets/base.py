"""What the env needs of a market."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.checks import Floats, Ints, per_subcampaign
from safebid_gym.markets.days import FEWEST_DAYS, with_means


class Episode(Protocol):
    """A market under way."""

    @property
    def past(self) -> Sequence[Floats]:
        """Each day before the first, oldest first: the bids, and then the rows that `sample` gives."""

    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        """A row each for the day's clicks and spend, and where values are not known, its conversions and revenue.

        The draws must not depend on the bids. An episode whose sales come late also has `cut_short(served)`, for a day
        on which ads stop: it shrinks that day's sales still to come, and returns those that `sample` has just given.
        """


class Market(ABC):
    n_subcampaigns: int
    drifts: bool = False  # whether `expected` depends on the day

    @abstractmethod
    def expected(self, campaign: Campaign, day: int) -> Floats:
        """Expected clicks and spend at each of the campaign's bids: shape (2, subcampaigns, bids)."""

    def values(self, campaign: Campaign) -> Floats:
        """The true value of a click."""
        return campaign.value_per_click

    def values_on(self, campaign: Campaign, day: int) -> Floats:
        """The true value of a click on one day. It differs from `values` only in a market that `drifts`."""
        return self.values(campaign)

    def start(self, rng: np.random.Generator, campaign: Campaign) -> Episode:
        """Begin an episode. A `TableMarket` has none, since the env itself adds Gaussian noise to its tables."""
        raise NotImplementedError

    def possible_days(
        self, rng: np.random.Generator, campaign: Campaign, action: Ints, day: int, outcomes: Floats
    ) -> Floats:
        """The total revenue and spend of many days at this action, (2, days), from which a cap's effect is found.

        `outcomes` are the expected revenue and spend of each subcampaign, and the days average to their totals. By
        default the days are sampled one by one. A market may have a quicker way.
        """
        episode, bids = self.start(rng, campaign), campaign.bids_of(action)
        clicks, spend = np.array([episode.sample(rng, bids, day)[:2] for _ in range(FEWEST_DAYS)]).swapaxes(0, 1)
        return with_means(np.array([clicks @ self.values_on(campaign, day), spend.sum(axis=1)]), outcomes.sum(axis=1))

    def check(self, campaign: Campaign) -> None:
        """Raise unless the market fits the campaign."""
        self.check_size(campaign)
        if campaign.past_days or not campaign.values_known:
            raise SafeBidError(
                f"a {type(self).__name__} has no sales and no past; leave out values_known and past_days"
            )

    def check_size(self, campaign: Campaign) -> None:
        if self.n_subcampaigns != campaign.n_subcampaigns:
            raise SafeBidError(
                f"the market and the campaign have unequal shapes: {self.n_subcampaigns} subcampaigns "
                f"against {campaign.n_subcampaigns}"
            )


class SampledMarket(Market):
    """A market that simulates each day on its own, and so is its own episode."""

    past: Sequence[Floats] = ()

    @abstractmethod
    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats: ...

    def start(self, rng: np.random.Generator, campaign: Campaign) -> Episode:
        return self


def checked_click_rate(click_rate: ArrayLike, count: int) -> Floats:
    rates = per_subcampaign("click_rate", click_rate, count)
    if (rates > 1).any():
        raise SafeBidError(f"click_rate is a chance, from 0 to 1; got {rates.max():g}")
    return rates
