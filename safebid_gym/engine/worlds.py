"""A market's truth on one day, and pools that keep it for many markets."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.seeding import env_generator
from safebid_gym.markets.base import Market
from safebid_gym.scenarios.scenario import Scenario, optimum_of
from safebid_gym.solver import Allocation

OVERHEAD_BYTES = 3000  # of one kept market, beside its tables


class World(NamedTuple):
    market: Market
    expected: Floats  # clicks and spend: (2, subcampaigns, bids)
    values: Floats  # of a click: (subcampaigns,)
    optimum: Allocation


def world_of(market: Market, campaign: Campaign, day: int = 0) -> World:
    expected, values = market.expected(campaign, day), market.values(campaign)
    return World(market, expected, values, optimum_of(campaign, expected, values))


class Pool:
    """The markets that `reset(seed=s)` would draw, for each s of `seeds`. Each is solved when first picked."""

    def __init__(self, scenario: Scenario, seeds: tuple[int, ...]) -> None:
        self._scenario, self._seeds = scenario, seeds
        self._kept: dict[int, World] = {}
        # Clicks and spend, and as much again for tables that the market keeps of its own.
        self._room = limits.MAX_POOL_BYTES // (4 * scenario.campaign.bid_table.nbytes + OVERHEAD_BYTES)

    def pick(self, rng: np.random.Generator) -> World:
        seed = self._seeds[int(rng.random() * len(self._seeds))]  # several times quicker than rng.integers
        world = self._kept.get(seed)
        if world is None:
            world = world_of(self._scenario.draw_market(env_generator(seed)[0]), self._scenario.campaign)
            if len(self._kept) < self._room:
                self._kept[seed] = world
        return world

    def __deepcopy__(self, memo: Any) -> "Pool":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self._scenario, self._seeds)


_pools: WeakValueDictionary[Any, Pool] = WeakValueDictionary()


def pool_of(scenario: Scenario, markets: Iterable[int]) -> Pool:
    """Envs of one process share the pool where they share the scenario and the seeds."""
    if not isinstance(markets, Iterable) or isinstance(markets, str):
        raise SafeBidError(f"markets must be seeds, such as range(1000, 3000); got {markets!r}")
    seeds = tuple(checks.distinct_seeds("markets", markets, limits.MAX_POOL_SEEDS))
    return _pools.setdefault((scenario, seeds), Pool(scenario, seeds))
