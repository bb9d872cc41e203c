"""The scenario `gp`, in which the assumptions of the paper's theorems hold."""

from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.table import TableMarket
from safebid_gym.scenarios.scenario import Scenario

BIDS = np.arange(51) / 50
TERMS = 200  # of the kernel's series; enough for the shortest length
SHORTEST = 0.1


def gp(name: str, *, subcampaigns: int = 5, length: float = 0.5, noise: float = 0.02) -> Scenario:
    """Curves drawn from the prior that the paper's theorems assume, and seen with Gaussian `noise`.

    Each curve of clicks and of spend is an independent Gaussian process with the mean 0 and the kernel exp(−(x − x')² /
    2 `length`²), over bids from 0 to 1. It is conditioned to be 0 at a bid of 0, as the paper's agents take it to be.
    A curve that is negative anywhere is drawn again, which is the one departure from that prior. Curves need not rise.
    A click is worth 1, and the budget is 0.3 for each subcampaign.
    """
    if length < SHORTEST:
        raise SafeBidError(f"length must be at least {SHORTEST}, or hardly any curve stays above 0; got {length:g}")
    campaign = Campaign([BIDS] * subcampaigns, min_roi=2.0, budget=0.3 * subcampaigns, days=100)
    return Scenario(campaign, partial(_draw, count=subcampaigns, features=features_of(length), noise=noise), name)


def features_of(length: float) -> Floats:
    """The kernel's power series, (terms, bids). Leaving out its constant term conditions a curve to be 0 at 0."""
    x = BIDS / length
    return np.exp(-(x**2) / 2) * np.cumprod(x / np.sqrt(np.arange(1, TERMS + 1))[:, None], axis=0)


def _draw(rng: np.random.Generator, count: int, features: Floats, noise: float) -> TableMarket:
    curves: list[Floats] = []
    while len(curves) < 2 * count:
        curve = rng.standard_normal(TERMS) @ features
        curves += [curve] * bool(curve.min() >= 0)
    return TableMarket(curves[:count], curves[count:], noise, noise)
