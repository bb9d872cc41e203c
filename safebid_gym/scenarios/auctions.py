"""Search accounts. docs/scenarios.md gives the grounds for these figures."""

from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.markets.auction import AuctionMarket
from safebid_gym.scenarios.scenario import Scenario
from safebid_gym.scenarios.sizing import volume_factor

MIN_ROI = 4.0


def ad_groups(days: int = 57) -> Campaign:
    return Campaign([np.arange(201) / 50] * 5, MIN_ROI, 1000.0, days, [2.4, 3.0, 3.6, 4.5, 6.0])


def draw_auction(
    rng: np.random.Generator, campaign: Campaign, size_spread: float = 0.5, drifts: bool = False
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
                searches * factor, click_rate, median, spread, drift=drift * drifts, drift_days=days, drift_phase=phase
            )


def auction(name: str) -> Scenario:
    campaign = ad_groups()
    return Scenario(campaign, partial(draw_auction, campaign=campaign), name)


def auction_large(name: str) -> Scenario:
    values = np.geomspace(1.5, 8.0, 50).round(2)
    campaign = Campaign(values[:, None] * np.arange(201) / 200, MIN_ROI, 5000.0, 57, values)
    return Scenario(campaign, partial(draw_auction, campaign=campaign, size_spread=1.5), name)


def auction_drift(name: str) -> Scenario:
    campaign = ad_groups(days=120)
    return Scenario(campaign, partial(draw_auction, campaign=campaign, drifts=True), name)


def draw_steep(rng: np.random.Generator, campaign: Campaign) -> AuctionMarket:
    count, top = campaign.n_subcampaigns, campaign.bid_table[0, -1]
    median = top * np.exp(rng.uniform(np.log(0.05), np.log(0.6))) * rng.uniform(0.85, 1.15, count)
    searches, spread = rng.lognormal(0, 0.3, count), rng.uniform(0.1, 0.2)
    everything = 0.25 * searches @ median * np.exp(spread**2 / 2)
    return AuctionMarket(searches * rng.uniform(3, 4) * campaign.budget / everything, 0.25, median, spread)


def steep(name: str) -> Scenario:
    campaign = Campaign([np.arange(201) / 50] * 20, 1.5, 1000.0, 57, np.linspace(3.5, 6.5, 20).round(2))
    return Scenario(campaign, partial(draw_steep, campaign=campaign), name)
