"""Markets in which timing pays: weekends, a payday and a sale week move searches, prices and sales."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.keywords import SECOND_PRICE, KeywordMarket, Sales, Season, Traffic
from safebid_gym.scenarios.accounts import DISPERSION, rivals, search_keywords
from safebid_gym.scenarios.analysts import Tinkerer
from safebid_gym.scenarios.scenario import Scenario, optimum_of

MONTH = 30
MONTHS: dict[str, Any] = {"days": 3 * MONTH, "past_days": 3 * MONTH, "period": MONTH, "daily_cap": 4.0}
TRAFFIC = Traffic(weekdays=np.ones(7), shock_sd=0.08, shock_memory=0.43, dispersion=DISPERSION)
# Each multiplies searches, rivals' bids and sales per click.
WEEKEND = (0.8, 1.0, 0.6)
PAYDAY = (1.3, 1.1, 1.5)
SALE = (1.5, 1.2, 2.1)
PAYDAY_DAYS = 3
SALE_DAYS = 7


def seasonal(name: str) -> Scenario:
    """Ad groups in second-price auctions under monthly limits, in which timing pays.

    The budget binds. The daily cap is 4 budgets, so that it does not hide the gain. Values must be learned, from about
    150 sales a day that are known at once. The past's bids took no notice of the calendar.

    Three events repeat. They are our own invention, and each market feels them up to 15% more or less, in logs. All
    markets share one calendar: day 1 is a Monday and a payday, and the sale starts on day 18.

    | event | when | searches | rivals' bids | sales per click |
    | --- | --- | --- | --- | --- |
    | the weekend | two days in seven | × 0.8 | | × 0.6 |
    | payday | three days a month | × 1.3 | × 1.1 | × 1.5 |
    | the sale week | seven days a month | × 1.5 | × 1.2 | × 2.1 |
    """
    values = np.linspace(2.4, 6.0, 6).round(2)
    campaign = Campaign([np.arange(201) / 25] * 6, 3.0, 1000.0, value_per_click=values, values_known=False, **MONTHS)
    return Scenario(campaign, partial(_ad_groups, campaign=campaign), name)


def seasonal_account(name: str) -> Scenario:
    """Like `seasonal`, for keywords that are priced as in `account`. Either limit may bind.

    Each market draws its own dates, so they can be learned only from its past. There are about 55 sales a day, of which
    30% come up to four days late.
    """
    campaign = Campaign([np.arange(101) / 12.5] * 40, 4.0, 400.0, value_per_click=3.5, values_known=False, **MONTHS)
    return Scenario(campaign, partial(_account, campaign=campaign), name)


def draw_season(rng: np.random.Generator, saturday: int, payday: int, sale: int) -> Season:
    """The events begin on these days of the week and of the month, from 0. Each market feels them more or less."""
    days = np.arange(7 * MONTH)
    events = (
        ((days - saturday) % 7 < 2, WEEKEND),
        ((days - payday) % MONTH < PAYDAY_DAYS, PAYDAY),
        ((days - sale) % MONTH < SALE_DAYS, SALE),
    )
    factors = np.ones((3, len(days)))
    for when, effect in events:
        factors[:, when] *= np.array(effect)[:, None] ** rng.uniform(0.85, 1.15)
    return Season(*(factors / factors.mean(axis=1, keepdims=True)))


def _ad_groups(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    """A market of `seasonal`. All have one calendar, so that a policy can learn it across markets."""
    count = campaign.n_subcampaigns
    values = campaign.value_per_click * rng.lognormal(0, 0.1, count)
    size = 25.0
    market = KeywordMarket(
        volume=rng.lognormal(0, 0.5, count),
        rival_median=values * rng.uniform(0.3, 0.5, count),
        rival_spread=rng.uniform(0.6, 0.9, count),
        pricing=np.full(count, SECOND_PRICE),
        markup=np.ones(count),
        price_noise=0.1,
        traffic=TRAFFIC,
        sales=Sales(values / size, size, size_spread=0.5, lag=np.ones(1)),
        season=draw_season(rng, saturday=5, payday=0, sale=17),
    )
    return _with_past(rng, campaign, market, budgets=rng.uniform(2.0, 3.0))


def _account(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    values = campaign.value_per_click * rng.lognormal(0, 0.2) * rng.lognormal(0, 0.4, campaign.n_subcampaigns)
    size = 30.0
    payday = int(rng.integers(MONTH))
    sale = payday + int(rng.integers(PAYDAY_DAYS, MONTH - SALE_DAYS))
    market = search_keywords(rng, rivals(values, 0.35))
    market = replace(
        market,
        volume=market.volume**0.7,
        traffic=TRAFFIC,
        sales=Sales(values / size, size, size_spread=0.5, lag=np.array([0.7, 0.15, 0.08, 0.05, 0.02])),
        season=draw_season(rng, int(rng.integers(7)), payday, sale),
    )
    return _with_past(rng, campaign, market, budgets=rng.uniform(0.7, 2.0))


def _with_past(rng: np.random.Generator, campaign: Campaign, market: KeywordMarket, budgets: float) -> KeywordMarket:
    """Sized so that, with the floor alone, an ordinary day's best bids would spend so many `budgets`.

    The past's bids are near an ordinary day's best, and take no notice of the calendar.
    """
    values = market.values(campaign)

    def ordinary_day(volume: Floats) -> Floats:
        return volume[:, None] * market.per_search(campaign.bid_table)

    unbounded = optimum_of(campaign.replace(budget=1e12), ordinary_day(market.volume), values)
    # Rounded, so that the market does not hang on the last digits of a solve.
    volume = market.volume * float(f"{budgets * campaign.budget / unbounded.spend:.2g}")
    best_bids = campaign.bids_of(optimum_of(campaign, ordinary_day(volume), values).choice)
    level = best_bids @ volume / (values @ volume)
    first_bids = level * values * rng.lognormal(-0.1, 0.2, len(values))
    return replace(market, volume=volume, analyst=Tinkerer(first_bids, np.full(len(values), 1 / 15)))
