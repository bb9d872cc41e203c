"""Markets much wider than the named scenarios, for tuning and testing certificates.

Every draw has its own size (1 to 200 subcampaigns), density, currency, limits and top bid (half to twenty times the
useful range). A family fixes the curves, the noise and the grid. Nothing is tuned on the `HELD_OUT` ones.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from safebid_gym import Campaign, Scenario
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.base import Episode, Market
from safebid_gym.scenarios.sizing import volume_factor

Rng = np.random.Generator
# From bids over each subcampaign's usual price, (subcampaigns, bids), to the share of its clicks that they win.
Curve = Callable[[Rng, Floats], Floats]


def _log_normal(x: Floats, spread: Floats | float) -> Floats:
    return ndtr(np.log(x.clip(1e-9)) / spread)


def auctions(rng: Rng, x: Floats) -> Floats:
    return _log_normal(x, log_uniform(rng, 0.12, 0.9))


def concave(rng: Rng, x: Floats) -> Floats:
    return -np.expm1(-x * rng.uniform(0.5, 1.5, (len(x), 1)))


def steps(rng: Rng, x: Floats) -> Floats:
    count = rng.integers(2, 9)
    ends, sizes = rng.uniform(0.1, 2.2, (len(x), 1, count)), rng.dirichlet(np.full(count, 2.0), (len(x), 1))
    return ((x[..., None] >= ends) * sizes).sum(axis=-1)


def reserves(rng: Rng, x: Floats) -> Floats:
    """Nothing below a reserve price, and at it all that the rivals below it would have lost."""
    return _log_normal(x, rng.uniform(0.4, 0.9)) * (x >= rng.uniform(0.4, 1.1, (len(x), 1)))


def two_crowds(rng: Rng, x: Floats) -> Floats:
    """A few cheap rivals, and many bunched far above them."""
    cheap = rng.uniform(0.15, 0.5)
    return cheap * _log_normal(x / rng.uniform(0.3, 0.5), 0.3) + (1 - cheap) * _log_normal(
        x / 1.3, rng.uniform(0.08, 0.25)
    )


def powers(rng: Rng, x: Floats) -> Floats:
    return (x / 2).clip(0, 1) ** rng.uniform(0.5, 3.0, (len(x), 1))


def any_smooth(rng: Rng, x: Floats) -> Floats:
    return (auctions if rng.random() < 0.6 else concave)(rng, x)


class Family(NamedTuple):
    curve: Curve
    bursts: float = 0.1  # the sd of the log of a factor per subcampaign and day
    shock: float = 0.0  # and of one common to all, whose correlation with the day before is 0.5
    bids: tuple[int, int] = (60, 200)  # how many a grid has, at least and at most


TUNING = {
    "auctions": Family(auctions),
    "concave": Family(concave),
    "steps": Family(steps),
    "shocks": Family(any_smooth, shock=0.1),
}
HELD_OUT = {
    "reserves": Family(reserves),
    "two-crowds": Family(two_crowds),
    "powers": Family(powers),
    "heavy-tails": Family(any_smooth, bursts=0.9),
    "correlated": Family(powers, shock=0.25),
    "coarse": Family(any_smooth, bids=(5, 12)),
}
FAMILIES = TUNING | HELD_OUT


class StressMarket(Market):
    """Poisson clicks around the tables, each at the mean price give or take 30%. Its draws do depend on the bids."""

    def __init__(self, tables: Floats, family: Family) -> None:
        self.tables, self.family, self.n_subcampaigns = tables, family, tables.shape[1]

    def expected(self, campaign: Campaign, day: int) -> Floats:
        return self.tables

    def start(self, rng: Rng, campaign: Campaign) -> Episode:
        return _Days(self, campaign, rng.standard_normal())


class _Days:
    past = ()

    def __init__(self, market: StressMarket, campaign: Campaign, shock: float) -> None:
        self._market, self._campaign, self._shock = market, campaign, shock

    def sample(self, rng: Rng, bids: Floats, day: int) -> Floats:
        _, bursts, shock, _ = self._market.family
        clicks, spend = self._market.tables[:, np.arange(len(bids)), self._campaign.nearest_action(bids)]
        self._shock = 0.5 * self._shock + 0.75**0.5 * rng.standard_normal()
        seen = rng.poisson(clicks * rng.lognormal(shock * self._shock - (bursts**2 + shock**2) / 2, bursts, len(bids)))
        return np.array([seen, rng.gamma(11 * seen, 1 / 11) * spend / clicks.clip(1e-300)])


def stress_scenario(family: str, seed: int) -> Scenario:
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    return replace(draw_scenario(rng, FAMILIES[family]), name=f"{family}-{seed}")


def draw_scenario(rng: Rng, kind: Family, most_subcampaigns: int = 200) -> Scenario:
    while True:
        count = round(float(log_uniform(rng, 1, most_subcampaigns)))
        price = float(log_uniform(rng, 0.01, 1000))
        usual = price * rng.lognormal(0, rng.uniform(0.1, 0.5), (count, 1))
        top = 2 * price * log_uniform(rng, 0.5, 20)
        # A grid has a few bids in the useful range, however high its top.
        size = max(int(rng.integers(*kind.bids)), min(int(kind.bids[0] / 3 * top / price), 400))
        grid = np.linspace(0, top, size + 1)
        won = kind.curve(rng, grid / usual) * (grid > 0)
        # Each further click costs between the bid that first wins it and the bid played.
        first_price = rng.choice([0.0, rng.random(), 1.0])
        paid = first_price * won * grid + (1 - first_price) * np.cumsum(np.diff(won, prepend=0) * grid, axis=1)
        tables = np.array([won, paid]) * rng.lognormal(0, rng.uniform(0.2, 1.5), (count, 1))
        floor = float(log_uniform(rng, 0.5, 12))
        values = floor * rng.uniform(0.7, 1.4) * np.sqrt(price * usual[:, 0]) * rng.lognormal(0, 0.25, count)
        clicks = max(count * float(log_uniform(rng, 0.3, 300)), 20)
        campaign = Campaign([grid] * count, floor, float(clicks * price), 57, values)
        factor = volume_factor(rng, campaign, tables, least_spend=0.003) if paid.any() else None
        if factor is not None:
            return Scenario(campaign, StressMarket(tables * factor, kind))
