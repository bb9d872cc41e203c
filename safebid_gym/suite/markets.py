"""The suite's markets, each with one difficulty turned to a level. They are frozen: a change needs a new version."""

import math
from dataclasses import replace

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.markets import AuctionMarket, TableMarket
from safebid_gym.markets.keywords import KeywordMarket
from safebid_gym.markets.table import noise_at
from safebid_gym.scenarios import accounts, paper, shapes
from safebid_gym.scenarios.auctions import draw_auction
from safebid_gym.scenarios.scenario import optimum_of
from safebid_gym.solver import solve

Rng = np.random.Generator


def papers(rng: Rng, campaign: Campaign, budget_binds: bool) -> TableMarket:
    """A new market of the paper's family, in which the one limit binds or the other."""
    while True:
        market = paper.draw_market(rng)
        clicks, spend = market.expected(campaign, 0)
        unlimited = solve(clicks, spend, math.inf, campaign.min_roi)
        if unlimited is not None and (unlimited.spend > campaign.budget) == budget_binds:
            return market


def noisy(rng: Rng, campaign: Campaign, snr_db: float) -> TableMarket:
    clicks, spend = shapes.draw_shaped(rng, campaign, shapes.SHAPES["s-shaped"]).expected(campaign, 0)
    return TableMarket(clicks, spend, noise_at(clicks, snr_db), noise_at(spend, snr_db))


def tight(rng: Rng, campaign: Campaign, reach: float) -> AuctionMarket:
    """Rivals so high that the ROI floor allows only about `reach` of what the top bids would spend."""
    market = draw_auction(rng, campaign)
    options = []
    for dearer in np.geomspace(0.5, 4, 60):
        tried = AuctionMarket(market.searches, market.click_rate, dearer * market.rival_median, market.rival_spread)
        clicks, spend = tried.expected(campaign, 0)
        best = solve(campaign.value_per_click[:, None] * clicks, spend, math.inf, campaign.min_roi, gap=1e-4)
        if best is not None and best.spend > 0:
            options.append((abs(math.log(best.spend / spend[:, -1].sum() / reach)), best.spend, tried))
    _, spent, chosen = min(options, key=lambda option: option[0])
    # Half the budget, so that the floor alone binds. Rounded, so as not to hang on the last digits of a solve.
    volume = float(f"{campaign.budget / 2 / spent:.2g}")
    return AuctionMarket(volume * chosen.searches, chosen.click_rate, chosen.rival_median, chosen.rival_spread)


def stepped(rng: Rng, campaign: Campaign, steps: int) -> TableMarket:
    """Each subcampaign's clicks come in so many blocks, each won all at once. One block is a cliff."""

    def curves(rng: Rng, campaign: Campaign) -> Floats:
        shape, bids = (campaign.n_subcampaigns, 1, steps), campaign.bid_table[..., None]
        prices = rng.uniform(0.05, 0.9, shape) * bids[:, -1:]
        clicks = (bids >= prices) * rng.gamma(2.0, size=shape)
        return np.array([clicks.sum(axis=-1), (clicks * prices).sum(axis=-1)])

    while True:  # every cliff can cost more than the budget, and a share of nothing has no meaning
        market = shapes.draw_shaped(rng, campaign, curves)
        if optimum_of(campaign, market.expected(campaign, 0), campaign.value_per_click).revenue > 0:
            return market


def drifting(rng: Rng, campaign: Campaign, drift: float) -> AuctionMarket:
    market, count = draw_auction(rng, campaign), campaign.n_subcampaigns
    waves = {"drift_days": rng.uniform(60, 180, count), "drift_phase": rng.random(count)}
    return AuctionMarket(
        market.searches, market.click_rate, market.rival_median, market.rival_spread, drift=drift, **waves
    )


def keywords(rng: Rng, campaign: Campaign) -> KeywordMarket:
    """As in `long-tail`. The budget sets the volume, and so how sparse the clicks are."""
    return accounts.sized(rng, campaign, accounts.draw_long_tail)


def selling_late(rng: Rng, campaign: Campaign, mean_lag: float) -> KeywordMarket:
    """As in `account`, with one sale in twenty clicks, known after a geometric number of days."""

    def draw(rng: Rng, campaign: Campaign) -> KeywordMarket:
        lag = (mean_lag / (1 + mean_lag)) ** np.arange(120)
        sales = accounts.draw_sales(rng, campaign, rate=0.05, size_spread=0.6)._replace(lag=lag / lag.sum())
        return replace(accounts.search_keywords(rng, accounts.rivals(sales.rate * sales.size, 0.3)), sales=sales)

    return accounts.with_past(rng, campaign, draw, reacts=False)
