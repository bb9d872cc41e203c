"""The solvers' checked input, and their answer."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Allocation:
    """A solver's answer: one bid per subcampaign, and what they bring together.

    Attributes:
        choice: for each subcampaign, the index of its bid.
        objective: the total that was maximised.
        revenue: the total revenue.
        spend: the total spend.
        gap: how far the answer may be from the best. It is proven that no feasible choice exceeds `objective` + `gap` ×
            abs(`objective`), so 0.0 means exact.
    """

    choice: Ints
    objective: float
    revenue: float
    spend: float
    gap: float

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Allocation) and all(np.array_equal(v, vars(other)[k]) for k, v in vars(self).items())


class Problem(NamedTuple):
    revenue: Floats  # (subcampaigns, bids), padded
    spend: Floats
    objective: Floats
    sizes: Ints  # (subcampaigns,)
    budget: float
    min_roi: float

    def allocation(self, choice: Ints, gap: float) -> Allocation:
        cells = np.arange(len(choice)), choice
        totals = (float(table[cells].sum()) for table in (self.objective, self.revenue, self.spend))
        return Allocation(choice, *totals, gap=gap)  # type: ignore[misc]


def checked_problem(revenue: Any, spend: Any, budget: float, min_roi: float, objective: Any) -> Problem:
    revenue_table, sizes = checks.table("revenue", revenue)

    def like_revenue(name: str, rows: Any) -> Floats:
        table, other_sizes = checks.table(name, rows)
        checks.same_shape("revenue", sizes, name, other_sizes)
        return _writable(table)

    revenue_table = _writable(revenue_table)
    return Problem(
        revenue_table,
        like_revenue("spend", spend),
        revenue_table if objective is None else like_revenue("objective", objective),
        sizes,
        math.inf if budget == math.inf else checks.number("budget", budget, below=math.inf),
        checks.number("min_roi", min_roi),
    )


def _writable(table: Floats) -> Floats:
    # Numba would compile the kernels once more for every mix of read-only arguments.
    return table if table.flags.writeable else table.copy()


def relative_gap(value: float, bound: float) -> float:
    if bound <= value + 1e-12 * abs(value):
        return 0.0
    return float((bound - value) / abs(value)) if value else math.inf
