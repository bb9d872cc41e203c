"""The scenario `bursty`."""

from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.markets.keywords import SECOND_PRICE, KeywordMarket, Traffic
from safebid_gym.scenarios.accounts import sized
from safebid_gym.scenarios.scenario import Scenario

# The shock is as large as the noisiest of three public accounts'. A dispersion of a half gives each keyword's day
# an sd of 1.4 times its mean.
TRAFFIC = Traffic(weekdays=np.ones(7), shock_sd=0.5, shock_memory=0.3, dispersion=0.5)


def bursty(name: str) -> Scenario:
    """A small account whose days come in bursts: most bring a fraction of the mean, and a few bring many times it.

    Each subcampaign's traffic has a standard deviation of 1.4 times its mean. A shock common to all has a log sd of
    0.5, and a correlation of 0.3 from day to day. A click is worth 2.4 to 3.6.
    """
    values = np.linspace(2.4, 3.6, 6).round(2)
    campaign = Campaign([np.arange(201) / 50] * 6, min_roi=3.0, budget=60.0, days=57, value_per_click=values)
    return Scenario(campaign, partial(sized, campaign=campaign, draw=_draw), name)


def _draw(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    count = campaign.n_subcampaigns
    return KeywordMarket(
        volume=rng.lognormal(0, 0.3, count),
        rival_median=campaign.value_per_click * rng.uniform(0.4, 0.6) * rng.lognormal(0, 0.1, count),
        rival_spread=np.full(count, rng.uniform(0.3, 0.5)),
        pricing=np.full(count, SECOND_PRICE),
        markup=np.ones(count),
        price_noise=0.1,
        traffic=TRAFFIC,
    )
