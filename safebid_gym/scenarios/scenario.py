"""A campaign together with the market it meets."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.checks import Floats, frozen
from safebid_gym.markets.base import Market, checked_expected
from safebid_gym.solver import Allocation
from safebid_gym.solver.exact import solve_checked
from safebid_gym.solver.problem import checked_problem

OPTIMUM_EFFORT = 30_000_000


@dataclass(frozen=True, eq=False)
class Scenario:
    """A campaign, which the advertiser knows, together with a market, which they do not.

    Some bids must keep both limits. A bid of 0 in every grid ensures that.

    Args:
        campaign: the bids, values and limits.
        market: a market, or a function that draws one from a `numpy.random.Generator` at each reset.
        name: what results and TensorBoard call it.
    """

    campaign: Campaign
    market: Market | Callable[[np.random.Generator], Market]
    name: str = "custom"

    def __post_init__(self) -> None:
        if not isinstance(self.campaign, Campaign):
            raise SafeBidError(f"a scenario's campaign must be a Campaign, got {type(self.campaign).__name__}")
        if not isinstance(self.name, str) or not self.name:
            raise SafeBidError(f"a scenario's name must be non-empty text, got {self.name!r}")
        if isinstance(self.market, Market):
            self.market.check(self.campaign)
            if self.campaign.bid_table[:, 0].any():  # otherwise pausing is feasible
                optimum_of(
                    self.campaign, checked_expected(self.market, self.campaign, 0), self.market.values(self.campaign)
                )
        elif not callable(self.market):
            raise SafeBidError(f"a scenario's market must be a market, got {type(self.market).__name__}")

    def for_seed(self, seed: int) -> "Scenario":
        """What `evaluate` plays under this seed. It differs from this scenario only for a task of the suite.

        Args:
            seed: the run's seed.
        """
        return self

    def with_limits(self, changes: dict[str, Any]) -> "Scenario":
        return Scenario(self.campaign.replace(**changes), self.market, self.name)

    def check_seed(self, seed: int | None) -> None:
        """Raise if an env that is reset with this seed would pass for a run that it is not."""

    def draw_market(self, rng: np.random.Generator) -> Market:
        if isinstance(self.market, Market):
            return self.market
        market = self.market(rng)
        if not isinstance(market, Market):
            raise SafeBidError(f"the market function of {self.name!r} returned {type(market).__name__}, not a market")
        market.check(self.campaign)
        return market


@dataclass(frozen=True, eq=False)
class VaryingScenario(Scenario):
    """In `evaluate`, each seed has a campaign of its own. An env's spaces cannot change, so it keeps to `campaign`."""

    of_seed: Callable[[int], Scenario] | None = None
    run_seeds: Container[int | None] = ()  # those of the runs that are scored

    def for_seed(self, seed: int) -> Scenario:
        return self if self.of_seed is None else replace(self.of_seed(seed), name=self.name)

    def with_limits(self, changes: dict[str, Any]) -> Scenario:
        of_seed = partial(_with_limits, self.for_seed, changes)
        return replace(self, campaign=self.campaign.replace(**changes), of_seed=of_seed)

    def check_seed(self, seed: int | None) -> None:
        if seed is not None and int(seed) in self.run_seeds and not _alike(self.for_seed(seed).campaign, self.campaign):
            raise SafeBidError(
                f"the run of {self.name} with seed {seed} has its own campaign, and an env's spaces cannot change; "
                f'make its env with scenario=load_scenario("{self.name}").for_seed({seed})'
            )


def _with_limits(of_seed: Callable[[int], Scenario], changes: dict[str, Any], seed: int) -> Scenario:
    return of_seed(seed).with_limits(changes)


def _alike(one: Campaign, other: Campaign) -> bool:
    tables = ((one.bid_table, other.bid_table), (one.value_per_click, other.value_per_click))
    return all(np.array_equal(*pair) for pair in tables)


def optimum_of(
    campaign: Campaign, expected: Floats, values: Floats, effort: int = OPTIMUM_EFFORT, compiled: bool = True
) -> Allocation:
    """The best bids for a market's `expected` curves and `values`."""
    revenue = values[:, None] * expected[0]
    problem = checked_problem(revenue, expected[1], campaign.budget, campaign.min_roi, None)
    best = solve_checked(problem, effort=effort, compiled=compiled)
    if best is None:
        raise SafeBidError(
            f"the scenario has no feasible bid: none keeps spend within {campaign.budget:g} at an ROI of "
            f"{campaign.min_roi:g}; loosen a limit, or add a bid of 0 to each grid"
        )
    np.minimum(best.choice, campaign.grid_sizes - 1, out=best.choice)  # padding repeats the top bid
    frozen(best.choice)
    return best
