"""A scenario from the price histograms of iPinYou's 2013 display auctions, which are not shipped with SafeBid.

The folder holds one JSON file per advertiser, as in the rlb-dp repository: `price_counter_train` (impressions per price
from 0 to 300), `clk_train` and `imp_train`.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np

from safebid_gym import Campaign, HistogramMarket, SafeBidError, Scenario
from safebid_gym.internal.checks import Floats
from safebid_gym.scenarios.shapes import draw_shaped


def read_market(folder: Path) -> HistogramMarket:
    """Each advertiser as one subcampaign with 100,000 auctions a day."""
    advertisers = [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]
    if not advertisers:
        raise SafeBidError(f"{folder} holds no JSON file")
    counts = [advertiser["price_counter_train"] for advertiser in advertisers]
    rates = [advertiser["clk_train"] / advertiser["imp_train"] for advertiser in advertisers]
    return HistogramMarket([range(len(row)) for row in counts], counts, 100_000, rates)


def _curves(rng: np.random.Generator, campaign: Campaign, expected: Floats) -> Floats:
    volume, appeal = rng.lognormal(0, [[[0.5]], [[0.2]]], (2, campaign.n_subcampaigns, 1))
    return np.array([expected[0] * volume * appeal, expected[1] * volume])


def ipinyou_scenario(folder: Path) -> Scenario:
    """The real curves at random volumes, sized and seen like the `s-shaped` ones."""
    market = read_market(folder)
    campaign = Campaign([range(301)] * market.n_subcampaigns, min_roi=2.0, budget=10_000.0, days=57)
    expected = market.expected(campaign, 0)
    # Each advertiser's click is worth a little more than it paid for one.
    campaign = campaign.replace(value_per_click=1.4 * expected[1, :, -1] / expected[0, :, -1])
    return Scenario(
        campaign, partial(draw_shaped, campaign=campaign, curves=partial(_curves, expected=expected)), "ipinyou"
    )
