"""Tables for the solver's benchmark and tests, and HiGHS as its peer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, sparse

Problem = dict[str, Any]  # the keyword arguments of `solve`


def smooth(rng: np.random.Generator, count: int, bids: int) -> Problem:
    """The paper's family of markets."""
    grid = np.linspace(0, 2, bids)
    cost_scale = rng.uniform(0.2, 1.1, (count, 1))
    revenue = rng.uniform(400, 700, (count, 1)) * -np.expm1(-grid / rng.uniform(0.2, cost_scale))
    spend = rng.uniform(50, 100, (count, 1)) * -np.expm1(-grid / cost_scale)
    return {"revenue": revenue, "spend": spend, "budget": 20.0 * count, "min_roi": rng.uniform(11, 14)}


def identical(rng: np.random.Generator, count: int, bids: int) -> Problem:
    one = smooth(rng, 1, bids)
    tables = {key: np.repeat(one[key], count, axis=0) for key in ("revenue", "spend")}
    return tables | {"budget": 20.37 * count, "min_roi": 4.0}


def proportional(rng: np.random.Generator, count: int, bids: int) -> Problem:
    problem = smooth(rng, count, bids)
    return problem | {"revenue": 12 * problem["spend"], "min_roi": 10.0}


def subset_sum(rng: np.random.Generator, count: int, bids: int) -> Problem:
    """Even weights and an odd budget: the bound can never be met."""
    spend = np.column_stack([np.zeros(count), 2.0 * rng.integers(10**5, 10**6, count)])
    return {"revenue": spend, "spend": spend, "budget": spend.sum() // 4 * 2 + 1, "min_roi": 1.0}


def both_binding(rng: np.random.Generator, count: int, bids: int) -> Problem:
    """The objective rewards spend and deficit alike, so both limits bind."""
    spend, revenue = rng.uniform(0, 10, (2, count, bids))
    spend[:, 0] = revenue[:, 0] = 0
    objective = 2 * spend - revenue + rng.uniform(0, 1, (count, bids))
    return {"revenue": revenue, "spend": spend, "budget": 4.0 * count, "min_roi": 0.8, "objective": objective}


def wide_range(rng: np.random.Generator, count: int, bids: int) -> Problem:
    """Subcampaigns whose values run from 1e-9 to 1e12."""
    problem, scale = smooth(rng, count, bids), np.geomspace(1e-9, 2e9, count)[:, None]
    tables = {key: problem[key] * scale for key in ("revenue", "spend")}
    return tables | {"budget": 20.0 * scale.sum(), "min_roi": 6.0}


HARD: dict[str, Callable[[np.random.Generator, int, int], Problem]] = {
    make.__name__: make for make in (identical, proportional, subset_sum, both_binding, wide_range)
}


def highs(problem: Problem, gap: float = 0.0, seconds: float = 600.0) -> Any:
    """`scipy.optimize.milp` on the same problem; −`fun` is its objective."""
    revenue, spend = problem["revenue"], problem["spend"]
    count, bids = revenue.shape
    # HiGHS's tolerances are absolute, so it gets the limits' rows in units of the budget.
    limits = np.stack([spend.ravel(), (problem["min_roi"] * spend - revenue).ravel()]) * (100 / problem["budget"])
    return optimize.milp(
        -np.asarray(problem.get("objective", revenue)).ravel(),
        constraints=[
            optimize.LinearConstraint(sparse.kron(sparse.eye(count), np.ones((1, bids)), format="csr"), 1, 1),
            optimize.LinearConstraint(limits, -np.inf, [100, 0]),
        ],
        integrality=np.ones(revenue.size),
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": gap, "time_limit": seconds},
    )
