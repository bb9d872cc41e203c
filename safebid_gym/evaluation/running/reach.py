"""What better bids would have earned, as far from the limits as the agent's were."""

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.engine.split_days import relaxed
from safebid_gym.errors import UndecidedError
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.solver.exact import solve_checked
from safebid_gym.solver.problem import Problem

SOLVES = 6  # where days are alike, so many distances from the limits are solved, and the others interpolated
GAP = 0.005
FACTORS = np.geomspace(1, 1000, 140)  # by which all of a day's bids are raised, in steps of 5%


class Reach:
    """What the best bids would have earned on each day, had they kept as far from the limits as the agent's did.

    The distance is that from the nearer limit, as a share of it. Under a period it is the whole period's. What the
    agent would have gained by raising all of its bids alike is taken off, since that is room which it left unused.
    """

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._money: list[Floats] = []  # revenue and spend tables of the period so far; one, if the days are alike
        self._totals: list[tuple[float, float]] = []  # of each day of that period
        self._raised: list[Floats] = []  # their revenue and spend under each of the `FACTORS`
        self._gains: list[float] = []  # of each day, under the best factor that keeps the limits
        self._reached: list[float] = []
        self._waiting: list[float] = []  # the distances of days that are alike, which are solved at the end

    def set_curves(self, money: Floats) -> None:
        """The revenue and spend tables of the next day, which hold until this is called again."""
        self._solve_waiting()
        self._money = [*self._money, money] if self._totals else [money]

    def add_day(self, bids: Floats, revenue: float, spend: float, ends_period: bool) -> None:
        """Note a day with these expected totals."""
        self._totals.append((revenue, spend))
        grids = zip(bids, self._campaign.bids, strict=True)
        columns = [grid.searchsorted(bid * FACTORS * (1 + 1e-9), "right") - 1 for bid, grid in grids]
        self._raised.append(np.take_along_axis(self._money[-1], np.array([columns]), 2).sum(axis=1))
        if ends_period:
            earns, spends = np.mean(self._raised, axis=0)
            is_safe = (spends <= self._campaign.budget) & (earns >= self._campaign.min_roi * spends)
            self._gains += [(earns - earns[0]).max(where=is_safe, initial=0.0)] * len(self._totals)
            distance = self._distance(*np.mean(self._totals, axis=0))
            if self._campaign.period:
                best = relaxed(np.stack(self._money, 1), self._tighter(distance)).revenue
                self._reached += [best] * len(self._totals)
            else:
                self._waiting.append(distance)
            self._totals, self._raised = [], []

    def revenues(self, optimum: Floats) -> Floats:
        self._solve_waiting()
        return np.minimum(self._reached, optimum - self._gains)

    def _solve_waiting(self) -> None:
        if not self._waiting:
            return
        solved = np.unique(self._waiting)
        if len(solved) > SOLVES:
            solved = np.quantile(solved, np.linspace(0, 1, SOLVES))
        self._reached += np.interp(self._waiting, solved, [self._best(distance) for distance in solved]).tolist()
        self._waiting = []

    def _distance(self, revenue: float, spend: float) -> float:
        used = max(spend / self._campaign.budget, float(ratio(self._campaign.min_roi * spend, revenue)))
        return float(np.clip(1 - used, 0.0, 1 - 1e-9))

    def _tighter(self, distance: float) -> Campaign:
        campaign = self._campaign
        return campaign.replace(budget=campaign.budget * (1 - distance), min_roi=campaign.min_roi / (1 - distance))

    def _best(self, distance: float) -> float:
        campaign, (revenue, spend) = self._campaign, self._money[0]
        limits = campaign.budget * (1 - distance), campaign.min_roi / (1 - distance)
        try:
            best = solve_checked(Problem(revenue, spend, revenue, campaign.grid_sizes.copy(), *limits), GAP, 2000)
        except UndecidedError:
            return 0.0  # `losses_of` raises this to what the agent earned
        return 0.0 if best is None else best.revenue
