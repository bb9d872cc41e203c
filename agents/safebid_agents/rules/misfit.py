"""Where a smooth model is plainly wrong at bids that were played, as it is on both sides of a step."""

import numpy as np

from safebid_agents.observations import Day
from safebid_agents.tables import tried_neighbours
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

CHANCE_LEVEL = 9.0  # the squared miss that noise explains, in variances: high, since there are many bids to test


class Misfit:
    """Keeps the spend seen at each bid. Its noise is measured on repeats, and taken to grow with the spend."""

    def __init__(self, campaign: Campaign) -> None:
        self._days, self._sums, self._squares = np.zeros((3, *campaign.bid_table.shape))

    def add(self, day: Day, cells: Ints) -> None:
        """`cells` are the bids' indices in their grids, and −1 for those to leave out."""
        rows = np.flatnonzero(cells >= 0)
        self._days[rows, cells[rows]] += 1
        self._sums[rows, cells[rows]] += day.spend[rows]
        self._squares[rows, cells[rows]] += day.spend[rows] ** 2

    def squared(self, spend: Floats) -> Floats:
        """The model's squared miss beyond chance. A bid never played gets the larger of its neighbours'."""
        played = self._days > 0
        days, seen, said = self._days[played], self._sums[played] / self._days[played], spend[played]
        variance_per_spend = ratio(self._squares[played].sum() - days @ seen**2, (days - 1) @ abs(seen), np.nan)
        misses = np.zeros_like(spend)
        noise = variance_per_spend * np.maximum(seen, said) / days
        misses[played] = np.fmax((seen - said) ** 2 - CHANCE_LEVEL * noise, 0.0)  # 0 too while the noise is unknown
        below, above, _ = tried_neighbours(played)
        return np.maximum(misses.take(below), misses.take(above))
