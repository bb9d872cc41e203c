"""Second-price display auctions whose prices follow a histogram."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.base import SampledMarket, checked_click_rate


class HistogramMarket(SampledMarket):
    """Display ads, with prices from a histogram. A bid wins those priced at or below it, and pays per impression.

    Args:
        prices: per subcampaign, the market prices, in the bids' unit.
        counts: per subcampaign, how often each of those prices was seen.
        auctions: the daily mean of a Poisson count: one number, or one per subcampaign.
        click_rate: the chance that an impression is clicked: one number, or one per subcampaign.
        per: how many impressions a price is for.

    Examples:
        >>> import gymnasium
        >>> from safebid_gym import Scenario
        >>> campaign = Campaign([[0, 0.5, 1, 2]], min_roi=3.0, budget=200.0, value_per_click=3.0)
        >>> market = HistogramMarket(prices=[[0.4, 0.9, 1.8]], counts=[[5, 3, 2]], auctions=100_000, click_rate=0.001)
        >>> env = gymnasium.make("SafeBid-v0", scenario=Scenario(campaign, market))
        >>> round(env.unwrapped.optimum.spend)
        83
    """

    def __init__(
        self, prices: Any, counts: Any, auctions: ArrayLike, click_rate: ArrayLike, per: float = 1000.0
    ) -> None:
        self._prices, sizes = checks.amounts_table("prices", prices)
        seen, count_sizes = checks.amounts_table("counts", counts)
        checks.same_shape("prices", sizes, "counts", count_sizes)
        seen = seen * (np.arange(seen.shape[1]) < sizes[:, None])
        if not seen.any(axis=1).all():
            raise SafeBidError(f"the counts of subcampaign {seen.any(axis=1).argmin()} are all zero")
        self.n_subcampaigns = count = len(sizes)
        daily = checks.per_subcampaign("auctions", auctions, count)
        self._auctions = daily[:, None] * seen / seen.sum(axis=1, keepdims=True)
        self._click_rate = checked_click_rate(click_rate, count)[:, None]
        self._paid = self._prices / checks.number("per", per, positive=True)

    def expected(self, campaign: Campaign, day: int) -> Floats:
        tables = np.zeros((2, *campaign.bid_table.shape))
        gains = np.array([self._auctions * self._click_rate, self._auctions * self._paid])
        for j, (prices, bids) in enumerate(zip(self._prices, campaign.bid_table, strict=True)):
            order = prices.argsort()
            running = np.pad(gains[:, j, order].cumsum(axis=1), ((0, 0), (1, 0)))
            tables[:, j] = running[:, np.searchsorted(prices[order], bids, side="right")] * (bids > 0)
        return tables

    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        auctions = rng.poisson(self._auctions)
        won = (self._prices <= bids[:, None]) & (bids[:, None] > 0)
        return (np.array([rng.binomial(auctions, self._click_rate), auctions * self._paid]) * won).sum(axis=2)
