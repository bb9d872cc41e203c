"""Pacing by dual variables, as ad platforms do it: no model of the curves at all."""

import numpy as np

from safebid_agents.base import ZooAgent
from safebid_agents.new_limits import BidCut
from safebid_agents.observations import Day
from safebid_agents.solving import small_bids
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation, revenue_seen

FIRST_BID = 0.03  # of the top bid
WARM_DAYS = 30  # after a past, it steps as if it had played so many
CLEAR_SHORTFALL = 50  # in clicks' worth of revenue: more than the noise of a few small days


class DualPacing(ZooAgent):
    """Paces as ad platforms do, with no model: it bids a click's value over the higher of the limits' dual prices.

    Each limit has a price, which rises by exponentiated gradient on a day that breaks the limit and falls otherwise.
    Bids in proportion to value are optimal in second-price auctions, and far from it in the paper's markets. The
    defaults did best on the tuning seeds, among steps of 0.3 to 2 and headrooms of 0 to 0.15.

    Args:
        step: the first day's learning rate. It falls as 1 / √day.
        headroom: how far inside the limits to aim, as a share of each.
    """

    def __init__(self, campaign: Campaign, seed: int = 0, *, step: float = 1.0, headroom: float = 0.05) -> None:
        super().__init__(campaign)
        self._step = checks.number("step", step, positive=True)
        self._headroom = checks.number("headroom", headroom, below=1)
        self._cut = BidCut(campaign)
        self._floor_spend = np.inf  # a day's spend at which the floor was found to bind, far below the budget
        self._shortfall = 0.0  # of the recent days that were too small to judge
        values, tops = campaign.value_per_click, campaign.bid_table[:, -1]
        self._worth = values * (tops.sum() / (values.sum() or 1.0))  # the bids at a price of 1
        # Prices beyond these change no bid, and would only take long to unwind.
        ratios = (self._worth / np.where(tops > 0, tops, np.inf))[(values > 0) & (tops > 0)]
        self._range = np.log(ratios.min(initial=1.0)), np.log(1000.0)
        self._log_prices, self._days = np.full(2, -np.log(FIRST_BID)), 0

    def _choose(self, observation: Observation) -> Ints:
        if self._days == 0:
            return small_bids(self.campaign, FIRST_BID)
        return self.campaign.nearest_action(self._worth * np.exp(-self._log_prices.max()))

    def diagnostics(self) -> dict[str, float]:
        """The dual price of each limit. The higher one sets the bids."""
        return dict(zip(("budget_price", "floor_price"), np.exp(self._log_prices).tolist(), strict=True))

    def _learn(self, day: Day, observation: Observation) -> None:
        self._cut.note(self.campaign, day)
        if day["day"].max() <= 0 and day.spend.any() and day.bids.any():
            # A past day says where to start, and nothing of our own prices.
            start = np.log(ratio(self._worth @ day.spend.clip(0), day.bids @ day.spend.clip(0), 1.0).clip(1e-9))
            self._log_prices, self._days = np.full(2, start).clip(*self._range), WARM_DAYS
            return
        revenue, spend = max(float(revenue_seen(self.campaign, day).sum()), 0.0), max(day.spend.sum(), 0.0)
        budget = self.campaign.budget * (1 - self._headroom)
        owed = self.campaign.min_roi * (1 + self._headroom) * spend
        is_judged = self._shows_roi(spend, budget, owed - revenue)
        roi_gradient = 3 * (owed - revenue) / max(owed, revenue) if is_judged and owed else -1.0
        gradients = np.array([spend / budget - 1, roi_gradient]).clip(-1, 1)
        self._days += 1
        prices = self._log_prices + self._step / np.sqrt(self._days) * gradients
        # The slack limit's price stays near the other, ready to take over.
        self._log_prices = np.maximum(prices, prices.max() - 0.05).clip(*self._range)

    def _follow_limits(self) -> None:
        self._log_prices = self._log_prices - np.log(self._cut.factor(self.campaign))

    def _shows_roi(self, spend: float, budget: float, shortfall: float) -> bool:
        """Whether a day is large enough to judge. Below a twentieth of what can be spent, its ROI is mostly noise.

        What can be spent is the budget, until such small days fall clearly short of the floor.
        """
        if spend > min(budget, self._floor_spend) / 20:
            self._shortfall = 0.0
            return True
        self._shortfall = max(self._shortfall + shortfall, 0.0)
        if self._shortfall <= CLEAR_SHORTFALL * self.campaign.value_per_click.mean():
            return False
        self._floor_spend, self._shortfall = spend, 0.0
        return True
