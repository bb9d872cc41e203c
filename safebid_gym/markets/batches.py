"""The days of many markets in compiled loops, for the vector env.

Each env draws from its own generator, the same numbers in the same order as its market's `sample` does. That method
defines the dynamics, so the frozen suite does not depend on Numba's generators. Tests hold the two equal to the bit.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.jit import Kernel
from safebid_gym.markets.auction import AuctionMarket
from safebid_gym.markets.keywords import FIRST_PRICE, SLOT_CLICKS, SLOT_PRICES, Trading

MOST_SEARCHES = 20_000_000  # a day, over all envs. More are sampled env by env, to bound the memory


class Batch(Protocol):
    def sample(self, rngs: Any, bids: Floats, day: int) -> Floats:
        """Clicks and spend, (2, envs, subcampaigns). `rngs` is from `compiled_generators`."""


def batch_of(episodes: Sequence[Any]) -> Batch | None:
    """None where the episodes must be sampled one by one."""
    if all(type(one) is AuctionMarket for one in episodes):
        return _Auctions(episodes) if sum(one.searches @ one.click_rate for one in episodes) < MOST_SEARCHES else None
    if all(type(one) is Trading and one.market.sales is None for one in episodes):
        return _Keywords(episodes)
    return None


def compiled_generators(rngs: Sequence[np.random.Generator]) -> Any:
    """The same generators, in a form that passes to a kernel at no cost."""
    from numba.typed import List

    return List(rngs)


def _stacked(things: Sequence[Any], *names: str) -> list[Any]:
    return [np.array([getattr(thing, name) for thing in things]) for name in names]


class _Auctions:
    def __init__(self, markets: Sequence[AuctionMarket]) -> None:
        self._markets, self._drifts = markets, any(market.drifts for market in markets)
        self._traffic = _stacked(markets, "searches", "click_rate", "rival_spread")
        self._centres = np.array([market.log_median(0) for market in markets])

    def sample(self, rngs: Any, bids: Floats, day: int) -> Floats:
        centres = np.array([market.log_median(day) for market in self._markets]) if self._drifts else self._centres
        logs, ends = _beatable_rivals(rngs, *self._traffic, centres, bids)
        return _won(np.exp(logs, out=logs), ends, bids)  # NumPy's exp rounds otherwise than a kernel's


@Kernel
def _beatable_rivals(
    rngs: Any, searches: Floats, click_rate: Floats, spread: Floats, centres: Floats, bids: Floats
) -> tuple[Floats, Ints]:
    """The logs of the rivals' bids that are not plainly above ours, and where each subcampaign's end."""
    counts = np.empty(bids.shape, np.int64)
    for env, rng in enumerate(rngs):
        for j in range(bids.shape[1]):
            counts[env, j] = rng.poisson(searches[env, j])
        for j in range(bids.shape[1]):
            counts[env, j] = rng.binomial(counts[env, j], click_rate[env, j])
    logs, ends, kept = np.empty(counts.sum() + 1), np.empty_like(counts), 0
    for env, rng in enumerate(rngs):
        for j in range(bids.shape[1]):
            highest, centre, sd = np.log(bids[env, j]) + 1e-9, centres[env, j], spread[env, j]
            for normal in rng.standard_normal(counts[env, j]):
                logs[kept] = centre + sd * normal
                kept += logs[kept] < highest
            ends[env, j] = kept
    return logs[:kept], ends


@Kernel
def _won(prices: Floats, ends: Ints, bids: Floats) -> Floats:
    seen, first = np.empty((2, *bids.shape)), 0
    for env, j in np.ndindex(bids.shape):
        clicks = spend = 0.0
        for price in prices[first : ends[env, j]]:
            if price < bids[env, j]:
                clicks += 1
                spend += price
        seen[0, env, j], seen[1, env, j], first = clicks, spend, int(ends[env, j])
    return seen


class _Keywords:
    def __init__(self, episodes: Sequence[Trading]) -> None:
        self._markets = markets = [episode.market for episode in episodes]
        self._drifts = any(market.drifts for market in markets)
        self._shocks = np.array([episode.shock for episode in episodes])
        self._traffic = _stacked(
            [market.traffic for market in markets], "weekdays", "shock_sd", "shock_memory", "dispersion"
        )
        self._prices = _stacked(markets, "rival_median", "rival_spread", "pricing", "markup", "price_noise")
        self._first_day = self._on(0)

    def sample(self, rngs: Any, bids: Floats, day: int) -> Floats:
        volumes, price_levels = self._on(day) if self._drifts else self._first_day
        weekdays, sd, memory, dispersion = self._traffic
        news, own = _traffic(rngs, dispersion, bids.shape[1])
        self._shocks = memory * self._shocks + np.sqrt(1 - memory**2) * news
        searches = volumes * weekdays[:, day % 7, None] * np.exp(sd * self._shocks - sd**2 / 2)[:, None] * own
        return _clicked(rngs, searches, price_levels, *self._prices, bids)

    def _on(self, day: int) -> tuple[Floats, Floats]:
        volumes = np.array([market.volume_on(day) for market in self._markets])
        return volumes, np.array([market.season.on(day).prices for market in self._markets])


@Kernel
def _traffic(rngs: Any, dispersion: Floats, count: int) -> tuple[Floats, Floats]:
    news, own = np.empty(len(rngs)), np.empty((len(rngs), count))
    for env, rng in enumerate(rngs):
        news[env] = rng.standard_normal()
        own[env] = rng.gamma(dispersion[env], 1 / dispersion[env], count)
    return news, own


@Kernel
def _clicked(
    rngs: Any,
    searches: Floats,
    price_levels: Floats,
    median: Floats,
    spread: Floats,
    pricing: Ints,
    markup: Floats,
    price_noise: Floats,
    bids: Floats,
) -> Floats:
    seen = np.zeros((2, *bids.shape))
    for env, rng in enumerate(rngs):
        keyword = np.repeat(np.arange(bids.shape[1]), np.array([rng.poisson(mean) for mean in searches[env]]))
        of_rival, of_click = rng.standard_normal(len(keyword)), rng.random(len(keyword))
        of_price, noise = rng.standard_normal(len(keyword)), price_noise[env]
        for search, j in enumerate(keyword):
            rival = median[env, j] * np.exp(spread[env, j] * of_rival[search]) * price_levels[env]
            kind, slot = pricing[env, j], -1
            for place in range(SLOT_PRICES.shape[1]):
                slot += rival * SLOT_PRICES[kind, place] < bids[env, j]
            if slot >= 0 and of_click[search] < SLOT_CLICKS[kind, slot]:
                price = bids[env, j] if kind == FIRST_PRICE else rival * SLOT_PRICES[kind, slot]
                seen[0, env, j] += 1
                seen[1, env, j] += price * (markup[env, j] * np.exp(-(noise**2) / 2 + noise * of_price[search]))
    return seen
