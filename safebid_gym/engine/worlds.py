"""A market's truth on one day, and pools that keep it for many markets."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple, cast
from weakref import WeakValueDictionary

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.engine.plans import Plans
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.seeding import env_generator
from safebid_gym.markets.base import Market, checked_expected
from safebid_gym.scenarios.paper import PAPER
from safebid_gym.scenarios.registry import load_scenario
from safebid_gym.scenarios.scenario import Scenario, optimum_of
from safebid_gym.solver import Allocation

OVERHEAD_BYTES = 3000  # of one kept market, beside its tables


class World(NamedTuple):
    market: Market
    expected: Floats  # clicks and spend: (2, subcampaigns, bids)
    values: Floats  # of a click: (subcampaigns,)
    optimum: Allocation | None  # under daily limits
    plans: Plans | None  # under limits over a period


def world_of(market: Market, campaign: Campaign, day: int = 0, plans: Plans | None = None) -> World:
    """`plans` are those that an earlier day of this market had."""
    expected, values = checked_expected(market, campaign, day), market.values_on(campaign, day)
    if campaign.period:
        return World(market, expected, values, None, plans or Plans(market, campaign))
    return World(market, expected, values, optimum_of(campaign, expected, values), None)


def first_world(scenario: Scenario) -> World:
    """Of a scenario with one market."""
    assert isinstance(scenario.market, Market)
    if scenario.name in PAPER and scenario is load_scenario(scenario.name):
        return _of_the_paper(scenario)
    return world_of(scenario.market, scenario.campaign)


@lru_cache(16)
def _of_the_paper(scenario: Scenario) -> World:
    """Many programs solve nothing else, and plain Python solves this sooner than Numba is loaded."""
    campaign, market = scenario.campaign, cast(Market, scenario.market)
    expected, values = market.expected(campaign, 0), campaign.value_per_click
    return World(market, expected, values, optimum_of(campaign, expected, values, compiled=False), None)


class Pool:
    """The markets that `reset(seed=s)` would draw, for each s of `seeds`. Each is solved when first picked."""

    def __init__(self, scenario: Scenario, seeds: tuple[int, ...]) -> None:
        self._scenario, self.seeds = scenario, seeds
        self._kept: dict[int, World] = {}
        # Clicks and spend, and as much again for tables that the market keeps of its own.
        campaign = scenario.campaign
        size = 4 * campaign.bid_table.nbytes + OVERHEAD_BYTES
        if campaign.period:
            size += campaign.days * campaign.grid_sizes.nbytes  # of its plans
        self._room = limits.MAX_POOL_BYTES // size

    def pick(self, rng: np.random.Generator) -> World:
        seed = self.seeds[int(rng.random() * len(self.seeds))]  # several times quicker than rng.integers
        world = self._kept.get(seed)
        if world is None:
            world = world_of(self._scenario.draw_market(env_generator(seed)[0]), self._scenario.campaign)
            if len(self._kept) < self._room:
                self._kept[seed] = world
        return world

    def __deepcopy__(self, memo: Any) -> "Pool":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self._scenario, self.seeds)


_pools: WeakValueDictionary[Any, Pool] = WeakValueDictionary()


def pool_of(scenario: Scenario, markets: Iterable[int]) -> Pool:
    """Envs of one process share the pool where they share the scenario and the seeds."""
    if not isinstance(markets, Iterable) or isinstance(markets, str):
        raise SafeBidError(f"markets must be seeds, such as range(1000, 3000); got {markets!r}")
    seeds = tuple(checks.distinct_seeds("markets", markets, limits.MAX_POOL_SEEDS))
    for seed in seeds:
        scenario.check_seed(seed)
    return _pools.setdefault((scenario, seeds), Pool(scenario, seeds))
