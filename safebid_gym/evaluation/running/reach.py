"""What better bids would have earned, as far from the limits as the agent's were."""

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.engine.split_days import relaxed_revenue
from safebid_gym.errors import UndecidedError
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.solver.exact import solve_checked
from safebid_gym.solver.problem import Problem

SOLVES = 6  # where days are alike, so many distances from the limits are solved, and the others interpolated
GAP = 0.005


class Reach:
    """What the best bids would have earned on each day, had they kept as far from the limits as the agent's did.

    The distance is that from the nearer limit, as a share of it. Under a period it is the whole period's.
    """

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._money: list[Floats] = []  # revenue and spend tables of the period so far; one, if the days are alike
        self._totals: list[tuple[float, float]] = []  # of each day of that period
        self._reached: list[float] = []
        self._waiting: list[float] = []  # the distances of days that are alike, which are solved at the end

    def set_curves(self, money: Floats) -> None:
        """The revenue and spend tables of the next day, which hold until this is called again."""
        self._solve_waiting()
        self._money = [*self._money, money] if self._totals else [money]

    def add_day(self, revenue: float, spend: float, ends_period: bool) -> None:
        """Note a day with these expected totals."""
        self._totals.append((revenue, spend))
        if ends_period:
            distance = self._distance(*np.mean(self._totals, axis=0))
            if self._campaign.period:
                best = relaxed_revenue(np.stack(self._money, 1), self._tighter(distance))
                self._reached += [best] * len(self._totals)
            else:
                self._waiting.append(distance)
            self._totals = []

    def revenues(self) -> Floats:
        self._solve_waiting()
        return np.array(self._reached)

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
