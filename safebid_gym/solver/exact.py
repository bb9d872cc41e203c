"""`solve`: bound the problem, then search ever wider until the answer is proven or the effort is spent."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from safebid_gym.errors import UndecidedError
from safebid_gym.internal import checks
from safebid_gym.internal.jit import Kernel
from safebid_gym.solver.problem import Allocation, Problem, checked_problem, relative_gap
from safebid_gym.solver.relaxation import flatten, relax
from safebid_gym.solver.search import search

EFFORT = 3_000_000
GOOD_GAP = 1e-4
OVERTIME = 30
WIDTHS = (8, 32, 32, *(128 * 4**power for power in range(6)))


def solve(
    revenue: Any,
    spend: Any,
    budget: float = 100.0,
    min_roi: float = 10.0,
    objective: Any = None,
    *,
    gap: float = 0.0,
    effort: int = EFFORT,
) -> Allocation | None:
    """Choose a bid per subcampaign to maximise Σ objective, with Σ spend ≤ budget and Σ revenue ≥ min_roi × Σ spend.

    The problem is NP-hard, so the search has a limit. That is counted in work and not in seconds, so results repeat. A
    choice within a relative 1e-14 of a limit counts as feasible, and objectives within 1e-12 as equal.

    Args:
        revenue: one row per subcampaign, and one value per bid. Rows may differ in length, and values may be negative.
        spend: a table of the same shape.
        budget: the most to spend. It may be `math.inf`.
        min_roi: the least revenue per unit of spend.
        objective: a table of the same shape; by default, `revenue`.
        gap: stop once the answer is proven this close to the optimum, relatively.
        effort: the work, in bounds evaluated, after which a proven gap of 1e-4 is accepted. The default takes a few
            milliseconds. Short of that gap the search goes on to 30 times the effort, and then returns its best.

    Returns:
        The best allocation found, or None where it is proven that nothing is feasible.

    Raises:
        UndecidedError: the effort ran out with neither a feasible answer nor that proof. This cannot happen where every
            subcampaign can pause.

    Examples:
        >>> solve([[0, 30, 40], [0, 20]], [[0, 2, 6], [0, 3]], budget=6.0, min_roi=5.0)
        Allocation(choice=array([1, 1]), objective=50.0, revenue=50.0, spend=5.0, gap=0.0)
    """
    problem = checked_problem(revenue, spend, budget, min_roi, objective)
    return solve_checked(problem, checks.number("gap", gap), checks.whole_number("effort", effort))


def solve_checked(problem: Problem, gap: float = 0.0, effort: int = EFFORT, compiled: bool = True) -> Allocation | None:
    """`solve`, for tables of our own making. They may have more rows than a campaign has subcampaigns.

    If it is not `compiled`, the same kernels run as plain Python, and Numba is not loaded.
    """
    if compiled:
        return _solve(problem, gap, effort, lambda kernel: kernel)
    with np.errstate(all="ignore"):
        return _solve(problem, gap, effort, attrgetter("interpreted"))


def _solve(problem: Problem, gap: float, effort: int, run: Callable[[Kernel], Callable[..., Any]]) -> Allocation | None:
    items, bid, start, budget = run(flatten)(*problem)
    if (start[1:] == start[:-1]).any():
        return None
    u, v, bound, base, best, gain = run(relax)(items, start, budget)
    if gain == -math.inf:
        lowest = np.minimum.reduceat(items[0, : start[-1]], start[:-1])
        if bound < lowest.sum() - 1e-6 * (np.abs(lowest).sum() + abs(bound)):
            return None  # the bound is below what any choice gains

    proven = relative_gap(gain, bound) if gain > -math.inf else math.inf
    work, left_by_order = 0, [math.inf, math.inf]
    for attempt, width in enumerate(WIDTHS):
        allowance = effort * (1 if proven <= GOOD_GAP else OVERTIME) - work
        if proven <= gap or allowance <= 0:
            break
        # The narrowest search always runs to its end: it is linear in the tables, and may find the first answer.
        limit = math.inf if attempt == 0 and proven > GOOD_GAP else float(allowance)
        # Both orders get a try at one width, and the one that leaves the lower bound goes on.
        order = attempt == 2 if attempt <= 2 else left_by_order[1] < left_by_order[0]
        found = run(search)(items, start, budget, u, v, base, best, gain, gap or 1e-12, width, bool(order), limit)
        gain, unexplored, spent = found
        left_by_order[int(order)], work = unexplored, work + spent
        if gain > -math.inf:
            bound = min(bound, max(unexplored, gain + gap * abs(gain)))
            proven = relative_gap(gain, bound)
            if relative_gap(gain, unexplored) <= gap:
                proven = min(proven, gap)
        elif unexplored == -math.inf:
            return None
    if gain == -math.inf:
        raise UndecidedError("the solver found no feasible bids, nor proof that none exist; raise `effort`")
    return problem.allocation(bid[best], proven)
