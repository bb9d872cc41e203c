"""A wide generator of markets, on which our agents are tuned and ablated. It shares no market with the suite.

A kind fixes what makes a market hard. Every draw has its own size, currency, limits, grid and top bid.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import stress
from benchmarks.stress import Family
from safebid_gym import AuctionMarket, Campaign, Scenario, TableMarket, solve
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.keywords import KeywordMarket, Sales, Traffic
from safebid_gym.markets.table import noise_at
from safebid_gym.scenarios import accounts, shocks
from safebid_gym.scenarios.sizing import volume_factor

Rng = np.random.Generator
Drawn = Scenario | None  # None where the limits leave next to nothing to earn
DAYS = 57


def _grid(rng: Rng, top: float) -> Floats:
    return np.linspace(0, top, rng.integers(80, 250))


def _with_normal_noise(rng: Rng, campaign: Campaign, tables: Floats, snr_db: tuple[float, float]) -> Drawn:
    factor = volume_factor(rng, campaign, tables, least_spend=0.08)
    if factor is None:
        return None
    clicks, spend = tables * factor
    if not ((spend > 0) & (spend < campaign.budget / 2)).any():
        return None
    decibels = rng.uniform(*snr_db) + rng.uniform(-2, 2, len(clicks))
    return Scenario(campaign, TableMarket(clicks, spend, noise_at(clicks, decibels), noise_at(spend, decibels)))


def saturating(rng: Rng) -> Drawn:
    """Clicks and spend level off, each at its own pace. Some subcampaigns miss the floor at any bid."""
    count = rng.integers(3, 9)
    top = float(log_uniform(rng, 0.1, 100))
    grid = _grid(rng, top)
    spend_knee = rng.uniform(0.1, 0.6, (count, 1))
    click_knee = rng.uniform(0.1, spend_knee)
    clicks = rng.uniform(1, 2, (count, 1)) * -np.expm1(-grid / top / click_knee)
    spend = rng.uniform(1, 2, (count, 1)) * -np.expm1(-grid / top / spend_knee) * top * rng.uniform(0.03, 0.3)
    value = top * rng.uniform(0.3, 3)
    floor = value * clicks[:, -1].sum() / spend[:, -1].sum() * rng.uniform(1.3, 1.9)
    campaign = Campaign([grid] * count, floor, top * float(log_uniform(rng, 30, 300)), DAYS, value)
    return _with_normal_noise(rng, campaign, np.array([clicks, spend]), (28, 38))


def tabled(rng: Rng, curve: Callable[[Rng, Floats], Floats], snr_db: tuple[float, float]) -> Drawn:
    """Curves seen with normal noise. Dearer clicks come at higher bids, but a price is not a bid."""
    count = int(rng.integers(3, 9))
    top = float(log_uniform(rng, 0.1, 100))
    grid = _grid(rng, top)
    won = curve(rng, np.tile(grid / top, (count, 1))) * rng.uniform(1, 3, (count, 1)) * (grid > 0)
    paid = np.cumsum(np.diff(won, prepend=0) * grid, axis=1) * log_uniform(rng, 0.1, 0.7)
    floor = float(log_uniform(rng, 1, 15))
    value = floor * rng.uniform(0.55, 0.9) * paid[:, -1].sum() / won[:, -1].sum()
    campaign = Campaign([grid] * count, floor, top * float(log_uniform(rng, 30, 300)), DAYS, value)
    return _with_normal_noise(rng, campaign, np.array([won, paid]), snr_db)


def _s_curves(rng: Rng, shares: Floats) -> Floats:
    each = (len(shares), 1)
    return 1 / (1 + (rng.uniform(0.08, 0.5, each) / shares.clip(1e-9)) ** rng.uniform(2, 6, each))


def _stairs(rng: Rng, shares: Floats) -> Floats:
    each = (len(shares), 1, round(float(log_uniform(rng, 1, 12))))
    return ((shares[..., None] >= rng.uniform(0.03, 0.95, each)) * rng.gamma(2.0, size=each)).mean(axis=-1)


def auctions(rng: Rng, dearness: tuple[float, float] = (1.0, 2.0), drifts: bool = False) -> Drawn:
    """Dense second-price auctions. `dearness` is the range of the rivals' median, in break-even bids."""
    count = round(float(log_uniform(rng, 2, 12 if drifts else 30)))
    price = float(log_uniform(rng, 0.05, 50))
    floor = float(log_uniform(rng, 1, 10))
    values = floor * price * rng.lognormal(0, 0.3, count)
    grid = _grid(rng, price * rng.uniform(3, 7))
    campaign = Campaign([grid] * count, floor, count * price * float(log_uniform(rng, 60, 500)), DAYS, values)
    searches = rng.lognormal(0, 0.6, count)
    rivals = values / floor * rng.uniform(*dearness, count), rng.uniform(0.3, 0.9, count)
    factor = volume_factor(rng, campaign, AuctionMarket(searches, 1.0, *rivals).expected(campaign, 0), least_spend=0.02)
    if factor is None:
        return None
    waves = {"drift_days": rng.uniform(50, 200, count), "drift_phase": rng.random(count)}
    drift = log_uniform(rng, 0.12, 0.7) * drifts
    return Scenario(campaign, AuctionMarket(searches * factor, 1.0, *rivals, drift=drift, **waves))


