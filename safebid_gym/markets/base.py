"""What the env needs of a market."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.checks import Floats, Ints, floats, per_subcampaign, refuse_cells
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
    """The hidden truth of a scenario: what each bid brings on average, and how a day strays from that.

    Subclass `SampledMarket`, unless one day's outcome depends on earlier days. Then subclass this, and keep that state
    in the episode that `start` returns. Each subcampaign's outcome must depend on its own bid alone.

    Attributes:
        drifts: set it to True if `expected` depends on the day. Otherwise it is asked once, for day 0.
        n_subcampaigns: optional. If it is set, a campaign of another size is refused at once.
    """

    n_subcampaigns: int
    drifts: bool = False
    reacts = False  # not public: the curves answer to earlier bids, so each episode is a market, and is asked for them

    @abstractmethod
    def expected(self, campaign: Campaign, day: int) -> Floats:
        """The expected clicks and spend at each bid of `campaign.bid_table`: shape (2, subcampaigns, bids).

        Agents are scored on these. None is negative, and a bid of 0 has 0. The first day is 0.
        """

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("safebid_gym.")

    def values(self, campaign: Campaign) -> Floats:
        return campaign.value_per_click

    def values_on(self, campaign: Campaign, day: int) -> Floats:
        # The true value of a click. It differs from the campaign's only in our markets with sales.
        return self.values(campaign)

    def start(self, rng: np.random.Generator, campaign: Campaign) -> Episode:
        """Begin an episode: return a new object with a method `sample`, like that of a `SampledMarket`."""
        raise SafeBidError(f"{type(self).__name__} needs a method start(); or subclass SampledMarket, with sample()")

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
        if getattr(self, "n_subcampaigns", campaign.n_subcampaigns) != campaign.n_subcampaigns:
            raise SafeBidError(
                f"the market and the campaign have unequal shapes: {self.n_subcampaigns} subcampaigns "
                f"against {campaign.n_subcampaigns}"
            )


class SampledMarket(Market):
    """A market that simulates each day on its own. Write `expected` and `sample`, and test them with `check_market`.

    Attributes:
        drifts: set it to True if `expected` depends on the day.
    """

    past: Sequence[Floats] = ()

    @abstractmethod
    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        """One day's clicks and spend at these bids, one per subcampaign: shape (2, subcampaigns).

        Draw from `rng` alone, and the same numbers whatever the bids, so that all agents meet the same luck.
        """

    def start(self, rng: np.random.Generator, campaign: Campaign) -> Episode:
        return self


def checked_expected(market: Market, campaign: Campaign, day: int) -> Floats:
    who = f"{type(market).__name__}.expected"
    tables = floats(f"what {who} returns", market.expected(campaign, day))
    shape = (2, *campaign.bid_table.shape)
    if tables.shape != shape:
        raise SafeBidError(
            f"{who} gave the shape {tables.shape}; it must be {shape}: clicks and spend, each like campaign.bid_table"
        )
    pauses = campaign.bid_table[:, :1] == 0
    if not (tables.min() >= 0 and tables.max() < np.inf) or (tables[..., :1] * pauses).any():
        for name, table in zip(("clicks", "spend"), tables, strict=True):
            refuse_cells(f"{who}: {name}", ~np.isfinite(table), "is NaN or infinite")
            refuse_cells(f"{who}: {name}", table < 0, "is negative")
            refuse_cells(f"{who}: {name}", pauses & (table[:, :1] != 0), "must be 0, since a bid of 0 pauses")
    return tables


def checked_sample(episode: Episode, rng: np.random.Generator, campaign: Campaign, bids: Floats, day: int) -> Floats:
    seen = floats("a market's sample", episode.sample(rng, bids, day))
    shape = (2 if campaign.values_known else 4, len(bids))
    if seen.shape != shape:
        raise SafeBidError(
            f"{type(episode).__name__}.sample gave the shape {seen.shape}; it must be {shape}: "
            "a row of clicks and one of spend, with a value per subcampaign"
        )
    return seen


def checked_click_rate(click_rate: ArrayLike, count: int) -> Floats:
    rates = per_subcampaign("click_rate", click_rate, count)
    if (rates > 1).any():
        raise SafeBidError(f"click_rate is a chance, from 0 to 1; got {rates.max():g}")
    return rates
