"""Keywords as real accounts have them: sparse, noisy together, priced in several ways, and selling late."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Episode, Market
from safebid_gym.markets.days import counted_days

SECOND_PRICE, FIRST_PRICE, POSITIONS = range(3)
# Per kind of pricing and slot, lowest slot first: its price against the rival's bid, and its share of the clicks.
SLOT_PRICES = np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 1.0], [0.6, 1.0, 1.6]])
SLOT_CLICKS = np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 1.0], [0.3, 0.6, 1.0]])


class Traffic(NamedTuple):
    """How a day strays from the average one. Every factor has a mean of 1."""

    weekdays: Floats  # (7,), from the first day played
    shock_sd: float  # of the log of a factor common to all keywords,
    shock_memory: float  # and its correlation with the day before
    dispersion: float  # the shape of a gamma factor per keyword and day


class Sales(NamedTuple):
    rate: Floats  # per click, (keywords,)
    size: float  # a sale's mean value
    size_spread: float  # its sd over its mean; it is log-normal
    lag: Floats  # the chance of becoming known 0, 1, 2... days after the click


class Drift(NamedTuple):
    """The log of each keyword's volume moves by a sum of waves. Each is (waves, keywords)."""

    height: Floats
    days: Floats
    phase: Floats


class Season(NamedTuple):
    """Factors for each day of a cycle that repeats, from the first day played. Unlike `Traffic`, they are expected."""

    searches: Floats
    prices: Floats  # of the rivals' bids
    sales: Floats  # per click

    def on(self, day: int) -> "Season":
        """That day's factors on searches, on rivals' bids and on sales per click."""
        return Season(*(factors[day % len(factors)] for factors in self))


NO_SEASON = Season(np.ones(1), np.ones(1), np.ones(1))

Analyst = Callable[[np.random.Generator, list[Floats]], Floats]  # the past days, as `play` gave them, to the next bids


@dataclass(frozen=True, eq=False)
class KeywordMarket(Market):
    """A search that would be clicked in the top slot meets a log-normal rival. Arrays are (keywords,).

    The bid takes the best slot whose price it beats. A click costs that price, or under first pricing the bid, times
    the keyword's `markup` and a log-normal factor of its own.
    """

    volume: Floats  # clicks on an average day in the top slot
    rival_median: Floats
    rival_spread: Floats
    pricing: Ints
    markup: Floats
    price_noise: float  # the sd of that factor's log
    traffic: Traffic
    sales: Sales | None = None
    drift: Drift | None = None
    analyst: Analyst | None = None  # who bid in the past
    season: Season = NO_SEASON

    def __post_init__(self) -> None:
        drifts = self.drift is not None or len(self.season.searches) > 1
        vars(self).update(n_subcampaigns=len(self.volume), drifts=drifts)

    def check(self, campaign: Campaign) -> None:
        self.check_size(campaign)
        if campaign.values_known != (self.sales is None) or bool(campaign.past_days) != (self.analyst is not None):
            raise SafeBidError("the campaign's values_known and past_days must be as its scenario has them")

    def values(self, campaign: Campaign) -> Floats:
        return campaign.value_per_click if self.sales is None else self.sales.rate * self.sales.size

    def values_on(self, campaign: Campaign, day: int) -> Floats:
        return self.values(campaign) * self.season.on(day).sales

    def volume_on(self, day: int) -> Floats:
        volume = self.volume * self.season.on(day).searches
        if self.drift is None:
            return volume
        height, days, phase = self.drift
        return volume * np.exp((height * np.sin(2 * np.pi * (day / days + phase))).sum(axis=0))

    def expected(self, campaign: Campaign, day: int) -> Floats:
        return self.volume_on(day)[:, None] * self._per_search(campaign, float(self.season.on(day).prices))

    def start(self, rng: np.random.Generator, campaign: Campaign) -> Episode:
        return Trading(self, rng, campaign)

    def scaled(self, factor: float) -> "KeywordMarket":
        """With so many times the searches. What one search brings is not worked out again."""
        market = replace(self, volume=self.volume * factor)
        vars(market).update({key: value for key, value in vars(self).items() if key in ("_asked", "_tables")})
        return market

    def _per_search(self, campaign: Campaign, prices: float) -> Floats:
        """Kept for the campaign and prices last asked about, since a drifting market is asked daily."""
        if vars(self).get("_asked") != (campaign, prices):
            tables = self.per_search(campaign.bid_table / prices)
            tables[1] *= prices
            vars(self).update(_asked=(campaign, prices), _tables=tables)
        return vars(self)["_tables"]

    def possible_days(
        self, rng: np.random.Generator, campaign: Campaign, action: Ints, day: int, outcomes: Floats
    ) -> Floats:
        bids = campaign.bids_of(action)[:, None] / self.season.on(day).prices
        won, paid, squared = self._price_moments(bids, (0, 1, 2))[..., 0]
        price_variance = ratio(squared * won, paid**2) * np.exp(self.price_noise**2) - 1
        clicks = self.volume_on(day) * won
        return counted_days(rng, clicks, outcomes, price_variance, self.traffic.shock_sd, self.traffic.dispersion)

    def per_search(self, bids: Floats) -> Floats:
        """Expected clicks and spend of one search, at `bids` of shape (keywords, any)."""
        clicks, spend = self._price_moments(bids, (0, 1))
        return np.array([clicks, spend * self.markup[:, None]])

    def _price_moments(self, bids: Floats, powers: tuple[int, ...]) -> Floats:
        """For each power, the expected price to that power of one search's click, before the markup; 0 without one."""
        from scipy.special import ndtr

        slots = self.pricing, None, slice(3 if POSITIONS in self.pricing else 1)  # other pricings have three alike
        prices, shares = SLOT_PRICES[slots], SLOT_CLICKS[slots]  # (keywords, 1, slots)
        centre, spread = np.log(self.rival_median)[:, None, None], self.rival_spread[:, None, None]
        with np.errstate(divide="ignore"):
            score = (np.log(bids[..., None] / prices) - centre) / spread
        moments: list[Floats] = []
        for power in powers:
            # Each slot that the bid beats adds its clicks, and its cost, over those of the slot below.
            beaten_rivals = np.exp(power * centre + (power * spread) ** 2 / 2) * ndtr(score - power * spread)
            moments.append((np.diff(shares * prices**power, prepend=0) * beaten_rivals).sum(axis=-1))
            moments[-1] = np.where(self.pricing[:, None] == FIRST_PRICE, moments[0] * bids**power, moments[-1])
        return np.array(moments)


