"""Version 2's markets, for any campaign. They are frozen: a change needs a new version.

A level changes no draw, so a skill's levels share their markets. What a click costs is set by `fit`, and need not be
near its bid: an agent must look at its days to know.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from safebid_gym.campaign import Campaign
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.internal.checks import Floats
from safebid_gym.markets import AuctionMarket, TableMarket
from safebid_gym.markets.keywords import KeywordMarket, Sales, Traffic
from safebid_gym.markets.table import noise_at
from safebid_gym.scenarios.analysts import Tinkerer
from safebid_gym.scenarios.seasons import draw_season
from safebid_gym.suite.campaigns import rounded
from safebid_gym.suite.fitting import Setting, draw_setting, fit

Rng = np.random.Generator
Shape = Callable[[Rng, Floats], Floats]  # from each bid's share of the top bid, to clicks and spend at any scale

QUIET_DB = 30.0  # of the curves over their noise
USUAL_TRAFFIC = Traffic(np.array([1.12, 1.05, 1.04, 1.02, 0.87, 0.90, 1.0]), 0.18, 0.43, 12.0)
SALES_PER_CLICK = 0.1


class MarkedUpAuction(AuctionMarket):
    """A click costs `markup` times the rival's bid."""

    markup = 1.0

    def expected(self, campaign: Campaign, day: int) -> Floats:
        return super().expected(campaign, day) * np.array([1.0, self.markup])[:, None, None]

    def sample(self, rng: Rng, bids: Floats, day: int) -> Floats:
        return super().sample(rng, bids, day) * np.array([[1.0], [self.markup]])


def _each(rng: Rng, shares: Floats, low: float, high: float) -> Floats:
    """One draw per subcampaign, shaped to go with `shares`."""
    return rng.uniform(low, high, (len(shares), 1))


def _paid_by_the_click(clicks: Floats, shares: Floats) -> Floats:
    """Each added click costs the bid that wins it."""
    return np.array([clicks, (np.diff(clicks, prepend=0) * shares).cumsum(axis=1)])


def exponential(rng: Rng, shares: Floats) -> Floats:
    """The paper's curves."""
    cost_scale = _each(rng, shares, 0.1, 0.55)
    click_scale = 0.1 + (cost_scale - 0.1) * _each(rng, shares, 0, 1)
    clicks = _each(rng, shares, 4, 7) * -np.expm1(-shares / click_scale)
    return np.array([clicks, _each(rng, shares, 0.5, 1) * -np.expm1(-shares / cost_scale)])


def s_shaped(rng: Rng, shares: Floats) -> Floats:
    middle = log_uniform(rng, 0.2, 0.6) * _each(rng, shares, 0.6, 1.6)
    rising = (shares / middle) ** _each(rng, shares, 2, 5)
    return _paid_by_the_click(_each(rng, shares, 1, 3) * rising / (1 + rising), shares)


def stepped(rng: Rng, shares: Floats, steps: int) -> Floats:
    """The first `steps` of nine blocks of clicks, each won all at once."""
    prices = rng.uniform(0.05, 0.9, (len(shares), 1, 9))[..., :steps]
    blocks = rng.gamma(2.0, size=(len(shares), 1, 9))[..., :steps]
    return _paid_by_the_click(((shares[..., None] >= prices) * blocks).sum(axis=-1), shares)


def humps(rng: Rng, shares: Floats) -> Floats:
    """Past some bid, the ads reach people who click less, while their cost still grows."""
    rising = shares / _each(rng, shares, 0.25, 0.8)
    return _each(rng, shares, 1, 3) * np.array([rising * np.exp(-rising), rising**1.5 / (1 + rising)])


def plateaus(rng: Rng, shares: Floats) -> Floats:
    """Cheap clicks, then a long stretch on which only their price rises, then expensive ones."""
    cheap = -np.expm1(-shares / _each(rng, shares, 0.03, 0.1))
    dear = _each(rng, shares, 1, 3) * expit((shares - _each(rng, shares, 0.35, 0.8)) / 0.04) * (shares > 0)
    clicks = _each(rng, shares, 1, 3) * (cheap + dear)
    return np.array([clicks, clicks * (0.1 + shares)])


def powers(rng: Rng, shares: Floats) -> Floats:
    """Curves that never level off: some grow as a root of the bid, and some as its square."""
    clicks = _each(rng, shares, 1, 3) * shares ** _each(rng, shares, 0.4, 2.2)
    return np.array([clicks, clicks * shares ** _each(rng, shares, 0.5, 1)])


def tabled(rng: Rng, campaign: Campaign, shape: Shape, snr_db: float = QUIET_DB, **fixed: float) -> TableMarket:
    """A market of tables with this shape, fitted to the campaign. `fixed` overrides fields of the drawn `Setting`."""
    setting = draw_setting(rng)._replace(**fixed)
    stretch = 1.0 if shape is exponential else log_uniform(rng, 1, 3.5)  # so the best bids may lie anywhere on the grid
    expected = shape(rng, stretch * campaign.bid_table / campaign.bid_table[:, -1:])
    found = fit(campaign, expected, campaign.value_per_click, setting)
    clicks, spend = found.volume * expected[0], found.volume * found.markup * expected[1]
    return TableMarket(clicks, spend, noise_at(clicks, snr_db), noise_at(spend, snr_db))