def _keyword_campaign(rng: Rng, clicks_each: tuple[float, float]) -> Campaign:
    count = rng.integers(25, 70)
    price = float(log_uniform(rng, 0.05, 50))
    floor = rng.uniform(3, 5)
    values = floor * price * rng.lognormal(0, 0.5, count)
    budget = count * price * float(log_uniform(rng, *clicks_each))
    return Campaign([np.linspace(0, price * rng.uniform(3, 6), 81)] * count, floor, budget, DAYS, values)


def sparse(rng: Rng) -> Drawn:
    campaign = _keyword_campaign(rng, (0.25, 3))
    return Scenario(campaign, accounts.sized(rng, campaign, accounts.draw_long_tail))


def late(rng: Rng) -> Drawn:
    """Values must be learned from late sales, after a past."""

    def draw(rng: Rng, campaign: Campaign) -> KeywordMarket:
        sales = accounts.draw_sales(rng, campaign, float(log_uniform(rng, 0.02, 0.12)), rng.uniform(0.4, 1.2))
        return replace(accounts.search_keywords(rng, accounts.rivals(sales.rate * sales.size, 0.3)), sales=sales)

    campaign = _keyword_campaign(rng, (2, 10))
    guess = campaign.value_per_click.mean()
    campaign = campaign.replace(value_per_click=guess, values_known=False, past_days=int(rng.integers(20, 70)))
    return Scenario(campaign, accounts.with_past(rng, campaign, draw, reacts=bool(rng.random() < 0.3)))


def bursty(rng: Rng) -> Drawn:
    """Skewed days, in part shared. The budget may bind far below the bids that break even."""
    count = round(float(log_uniform(rng, 3, 20)))
    price = float(log_uniform(rng, 0.05, 50))
    floor = float(log_uniform(rng, 1, 6))
    grid = _grid(rng, price * rng.uniform(2, 5))
    budget = price * float(log_uniform(rng, 30, 300))
    campaign = Campaign([grid] * count, floor, budget, DAYS, floor * price * rng.lognormal(0, 0.15, count))
    traffic = Traffic(np.ones(7), rng.uniform(0.2, 0.6), rng.uniform(0, 0.6), float(log_uniform(rng, 0.4, 3)))
    rivals = price * rng.uniform(0.8, 1.8) * rng.lognormal(0, 0.15, count), np.full(count, rng.uniform(0.25, 0.7))
    market = KeywordMarket(rng.lognormal(0, 0.4, count), *rivals, np.zeros(count, int), np.ones(count), 0.1, traffic)
    clicks, spend = market.expected(campaign, 0)
    best = solve(campaign.value_per_click[:, None] * clicks, spend, np.inf, floor, gap=1e-4)
    if best is None or best.spend == 0:
        return None
    return Scenario(campaign, replace(market, volume=market.volume * log_uniform(rng, 0.6, 12) * budget / best.spend))


def bunched(rng: Rng) -> Drawn:
    """Rivals within a narrow band, anywhere below the bids that break even. Winning all costs several budgets."""
    count = round(float(log_uniform(rng, 8, 40)))
    top = float(log_uniform(rng, 0.1, 100))
    floor = rng.uniform(1, 4)
    values = floor * top * rng.uniform(0.4, 1.2) * rng.lognormal(0, 0.15, count)
    campaign = Campaign([_grid(rng, top)] * count, floor, top * float(log_uniform(rng, 100, 600)), DAYS, values)
    rivals = top * log_uniform(rng, 0.04, 0.5) * rng.lognormal(0, 0.1, count)
    searches = rng.lognormal(0, 0.4, count)
    searches *= rng.uniform(2, 5) * campaign.budget / (searches @ rivals)
    return Scenario(campaign, AuctionMarket(searches, 1.0, rivals, log_uniform(rng, 0.08, 0.3)))


