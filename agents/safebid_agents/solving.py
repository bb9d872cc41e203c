"""From an agent's tables to an action."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from safebid_gym import Allocation, Campaign, UndecidedError, solve, solve_on_grid
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.solver.exact import solve_checked
from safebid_gym.solver.problem import Problem

NEGLIGIBLE = 0.02  # bids that spend under this share of a full day are as good as a pause

Solver: TypeAlias = Callable[..., Allocation | None]
# The tables are estimates, so proving the last hundredth of a percent would buy nothing.
SOLVERS: dict[str, Solver] = {"exact": partial(solve, gap=1e-4, effort=10_000), "grid": solve_on_grid}


def quick_solver(revenue: Floats, spend: Floats, budget: float, min_roi: float, objective: Floats) -> Allocation | None:
    """For proposals, which are judged afresh anyway. It skips the checks, so the tables must be full and finite."""
    revenue, spend, objective = map(np.ascontiguousarray, (revenue, spend, objective))
    sizes = np.full(len(spend), spend.shape[1])
    return solve_checked(Problem(revenue, spend, objective, sizes, float(budget), min_roi), gap=3e-3, effort=2000)


class Tables(NamedTuple):
    """What the solver maximises, and what it holds to the limits. Each is (subcampaigns, bids)."""

    objective: Floats
    revenue: Floats
    spend: Floats


def best_choice(tables: Tables, budget: float, min_roi: float, solver: Solver = SOLVERS["exact"]) -> Ints | None:
    """The best column of each row of the tables. None if no choice keeps the limits, or the solver cannot tell."""
    try:
        best = solver(tables.revenue, tables.spend, budget, min_roi, tables.objective)
    except UndecidedError:
        return None
    return None if best is None else best.choice


def best_action(
    campaign: Campaign, tables: Tables, budget: float, min_roi: float, solver: Solver = SOLVERS["exact"]
) -> Ints | None:
    choice = best_choice(tables, budget, min_roi, solver)
    return None if choice is None else np.minimum(choice, campaign.grid_sizes - 1)


def pauses_all(campaign: Campaign, action: Ints) -> bool:
    return not (action.any() or campaign.bid_table[:, 0].any())


def small_bids(campaign: Campaign, share: float) -> Ints:
    return unpaused(campaign, share * campaign.bid_table[:, -1])


def unpaused(campaign: Campaign, bids: Floats) -> Ints:
    """The action nearest to `bids` that pauses nothing."""
    least = np.minimum(campaign.bid_table[:, 0] == 0, campaign.grid_sizes - 1)
    return np.maximum(campaign.nearest_action(bids), least)