def _rivals(rng: Rng, campaign: Campaign, values: Floats) -> Floats:
    """The rivals' median bids, which are higher for what sells."""
    level = campaign.bid_table[:, -1] * log_uniform(rng, 0.06, 0.6)
    return level * np.sqrt(values / values.mean()) * rng.lognormal(0, 0.25, len(values))


def auctions(rng: Rng, campaign: Campaign, drift: float = 0.0, **fixed: float) -> MarkedUpAuction:
    setting = draw_setting(rng)._replace(**fixed)
    count = campaign.n_subcampaigns
    rivals = _rivals(rng, campaign, campaign.value_per_click), rng.uniform(0.4, 0.8, count)
    searches = rng.lognormal(0, 0.5, count)
    waves = {"drift_days": rng.uniform(60, 180, count), "drift_phase": rng.random(count)}
    steady = AuctionMarket(searches, 1.0, *rivals)
    found = fit(campaign, steady.expected(campaign, 0), campaign.value_per_click, setting)
    market = MarkedUpAuction(found.volume * searches, 1.0, *rivals, drift=drift, **waves)
    market.markup = found.markup
    return market


def _keywords(rng: Rng, campaign: Campaign, size_spread: float, traffic: Traffic, values: Floats) -> KeywordMarket:
    count = campaign.n_subcampaigns
    return KeywordMarket(
        volume=rng.lognormal(0, size_spread, count),
        rival_median=_rivals(rng, campaign, values),
        rival_spread=rng.uniform(0.4, 0.8, count),
        pricing=rng.choice(3, count, p=rng.dirichlet([2, 2, 2])),
        markup=np.ones(count),
        price_noise=0.1,
        traffic=traffic._replace(weekdays=np.roll(traffic.weekdays, rng.integers(7))),
    )


def _fitted(market: KeywordMarket, campaign: Campaign, values: Floats, setting: Setting) -> tuple[KeywordMarket, Any]:
    found = fit(campaign, market.expected(campaign, 0), values, setting)
    return replace(market, volume=found.volume * market.volume, markup=found.markup * market.markup), found


def sparse(rng: Rng, campaign: Campaign, clicks: float) -> KeywordMarket:
    """The best bids win so many `clicks` a day per subcampaign, which seldom spends the budget."""
    setting = draw_setting(rng)
    unit = _keywords(rng, campaign, 1.7, USUAL_TRAFFIC, campaign.value_per_click)
    market, found = _fitted(unit, campaign, campaign.value_per_click, setting)
    return replace(market, volume=unit.volume * rounded(clicks * campaign.n_subcampaigns / found.clicks))


def dense(rng: Rng, campaign: Campaign, traffic: Traffic = USUAL_TRAFFIC) -> KeywordMarket:
    setting = draw_setting(rng)
    unit = _keywords(rng, campaign, 0.5, traffic, campaign.value_per_click)
    return _fitted(unit, campaign, campaign.value_per_click, setting)[0]


def bursts(rng: Rng, campaign: Campaign, spread: float) -> KeywordMarket:
    """A subcampaign's day has an sd of `spread` times its mean, besides a shock that all share."""
    return dense(rng, campaign, Traffic(np.ones(7), 0.35 * spread, 0.3, spread**-2))


def selling(rng: Rng, campaign: Campaign, mean_lag: float, seasonal: bool = False) -> KeywordMarket:
    """Neither the advertiser's guess at a click's value nor the past's bids are near right, so only the sales tell."""
    setting = draw_setting(rng)
    if not seasonal:
        setting = setting._replace(budgets=min(setting.budgets, 1 / setting.budgets))  # the floor binds
    count = campaign.n_subcampaigns
    values = campaign.value_per_click * log_uniform(rng, 0.5, 2) * rng.lognormal(0, 0.4, count)
    market, found = _fitted(_keywords(rng, campaign, 0.5, USUAL_TRAFFIC, values), campaign, values, setting)
    size = values.mean() / SALES_PER_CLICK
    lag = (mean_lag / (1 + mean_lag)) ** np.arange(120)
    level = np.median(found.bids[found.bids > 0]) * log_uniform(rng, 0.4, 1.8)
    analyst = Tinkerer(level * rng.lognormal(0, 0.3, count), np.full(count, 1 / 15))
    market = replace(market, sales=Sales((values / size).clip(max=1), size, 0.6, lag / lag.sum()), analyst=analyst)
    if not seasonal:
        return market
    payday = int(rng.integers(30))
    return replace(market, season=draw_season(rng, int(rng.integers(7)), payday, payday + int(rng.integers(3, 23))))
