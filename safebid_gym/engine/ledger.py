"""A period's money: what is left to spend, when ads stop, and whether the ROI floor was kept in the end."""

from typing import Any

import numpy as np

from safebid_gym.budgets import finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.engine.capping import served_share
from safebid_gym.engine.scoring import roi_shortfall
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import PERIOD_KEYS, Observation, days_left


class Ledger:
    """Keeps a period's spend and margin, for a batch of episodes that are all on the same day."""

    _days_left: int
    _budget_left: Floats
    _margin: Floats
    _expected_revenue: Floats
    _expected_spend: Floats

    def __init__(self, campaign: Campaign, batch: tuple[int, ...]) -> None:
        self._campaign = campaign
        self._batch = batch
        self._served = np.ones(batch)
        self._open(day=0)

    @property
    def cap(self) -> Floats:
        """What today may spend before ads stop."""
        return np.minimum(self._budget_left, self._campaign.daily_cap * self._campaign.budget)

    def pay(self, spend: Any) -> tuple[Floats, Floats]:
        """Pay for a day whose bids would `spend` so much. Returns the share that is served, and what is paid."""
        cap = self.cap
        self._served = served_share(spend, cap)
        paid = np.minimum(spend, cap) * (cap > 0)
        self._budget_left = self._budget_left - paid
        return self._served, paid

    def close_day(
        self, day: int, margin: Any, expected_revenue: Any, expected_spend: Any, is_cut: bool
    ) -> dict[str, Any]:
        """Book the `day`th day, whose observed `margin` this is. Returns the part of `info` that a period changes.

        If the episode `is_cut` after this day, the period is judged as it stands.
        """
        self._margin = self._margin + margin
        self._expected_revenue = self._expected_revenue + expected_revenue
        self._expected_spend = self._expected_spend + expected_spend
        self._days_left -= 1
        ends = is_cut or self._days_left == 0
        shortfall = np.zeros(self._batch)
        if ends:
            shortfall = roi_shortfall(self._campaign, self._expected_revenue, self._expected_spend)
        if self._days_left == 0:
            self._open(day)
        return {
            "roi_violation": shortfall > 0,
            "budget_violation": np.zeros(self._batch, bool),
            "roi_shortfall": shortfall,
            "budget_excess": np.zeros(self._batch),
            "served": self._served,
            "ends_period": np.full(self._batch, ends),
        }

    def standing(self) -> Observation:
        """The keys that a period adds to an observation."""
        table = np.empty((4, *self._batch, 1))
        table[0, ..., 0] = self._budget_left
        table[1] = self._days_left
        table[2, ..., 0] = self._margin
        table[3, ..., 0] = self._served
        return dict(zip(PERIOD_KEYS, table, strict=True))

    def _open(self, day: int) -> None:
        self._days_left = days_left(self._campaign, day)
        self._budget_left = np.full(self._batch, self._days_left * finite_budget(self._campaign))
        self._margin = np.zeros(self._batch)
        self._expected_revenue = np.zeros(self._batch)
        self._expected_spend = np.zeros(self._batch)
