"""Markets like real accounts. Their figures follow three public accounts, and were fixed before any agent was tuned."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.keywords import Drift, KeywordMarket, Sales, Traffic
from safebid_gym.scenarios.analysts import Reactor, Tinkerer
from safebid_gym.scenarios.scenario import Scenario, optimum_of
from safebid_gym.scenarios.sizing import volume_factor

DAYS = 63  # nine weeks
WEEKDAYS = np.array([1.12, 1.05, 1.04, 1.02, 0.87, 0.90, 1.0])
DISPERSION = 12.0
VALUE_SPREAD = 0.6  # the sd of the log of keywords' values per click
UNTOUCHED = 0.4  # the share of keywords whose bids nobody changes
LEAST_SPEND = 0.01  # of the top bids' spend: under first pricing that is many budgets
MOST_TOP_ROI = 0.85  # of the floor: otherwise bidding the top everywhere is nearly right

Draw = Callable[[np.random.Generator, Campaign], KeywordMarket]


def long_tail(name: str, *, subcampaigns: int = 120) -> Scenario:
    """A search account with about 120 clicks a day, in which four keywords of five get under one.

    Like the next two, it follows three public accounts (two Amazon, one Google), and was fixed before any agent was
    tuned. The log of the keywords' volumes has an sd of 1.7, and daily searches are negative binomial with a shape of
    12. Weekdays move them by 0.87 to 1.12. So does a common shock, with a log sd of 0.18 and a correlation of 0.43 from
    day to day.

    Each keyword pays a second price, a first price, or the price of one of three positions, in a mix that is drawn too.
    Rivals have a log spread of 0.4 to 0.8, which gives clicks an elasticity of about 1.3. A click's value is known, and
    is 1.5 to 8.
    """
    values = np.geomspace(1.5, 8.0, subcampaigns).round(2)
    campaign = Campaign([np.arange(101) / 25] * subcampaigns, 4.0, subcampaigns, DAYS, values)
    return Scenario(campaign, partial(sized, campaign=campaign, draw=draw_long_tail), name)


def account(name: str, *, subcampaigns: int = 120) -> Scenario:
    """`long-tail` with a past, and with values to learn from rare, late sales.

    The advertiser guesses 3.5 a click. True values differ from that by a log sd of 0.2, and between keywords by 0.6.
    There are 0.012 to 0.14 sales per click, and a sale's sd is 0.37 to 2.6 times its mean. About half the sales are
    known on their click's day, and the rest within 30 days. In the past, three fifths of the bids changed about
    monthly, by a median of 12%.
    """
    campaign = Campaign(
        [np.arange(101) / 25] * subcampaigns, 4.0, subcampaigns, DAYS, 3.5, values_known=False, past_days=90
    )
    return Scenario(campaign, partial(with_past, campaign=campaign, draw=_account, reacts=False), name)


def marketplace(name: str, *, subcampaigns: int = 1000) -> Scenario:
    """Like `account`, for a seller on a marketplace: about 90 clicks a day, and 99% of targets under one.

    The log of their volumes has an sd of 1.9. Each drifts in two waves of 0.3, and all in one of 0.1, over 40 to 200
    days. There are no weekdays, and the common shock has a log sd of 0.15 and a correlation of 0.63. Rivals have a log
    spread of 0.2 to 0.35, so clicks have an elasticity of about 3.6. On 70% of clicked days a click costs more than its
    bid, by a median of 1.24 times.

    The advertiser guesses 1.5 a click. There are 0.14 sales per click, and a sale's sd is 0.37 times its mean. In the
    past, three fifths of the bids changed twice a month: up after a week without a click or above the floor, and else
    down. The optimum is proven only to within 1e-4.
    """
    campaign = Campaign(
        [np.arange(101) / 100] * subcampaigns,
        3.0,
        60 * subcampaigns / 1000,
        DAYS,
        1.5,
        values_known=False,
        past_days=30,
    )
    return Scenario(campaign, partial(with_past, campaign=campaign, draw=_marketplace, reacts=True), name)


def sized(rng: np.random.Generator, campaign: Campaign, draw: Draw) -> KeywordMarket:
    while True:
        market = draw(rng, campaign)
        expected, values = market.expected(campaign, 0), market.values(campaign)
        factor = volume_factor(rng, campaign, expected, values, LEAST_SPEND)
        top_roi = values @ expected[0, :, -1] / expected[1, :, -1].sum()
        if factor is not None and top_roi < MOST_TOP_ROI * campaign.min_roi:
            return market.scaled(factor)


def search_keywords(rng: np.random.Generator, usual_rivals: Floats) -> KeywordMarket:
    count = len(usual_rivals)
    return KeywordMarket(
        volume=rng.lognormal(0, 1.7, count),
        rival_median=usual_rivals * rng.lognormal(0, 0.2) * rng.lognormal(0, 0.35, count),
        rival_spread=rng.uniform(0.4, 0.8, count),
        pricing=rng.choice(3, count, p=rng.dirichlet([2, 2, 2])),
        markup=np.ones(count),
        price_noise=0.0,
        traffic=Traffic(np.roll(WEEKDAYS, rng.integers(7)), 0.18, 0.43, DISPERSION),
    )


def draw_long_tail(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    return search_keywords(rng, rivals(campaign.value_per_click, 0.3))


def _account(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    sales = draw_sales(rng, campaign, rate=log_uniform(rng, 0.012, 0.14), size_spread=log_uniform(rng, 0.37, 2.6))
    return replace(search_keywords(rng, rivals(sales.rate * sales.size, 0.3)), sales=sales)


def _marketplace(rng: np.random.Generator, campaign: Campaign) -> KeywordMarket:
    count, sales = campaign.n_subcampaigns, draw_sales(rng, campaign, rate=0.14, size_spread=0.37)
    # Two waves of each target's own, and one that all share.
    height = np.array([[0.3], [0.3], [0.1]]) * np.ones(count)
    days, phase = rng.uniform(40, 200, (3, count)), rng.random((3, count))
    days[2], phase[2] = days[2, 0], phase[2, 0]
    return KeywordMarket(
        volume=rng.lognormal(0, 1.9, count),
        rival_median=rivals(sales.rate * sales.size, 0.35) * rng.lognormal(0, 0.1) * rng.lognormal(0, 0.2, count),
        rival_spread=rng.uniform(0.2, 0.35, count),
        pricing=rng.choice(3, count, p=rng.dirichlet([6, 3, 1])),
        markup=rng.lognormal(np.log(1.5), 0.2, count),
        price_noise=0.3,
        traffic=Traffic(np.ones(7), 0.15, 0.63, DISPERSION),
        sales=sales,
        drift=Drift(height, days, phase),
    )


def rivals(values: Floats, share: float) -> Floats:
    """The rivals' usual bids. They sell much the same, so these follow a click's value: halfway, in logs."""
    return share * np.sqrt(values * np.median(values))


def draw_sales(rng: np.random.Generator, campaign: Campaign, rate: float, size_spread: float) -> Sales:
    """The advertiser's guess is off by a fifth or so. About half the sales are known within a day, all within 30."""
    rates = rate * rng.lognormal(-(VALUE_SPREAD**2) / 2, VALUE_SPREAD, campaign.n_subcampaigns)
    size = campaign.value_per_click[0] * rng.lognormal(0, 0.2) / rate
    prompt, later = rng.uniform(0.4, 0.6), np.exp(-np.arange(1, 31) / rng.uniform(5, 15))
    return Sales(rates.clip(max=1), size, size_spread, np.append(prompt, (1 - prompt) * later / later.sum()))


def with_past(rng: np.random.Generator, campaign: Campaign, draw: Draw, reacts: bool) -> KeywordMarket:
    """The analyst has a rough idea of values and prices, and began by spending 70 to 110% of what the optimum does."""
    market, count = sized(rng, campaign, draw), campaign.n_subcampaigns
    values = market.values(campaign)
    pattern = np.sqrt(values * market.rival_median) * rng.lognormal(0, 0.15 if reacts else 0.3, count)
    target = rng.uniform(0.7, 1.1) * optimum_of(campaign, market.expected(campaign, 0), values).spend
    candidates = np.minimum(pattern[:, None] * np.geomspace(0.05, 2, 80), campaign.bid_table[:, -1:])
    first_bids = candidates[:, np.abs(market.volume_on(0) @ market.per_search(candidates)[1] - target).argmin()]
    attention = (rng.random(count) > UNTOUCHED) / (15 if reacts else 30)
    analyst = Reactor(first_bids, attention, campaign.min_roi) if reacts else Tinkerer(first_bids, attention)
    return replace(market, analyst=analyst)
