"""Search accounts in second-price auctions."""

from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.markets.auction import AuctionMarket
from safebid_gym.scenarios.scenario import Scenario
from safebid_gym.scenarios.sizing import volume_factor

MIN_ROI = 4.0


def ad_groups(days: int = 57, count: int = 5) -> Campaign:
    values = np.resize([2.4, 3.0, 3.6, 4.5, 6.0], count)
    return Campaign([np.arange(201) / 50] * count, MIN_ROI, 200.0 * count, days, values)


def draw_auction(
    rng: np.random.Generator, campaign: Campaign, size_spread: float = 0.5, swing: float = 0.0
) -> AuctionMarket:
    count = campaign.n_subcampaigns
    while True:
        searches = rng.lognormal(0, size_spread, count)
        click_rate, spread = rng.uniform(0.02, 0.06, count), rng.uniform(0.4, 0.8, count)
        # Rivals sell much the same, so their bids follow what a click is worth.
        median = campaign.value_per_click * rng.uniform(0.25, 0.5, count)
        factor = volume_factor(rng, campaign, AuctionMarket(searches, click_rate, median, spread).expected(campaign, 0))
        if factor is not None:
            drift, days, phase = (rng.uniform(low, high, count) for low, high in ((0.15, 0.35), (60, 180), (0, 1)))
            return AuctionMarket(
                searches * factor, click_rate, median, spread, drift=drift * swing, drift_days=days, drift_phase=phase
            )


def auction(name: str, *, subcampaigns: int = 5, size_spread: float = 0.5) -> Scenario:
    """Five ad groups in second-price auctions, as `AuctionMarket` simulates them.

    The figures are our judgement of a mid-sized search account, fixed before any agent was tuned. The floor of 4 is a
    common target. A click is worth 2.4 to 6, and click rates are 2 to 6%. The log of the sizes has the sd
    `size_spread`. Rivals sell much the same, so their median bid is 25 to 50% of a click's value, with a log spread of
    0.4 to 0.8.
    """
    campaign = ad_groups(count=subcampaigns)
    return Scenario(campaign, partial(draw_auction, campaign=campaign, size_spread=size_spread), name)


def auction_large(name: str, *, subcampaigns: int = 50, size_spread: float = 1.5) -> Scenario:
    """Like `auction`, but a few keywords carry the account. Bids go up to a click's value, 1.5 to 8."""
    values = np.geomspace(1.5, 8.0, subcampaigns).round(2)
    campaign = Campaign(values[:, None] * np.arange(201) / 200, MIN_ROI, 100.0 * subcampaigns, 57, values)
    return Scenario(campaign, partial(draw_auction, campaign=campaign, size_spread=size_spread), name)


def auction_drift(name: str, *, subcampaigns: int = 5, swing: float = 1.0) -> Scenario:
    """Like `auction`, but each rival's log median bid moves by `swing` × 0.15 to 0.35, once in 60 to 180 days."""
    campaign = ad_groups(120, subcampaigns)
    return Scenario(campaign, partial(draw_auction, campaign=campaign, swing=swing), name)


def draw_steep(rng: np.random.Generator, campaign: Campaign) -> AuctionMarket:
    count, top = campaign.n_subcampaigns, campaign.bid_table[0, -1]
    median = top * np.exp(rng.uniform(np.log(0.05), np.log(0.6))) * rng.uniform(0.85, 1.15, count)
    searches, spread = rng.lognormal(0, 0.3, count), rng.uniform(0.1, 0.2)
    everything = 0.25 * searches @ median * np.exp(spread**2 / 2)
    return AuctionMarket(searches * rng.uniform(3, 4) * campaign.budget / everything, 0.25, median, spread)


def steep(name: str, *, subcampaigns: int = 20) -> Scenario:
    """Auctions in which all subcampaigns start to win within a narrow band of bids.

    Rivals are bunched (a log spread of 0.1 to 0.2) within 15% of one price, which lies anywhere from 5% to 60% of the
    top bid. Winning everything costs 3 to 4 budgets. A click is worth 3.5 to 6.5.
    """
    values = np.linspace(3.5, 6.5, subcampaigns).round(2)
    campaign = Campaign([np.arange(201) / 50] * subcampaigns, 1.5, 50.0 * subcampaigns, 57, values)
    return Scenario(campaign, partial(draw_steep, campaign=campaign), name)