@dataclass
class _Orders:
    """Sales from one day's clicks that become known together."""

    keywords: Ints
    sizes: Floats
    served: float = 1.0

    def totals(self, count: int) -> Floats:
        """Conversions and revenue per keyword, had the whole day been served."""
        return np.array([np.bincount(self.keywords, sizes, count) for sizes in (None, self.sizes)])


class Trading:
    """One episode's shock, and its sales still on their way. No draw depends on the bids."""

    def __init__(self, market: KeywordMarket, rng: np.random.Generator, campaign: Campaign) -> None:
        self.market, self.shock = market, rng.standard_normal()
        self._due: dict[int, list[_Orders]] = defaultdict(list)  # by the day on which they become known
        self._latest: dict[int, _Orders] = {}  # those of the last day's clicks, by their lag
        self.past: list[Floats] = []
        for day in range(-campaign.past_days, 0):
            assert market.analyst is not None
            bids = campaign.bids_of(np.maximum(campaign.nearest_action(market.analyst(rng, self.past)), 1))
            self.past.append(np.array([bids, *self.sample(rng, bids, day)]))

    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        market, count = self.market, len(bids)
        keyword = np.repeat(np.arange(count), rng.poisson(self._searches(rng, day)))
        rival = market.rival_median[keyword] * rng.lognormal(0, market.rival_spread[keyword])
        rival *= market.season.on(day).prices
        pricing, bid = market.pricing[keyword], bids[keyword]

        slot = (rival[:, None] * SLOT_PRICES[pricing] < bid[:, None]).sum(axis=1) - 1  # −1 if none is won
        clicked = (rng.random(len(keyword)) < SLOT_CLICKS[pricing, slot]) & (slot >= 0)
        price = np.where(pricing == FIRST_PRICE, bid, rival * SLOT_PRICES[pricing, slot])
        price *= market.markup[keyword] * _factor(rng, market.price_noise, len(keyword))

        seen: list[Any] = [np.bincount(keyword, clicked, count), np.bincount(keyword, clicked * price, count)]
        if market.sales is not None:
            seen += self._sales_known(rng, market.sales, keyword, clicked, day)
        return np.array(seen, dtype=float)

    def cut_short(self, served: float) -> Floats:
        count = self.market.n_subcampaigns
        prompt = self._latest[0].totals(count) if 0 in self._latest else np.zeros((2, count))
        for orders in self._latest.values():
            orders.served = served
        return prompt

    def _searches(self, rng: np.random.Generator, day: int) -> Floats:
        weekdays, sd, memory, dispersion = self.market.traffic
        self.shock = memory * self.shock + np.sqrt(1 - memory**2) * rng.standard_normal()
        own = rng.gamma(dispersion, 1 / dispersion, self.market.n_subcampaigns)
        return self.market.volume_on(day) * weekdays[day % 7] * np.exp(sd * self.shock - sd**2 / 2) * own

    def _sales_known(
        self, rng: np.random.Generator, sales: Sales, keyword: Ints, clicked: NDArray[np.bool_], day: int
    ) -> list[Floats]:
        """Today's conversions and revenue."""
        would_sell = np.flatnonzero(rng.random(len(keyword)) < sales.rate[keyword] * self.market.season.on(day).sales)
        size = sales.size * _factor(rng, np.sqrt(np.log1p(sales.size_spread**2)), len(would_sell))
        lag = rng.choice(len(sales.lag), len(would_sell), p=sales.lag)
        sold = clicked[would_sell]
        self._latest = {}
        for days in np.unique(lag[sold]).tolist():
            which = sold & (lag == days)
            self._latest[days] = _Orders(keyword[would_sell[which]], size[which])
            self._due[day + days].append(self._latest[days])
        conversions, revenue = np.zeros((2, len(sales.rate)))
        for orders in self._due.pop(day, []):
            np.add.at(conversions, orders.keywords, orders.served)
            np.add.at(revenue, orders.keywords, orders.served * orders.sizes)
        return [conversions, revenue]


def _factor(rng: np.random.Generator, log_sd: float, count: int) -> Floats:
    """A random factor that is log-normal, with a mean of 1."""
    return rng.lognormal(-(log_sd**2) / 2, log_sd, count)
