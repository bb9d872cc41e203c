"""Pacing by dual variables, as ad platforms do it: no model of the curves at all."""

import numpy as np

from safebid_agents.observations import read_day
from safebid_agents.solving import small_bids
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation, revenue_seen

FIRST_BID = 0.03  # of the top bid
WARM_DAYS = 30  # after a past, it steps as if it had played so many


class DualPacing:
    """Paces as ad platforms do, with no model: it bids a click's value over the higher of the limits' dual prices.

    Each limit has a price, which rises by exponentiated gradient on a day that breaks the limit and falls otherwise.
    Bids in proportion to value are optimal in second-price auctions, and far from it in the paper's markets. The
    defaults did best on the tuning seeds, among steps of 0.3 to 2 and headrooms of 0 to 0.15.

    Args:
        step: the first day's learning rate. It falls as 1 / √day.
        headroom: how far inside the limits to aim, as a share of each.
    """

    def __init__(self, campaign: Campaign, seed: int = 0, *, step: float = 1.0, headroom: float = 0.05) -> None:
        self.campaign, self._step = campaign, checks.number("step", step, positive=True)
        headroom = checks.number("headroom", headroom, below=1)
        self._budget, self._min_roi = campaign.budget * (1 - headroom), campaign.min_roi * (1 + headroom)
        values, tops = campaign.value_per_click, campaign.bid_table[:, -1]
        self._worth = values * (tops.sum() / (values.sum() or 1.0))  # the bids at a price of 1
        # Prices beyond these change no bid, and would only take long to unwind.
        ratios = (self._worth / np.where(tops > 0, tops, np.inf))[(values > 0) & (tops > 0)]
        self._range = np.log(ratios.min(initial=1.0)), np.log(1000.0)
        self._log_prices, self._days = np.full(2, -np.log(FIRST_BID)), 0

    def act(self, observation: Observation) -> Ints:
        read_day(self.campaign, observation)
        if self._days == 0:
            return small_bids(self.campaign, FIRST_BID)
        return self.campaign.nearest_action(self._worth * np.exp(-self._log_prices.max()))

    def diagnostics(self) -> dict[str, float]:
        """The dual price of each limit. The higher one sets the bids."""
        return dict(zip(("budget_price", "floor_price"), np.exp(self._log_prices).tolist(), strict=True))

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        if day["day"].max() <= 0 and day.spend.any() and day.bids.any():
            # A past day says where to start, and nothing of our own prices.
            start = np.log(ratio(self._worth @ day.spend.clip(0), day.bids @ day.spend.clip(0), 1.0).clip(1e-9))
            self._log_prices, self._days = np.full(2, start).clip(*self._range), WARM_DAYS
            return
        revenue, spend = max(float(revenue_seen(self.campaign, day).sum()), 0.0), max(day.spend.sum(), 0.0)
        owed = self._min_roi * spend
        # Below a twentieth of the budget the ROI is mostly noise.
        roi_gradient = (
            3 * (owed - revenue) / (max(owed, revenue) or 1.0) if spend > self._budget / 20 and owed else -1.0
        )
        gradients = np.array([spend / self._budget - 1, roi_gradient]).clip(-1, 1)
        self._days += 1
        prices = self._log_prices + self._step / np.sqrt(self._days) * gradients
        # The slack limit's price stays near the other, ready to take over.
        self._log_prices = np.maximum(prices, prices.max() - 0.05).clip(*self._range)
