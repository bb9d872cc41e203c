"""`solve_on_grid`: the paper's dynamic program (Algorithm 2) over total spend and total revenue."""

import math
from typing import Any

import numpy as np

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.jit import Kernel, helper
from safebid_gym.solver.problem import Allocation, checked_problem, relative_gap
from safebid_gym.solver.relaxation import flatten, relax

MAX_WORK = 200_000_000  # subcampaigns × cells


def solve_on_grid(
    revenue: Any,
    spend: Any,
    budget: float = 100.0,
    min_roi: float = 10.0,
    objective: Any = None,
    *,
    spend_points: int = 101,
    revenue_points: int = 151,
    max_revenue: float | None = None,
) -> Allocation | None:
    """The paper's dynamic program: like `solve`, with each spend rounded up and each revenue rounded down to a grid.

    The defaults give the paper's steps of 1 in spend and 8 in revenue, at its budget of 100. For those steps on
    `roi-bound`, whose budget is 300, pass `spend_points=301, revenue_points=451`.

    Args:
        revenue: one row per subcampaign, and one value per bid.
        spend: a table of the same shape.
        budget: the most to spend.
        min_roi: the least revenue per unit of spend.
        objective: a table of the same shape; by default, `revenue`.
        spend_points: the number of grid values from 0 to `budget`.
        revenue_points: the number of grid values from 0 to `max_revenue`.
        max_revenue: by default, 1.2 × `min_roi` × `budget`.

    Returns:
        An answer that is always feasible, but may fall short of the optimum by at most its `gap`. None means that
            nothing is feasible after rounding.
    """
    problem = checked_problem(revenue, spend, checks.number("budget", budget, positive=True), min_roi, objective)
    spend_cells = checks.whole_number("spend_points", spend_points, least=2, most=limits.MAX_CELLS) - 1
    revenue_cells = checks.whole_number("revenue_points", revenue_points, least=2, most=limits.MAX_CELLS) - 1
    limits.check_limit("grid cells (spend_points × revenue_points)", (spend_cells + 1) * (revenue_cells + 1), MAX_WORK)
    if max_revenue is None:
        max_revenue = 1.2 * (problem.min_roi or 1.0) * problem.budget
    spend_step = problem.budget / spend_cells
    revenue_step = checks.number("max_revenue", max_revenue, positive=True, below=math.inf) / revenue_cells

    # Clipping keeps the integers from overflowing; it touches only bids that are far off the grid.
    spend_units = np.ceil(problem.spend / spend_step).clip(-1e14, 1e14).astype(np.int64)
    revenue_units = np.floor(problem.revenue / revenue_step).clip(-1e14, 1e14).astype(np.int64)
    slope = problem.min_roi * spend_step / revenue_step
    choice, too_large = _fill(revenue_units, spend_units, problem.objective, problem.sizes, spend_cells, slope)
    if too_large:
        raise SafeBidError("the grids need more cells than the limit for these tables; use fewer points, or `solve`")
    if choice[0] < 0:
        return None
    items, _, start, flat_budget = flatten(*problem)
    gain = problem.allocation(choice, 0.0).objective
    return problem.allocation(choice, relative_gap(gain, relax(items, start, flat_budget)[2]))


@Kernel
def _fill(revenue: Ints, spend: Ints, objective: Floats, sizes: Ints, budget: int, slope: float) -> tuple[Ints, bool]:
    """Keep the best objective per (spend, revenue) cell. Returns (the choice or −1s, whether it ran out of room)."""
    count = len(sizes)
    choice = np.full(count, -1, np.int64)
    later_spend, later_loss = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    for j in range(count - 1, -1, -1):
        later_spend[j] = later_spend[j + 1] + spend[j, : sizes[j]].min()
    for j in range(count - 1, -1, -1):
        room = budget - later_spend[0] + later_spend[j] - later_spend[j + 1]
        worst = 0
        for q in range(sizes[j]):
            if spend[j, q] <= room:
                worst = min(worst, revenue[j, q])
        later_loss[j] = later_loss[j + 1] - worst

    cells, values = np.zeros((1, 4), np.int64), np.zeros(1)  # a cell is (spend, revenue, parent cell, bid)
    stages, work = [cells], 0.0
    for j in range(count):
        # Revenue past `enough` meets the ROI floor whatever follows, so it shares one cell.
        enough = math.ceil(slope * budget) + later_loss[j + 1]
        row = slice(0, sizes[j])
        room = budget - later_spend[j + 1]
        bids = _useful(revenue[j, row], spend[j, row], objective[j, row], room - cells[:, 0].min())
        if len(bids) == 0:
            return choice, False
        low_y, low_r = cells[:, 0].min() + spend[j][bids].min(), cells[:, 1].min() + revenue[j][bids].min()
        high_y, high_r = cells[:, 0].max() + spend[j][bids].max(), cells[:, 1].max() + revenue[j][bids].max()
        low_r = min(low_r, enough)
        height, width = min(high_y, room) - low_y + 1, min(high_r, enough) - low_r + 1
        work += float(height) * width
        if float(height) * width > limits.MAX_CELLS or work > MAX_WORK:
            return choice, True
        best, origin = np.full((height, width), -np.inf), np.empty((height, width), np.int64)
        for q in bids:
            for c in range(len(cells)):
                y, r = cells[c, 0] + spend[j, q] - low_y, min(cells[c, 1] + revenue[j, q], enough) - low_r
                if y >= height:
                    break  # cells are in order of spend
                if values[c] + objective[j, q] > best[y, r]:
                    best[y, r], origin[y, r] = values[c] + objective[j, q], c * sizes[j] + q
        cells, values = _frontier(best, origin, low_y, low_r, sizes[j])
        stages.append(cells)

    at, top = -1, -np.inf
    for c in range(len(cells)):
        if values[c] > top and cells[c, 1] >= slope * cells[c, 0] - 1e-14 * abs(cells[c, 1]):
            at, top = c, values[c]
    if at >= 0:
        for j in range(count - 1, -1, -1):
            at, choice[j] = stages[j + 1][at, 2], stages[j + 1][at, 3]
    return choice, False


@helper()
def _useful(revenue: Ints, spend: Ints, objective: Floats, room: int) -> Ints:
    """Bids that fit in `room` and that no neighbouring bid beats in every respect."""
    bids, size = np.empty(len(spend), np.int64), 0
    for q in range(len(spend)):
        if spend[q] > room:
            continue
        if size > 0:
            last = bids[size - 1]
            if spend[last] <= spend[q] and revenue[last] >= revenue[q] and objective[last] >= objective[q]:
                continue
            if spend[q] <= spend[last] and revenue[q] >= revenue[last] and objective[q] >= objective[last]:
                size -= 1
        bids[size] = q
        size += 1
    return bids[:size]


@helper()
def _frontier(best: Floats, origin: Ints, low_y: int, low_r: int, bids: int) -> tuple[Ints, Floats]:
    """The cells whose objective beats that of every cell with less spend or more revenue."""
    height, width = best.shape
    cells, values, size = np.empty((best.size, 4), np.int64), np.empty(best.size), 0
    rival = np.full(width + 1, -np.inf)
    for y in range(height):
        for r in range(width - 1, -1, -1):
            rival[r] = max(rival[r], rival[r + 1])
            if best[y, r] > rival[r]:
                rival[r] = values[size] = best[y, r]
                cells[size, 0], cells[size, 1] = y + low_y, r + low_r
                cells[size, 2], cells[size, 3] = origin[y, r] // bids, origin[y, r] % bids
                size += 1
    return cells[:size].copy(), values[:size]
