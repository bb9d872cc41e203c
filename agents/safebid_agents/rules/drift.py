"""Noticing that recent days keep missing the model on one side, as they do when the market drifts."""

from collections import deque

import numpy as np

from safebid_agents.observations import Day
from safebid_agents.posterior import SPEND
from safebid_gym import Campaign
from safebid_gym.arithmetic import ratio
from safebid_gym.checks import Floats, Ints

KEPT_DAYS = 100  # enough to measure the noise
LEAST_DAYS = 8  # fewer cannot tell a bias from noise
DECAY = 0.8  # a day's weight in the bias against the next day's: the last five or so count
CHANCE_LEVEL = 2.5  # the squared error that noise alone explains, in variances
DRIFT_LEVEL, DRIFT_DAYS = 16.0, 14  # and that which, after so many days, is taken for drift
ALARM_DAYS = 120  # an alarm lapses: it may have been false, or the market may have settled
LEAST_DRIFT = 0.001  # of the totals: with no noise, less is rounding
LEAST_SPENT = 0.1  # of the dearest bid's spend: after a pause, the bias is not all put on the smallest bids


class DriftAlarm:
    """Args:
    widening: how many times the bias is added to the totals' standard deviation, since a drift goes on.
    memory: the half-life in days that the alarm asks of the model; None asks for none.
    """

    def __init__(self, campaign: Campaign, widening: float = 1.5, memory: float | None = 5.0) -> None:
        self._campaign, self._widening, self._memory = campaign, widening, memory
        self._days: deque[tuple[Floats, Ints]] = deque(maxlen=KEPT_DAYS)
        self._alarm = 0  # days left of it

    @property
    def drifting(self) -> bool:
        return self._alarm > 0

    @property
    def memory(self) -> float | None:
        return self._memory if self.drifting else None

    def add(self, day: Day, cells: Ints) -> None:
        """`cells` are the bids' indices in their grids; bids off them (−1) have no prediction to miss."""
        self._alarm = max(self._alarm - 1, 0)
        counted = (cells >= 0) & (day.bids > 0)
        revenue, spend = self._campaign.value_per_click @ (day.clicks * counted), day.spend @ counted
        self._days.append(
            (np.array([revenue, spend, revenue - self._campaign.min_roi * spend]), np.where(counted, cells, -1))
        )

    def variance(self, mean: Floats, last: Ints) -> Floats:
        """The recent bias of each total, spread over the bids in proportion to their spend. Shaped like `mean`."""
        spent = max(mean[SPEND, np.arange(len(last)), last].sum(), LEAST_SPENT * mean[SPEND].max())
        bias = self._widening**2 * self.squared_bias(mean)
        return bias[:, None, None] * ratio(mean[SPEND], spent)

    def squared_bias(self, mean: Floats) -> Floats:
        """Per curve, the square of the totals' recent mean error, less what noise would explain unless it drifts."""
        if len(self._days) < LEAST_DAYS:
            return np.zeros(3)
        totals, cells = (np.array(column) for column in zip(*self._days, strict=True))
        errors = totals.T - (mean[:, np.arange(cells.shape[1]), cells] * (cells >= 0)).sum(axis=2)
        weights = DECAY ** np.arange(len(cells))[::-1]
        weights /= weights.sum()
        noise = (np.diff(errors) ** 2).mean(axis=1) / 2  # differences cancel a slow drift
        squared, by_chance = (errors @ weights) ** 2, noise * (weights @ weights)
        plain = (squared > DRIFT_LEVEL * by_chance) & (squared > (LEAST_DRIFT * np.abs(totals).mean()) ** 2)
        if len(cells) >= DRIFT_DAYS and plain.any():
            self._alarm = ALARM_DAYS
        return squared if self.drifting else np.maximum(squared - CHANCE_LEVEL * by_chance, 0.0)
