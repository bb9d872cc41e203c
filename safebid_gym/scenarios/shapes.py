"""Curves unlike the paper's, seen with the paper's noise."""

from collections.abc import Callable
from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.markets import AuctionMarket, TableMarket
from safebid_gym.scenarios.paper import BIDS, with_paper_noise
from safebid_gym.scenarios.scenario import Scenario
from safebid_gym.scenarios.sizing import volume_factor

Curves = Callable[[np.random.Generator, Campaign], Floats]  # clicks and spend at any scale: (2, subcampaigns, bids)


def _s_shaped(rng: np.random.Generator, campaign: Campaign) -> Floats:
    count, top = campaign.n_subcampaigns, campaign.bid_table[:, -1]
    median, spread = top * rng.uniform(0.1, 0.5, count), rng.uniform(0.3, 0.8, count)
    return AuctionMarket(rng.uniform(1, 3, count), 1.0, median, spread).expected(campaign, 0)


def _in_pieces(rng: np.random.Generator, campaign: Campaign, stepped: bool) -> Floats:
    """Blocks of clicks, each more expensive than the last, won all at once or gradually between two bids."""
    curves = []
    for bids in campaign.bid_table:
        pieces = rng.integers(4, 10) if stepped else rng.integers(3, 7)
        ends = np.sort(rng.uniform(0.02, 1, pieces)) * bids[-1]
        clicks = rng.dirichlet(np.full(pieces, 2.0)) * rng.uniform(1, 3)
        starts = np.append(0, ends[:-1])
        won = bids[:, None] >= ends if stepped else ((bids[:, None] - starts) / (ends - starts)).clip(0, 1)
        curves.append([won @ clicks, won @ (clicks * (ends + 0.1 * bids[-1]) * rng.uniform(0.7, 1.3))])
    return np.array(curves).swapaxes(0, 1)


SHAPES: dict[str, Curves] = {
    "s-shaped": _s_shaped,
    "piecewise-linear": partial(_in_pieces, stepped=False),
    "stepped": partial(_in_pieces, stepped=True),
}


def draw_shaped(rng: np.random.Generator, campaign: Campaign, curves: Curves, noise: float = 1.0) -> TableMarket:
    while True:
        expected = curves(rng, campaign)
        # Prices such that the top bids would earn 55 to 85% of the ROI floor.
        top_roi = campaign.value_per_click @ expected[0, :, -1] / expected[1, :, -1].sum()
        expected[1] *= top_roi / (campaign.min_roi * rng.uniform(0.55, 0.85))
        factor = volume_factor(rng, campaign, expected)
        if factor is not None:
            return with_paper_noise(rng, expected[0] * factor, expected[1] * factor, noise)


def shaped(name: str, *, subcampaigns: int = 5, noise: float = 1.0) -> Scenario:
    """Curves unlike the paper's, with `noise` times the noise of `mixed`.

    S-shaped curves are an auction's. The other two are 3 to 6 ramps, or 4 to 9 steps, each more expensive per click
    than the last. Prices are such that the top bids earn 55 to 85% of the floor.
    """
    campaign = Campaign([BIDS] * subcampaigns, min_roi=10.0, budget=20.0 * subcampaigns, days=57)
    return Scenario(campaign, partial(draw_shaped, campaign=campaign, curves=SHAPES[name], noise=noise), name)
