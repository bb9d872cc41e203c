"""Markets that change without notice: prices, traffic or sales per click jump, or climb for days."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.markets.keywords import SECOND_PRICE, KeywordMarket, Sales, Season, Traffic
from safebid_gym.scenarios.accounts import sized
from safebid_gym.scenarios.scenario import Scenario

WHAT = {"traffic": 0, "prices": 1, "sales": 2}  # each one's place in a `Season`
KINDS = tuple(product(WHAT, ("jump", "climb")))
TRAFFIC = Traffic(weekdays=np.ones(7), shock_sd=0.05, shock_memory=0.43, dispersion=50.0)
SALE_SIZE = 15.0


class Change(NamedTuple):
    """From `first_day`, counted from 0, `what` is multiplied by `factor`. It takes so many `days` to get there."""

    what: str
    first_day: int
    days: int
    factor: float


class Lasting(Season):
    """Factors for each day that do not repeat. The first ones hold before them, and the last ones for good."""

    def on(self, day: int) -> Season:
        return super().on(min(max(day, 0), len(self.searches) - 1))


def shocks(name: str, *, subcampaigns: int = 6) -> Scenario:
    """Ad groups in second-price auctions, in a market that changes once, without notice.

    Each market draws what changes: the rivals' bids, the searches, or the sales per click. That is multiplied or
    divided by 1.3 to 2, for good. It jumps in one day or climbs for 7 to 21, starting on any day from 16 to 35.

    Values must be learned, from 100 to 300 sales a day that are known at once. Either limit may bind at first.
    """
    values = np.linspace(2.4, 6.0, subcampaigns).round(2)
    campaign = Campaign(
        [np.arange(201) / 50] * subcampaigns, 4.0, 1000 * subcampaigns / 6, 70, values, values_known=False
    )
    return Scenario(campaign, partial(draw_shocked, campaign=campaign), name)


def draw_shocked(rng: np.random.Generator, campaign: Campaign, kind: tuple[str, str] | None = None) -> KeywordMarket:
    """A market of `shocks`. `kind` is one of `KINDS`, and is drawn if it is not given."""
    market = sized(rng, campaign, _ad_groups)
    drawn = KINDS[rng.integers(len(KINDS))]
    return changed(market, draw_change(rng, *(kind or drawn)))


def draw_change(rng: np.random.Generator, what: str, how: str) -> Change:
    first_day = int(rng.integers(15, 35))
    climbing_days = int(rng.integers(7, 22))
    factor = float(log_uniform(rng, 1.3, 2.0) ** rng.choice([-1, 1]))
    return Change(what, first_day, climbing_days if how == "climb" else 1, factor)


def changed(market: KeywordMarket, *changes: Change) -> KeywordMarket:
    days = np.arange(max(change.first_day + change.days for change in changes))
    factors = np.ones((len(WHAT), len(days)))
    for change in changes:
        progress = ((days + 1 - change.first_day) / change.days).clip(0, 1)
        factors[WHAT[change.what]] *= change.factor**progress
    return replace(market, season=Lasting(*factors))


def _ad_groups(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    count = campaign.n_subcampaigns
    values = campaign.value_per_click * rng.lognormal(0, 0.1, count)
    return KeywordMarket(
        volume=rng.lognormal(0, 0.5, count),
        rival_median=values * rng.uniform(0.25, 0.45, count),
        rival_spread=rng.uniform(0.4, 0.8, count),
        pricing=np.full(count, SECOND_PRICE),
        markup=np.ones(count),
        price_noise=0.1,
        traffic=TRAFFIC,
        sales=Sales(values / SALE_SIZE, SALE_SIZE, size_spread=0.5, lag=np.ones(1)),
    )
