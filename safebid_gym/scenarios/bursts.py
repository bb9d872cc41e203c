"""The scenario `bursty`."""

from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal import checks
from safebid_gym.markets.keywords import SECOND_PRICE, KeywordMarket, Traffic
from safebid_gym.scenarios.accounts import sized
from safebid_gym.scenarios.scenario import Scenario


def bursty(name: str, *, subcampaigns: int = 6, dispersion: float = 0.5, shock: float = 0.5) -> Scenario:
    """A small account whose days come in bursts: most bring a fraction of the mean, and a few bring many times it.

    Each subcampaign's traffic has a gamma factor with the shape `dispersion`. By default its standard deviation is then
    1.4 times its mean. A factor common to all has the log sd `shock`, as in the noisiest of three public accounts, and
    a correlation of 0.3 from day to day. A click is worth 2.4 to 3.6.
    """
    traffic = Traffic(np.ones(7), shock, 0.3, checks.number("dispersion", dispersion, positive=True))
    values = np.linspace(2.4, 3.6, subcampaigns).round(2)
    campaign = Campaign([np.arange(201) / 50] * subcampaigns, 3.0, 10.0 * subcampaigns, 57, values)
    return Scenario(campaign, partial(sized, campaign=campaign, draw=partial(_draw, traffic=traffic)), name)


def _draw(rng: np.random.Generator, campaign: Campaign, traffic: Traffic) -> KeywordMarket:
    count = campaign.n_subcampaigns
    return KeywordMarket(
        volume=rng.lognormal(0, 0.3, count),
        rival_median=campaign.value_per_click * rng.uniform(0.4, 0.6) * rng.lognormal(0, 0.1, count),
        rival_spread=np.full(count, rng.uniform(0.3, 0.5)),
        pricing=np.full(count, SECOND_PRICE),
        markup=np.ones(count),
        price_noise=0.1,
        traffic=traffic,
    )