def wild(rng: Rng) -> Drawn:
    """The stress markets' tuning families, of at most 60 subcampaigns."""
    curve = (stress.auctions, stress.concave, stress.steps, stress.any_smooth)[rng.integers(4)]
    bids = (6, 15) if rng.random() < 0.2 else (60, 200)
    family = Family(curve, float(log_uniform(rng, 0.05, 0.8)), float(log_uniform(rng, 0.02, 0.3)), bids)
    return stress.draw_scenario(rng, family, most_subcampaigns=60)


def shocked(rng: Rng) -> Drawn:
    """Dense keywords, in a market that changes once or twice. A third must learn their values, which may change too."""
    count = round(float(log_uniform(rng, 3, 25)))
    price = float(log_uniform(rng, 0.05, 50))
    floor = float(log_uniform(rng, 1, 10))
    values = floor * price * rng.lognormal(0, 0.3, count)
    known = bool(rng.random() < 2 / 3)
    budget = price * float(log_uniform(rng, 300, 3000))
    grid = _grid(rng, price * rng.uniform(3, 7))
    campaign = Campaign([grid] * count, floor, budget, DAYS, values, values_known=known)
    size = values.max() * rng.uniform(2, 8)

    def draw(rng: Rng, campaign: Campaign) -> KeywordMarket:
        rivals = values / floor * rng.uniform(0.9, 1.8, count), rng.uniform(0.3, 0.8, count)
        traffic = Traffic(np.ones(7), rng.uniform(0, 0.1), 0.4, float(log_uniform(rng, 20, 1000)))
        sales = None if known else Sales(values / size, size, 0.5, np.array([0.7, 0.2, 0.1]))
        pricing = rng.choice(3, count, p=[0.7, 0.15, 0.15])
        return KeywordMarket(rng.lognormal(0, 0.5, count), *rivals, pricing, np.ones(count), 0.1, traffic, sales)

    kinds = [kind for kind in shocks.KINDS if not known or kind[0] != "sales"]
    changes = [shocks.draw_change(rng, *kinds[rng.integers(len(kinds))]) for _ in range(rng.integers(1, 3))]
    changes[0] = changes[0]._replace(first_day=int(rng.integers(40)))
    return Scenario(campaign, shocks.changed(accounts.sized(rng, campaign, draw), *changes))


def coarse(rng: Rng, subcampaigns: tuple[int, int] = (2, 10), bids: tuple[int, int] = (3, 9)) -> Drawn:
    """Auctions with a few bids to choose from, each 1.4 to 2.5 times the one before; or many, on an even grid."""
    count = int(rng.integers(subcampaigns[0], subcampaigns[1] + 1))
    price = float(log_uniform(rng, 0.05, 50))
    floor = float(log_uniform(rng, 1, 10))
    values = floor * price * rng.lognormal(0, 0.3, count)
    top = price * rng.uniform(2, 6)
    steps = int(rng.integers(*bids))
    grid = np.linspace(0, top, steps) if steps > 10 else np.append(0, top / rng.uniform(1.4, 2.5) ** np.r_[steps:0:-1])
    campaign = Campaign([grid] * count, floor, count * price * float(log_uniform(rng, 30, 500)), DAYS, values)
    rivals = values / floor * log_uniform(rng, 0.3, 2) * rng.lognormal(0, 0.2, count), rng.uniform(0.3, 1.0, count)
    searches = rng.lognormal(0, 0.5, count)
    factor = volume_factor(rng, campaign, AuctionMarket(searches, 1.0, *rivals).expected(campaign, 0), least_spend=0.02)
    if factor is None:
        return None
    market = AuctionMarket(searches * factor * log_uniform(rng, 1, 3), 1.0, *rivals)
    spend = market.expected(campaign, 0)[1]
    return Scenario(campaign, market) if spend[:, 1].sum() < campaign.budget / 2 else None


KINDS: dict[str, Callable[[Rng], Drawn]] = {
    "saturating": saturating,
    "noisy": partial(tabled, curve=_s_curves, snr_db=(8, 32)),
    "auctions": auctions,
    "dear": partial(auctions, dearness=(2.0, 4.0)),
    "stairs": partial(tabled, curve=_stairs, snr_db=(28, 38)),
    "drifting": partial(auctions, drifts=True),
    "sparse": sparse,
    "late": late,
    "bursty": bursty,
    "wild": wild,
    "bunched": bunched,
    "shocked": shocked,
    "coarse": coarse,
    "tiny": partial(coarse, subcampaigns=(1, 3), bids=(3, 80)),
}


def tuning_scenario(kind: str, seed: int) -> Scenario:
    rng = np.random.default_rng([seed, 1000 + list(KINDS).index(kind)])
    while (scenario := KINDS[kind](rng)) is None:
        pass
    return replace(scenario, name=f"{kind}-{seed}")
