"""`gcb-joint`. docs/gcb-joint.md explains why its bound holds, and what each idea is worth."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safebid_agents.confidence import theorems_width
from safebid_agents.joint.bounds import Bounds, crowding
from safebid_agents.joint.design import FIRST_WEEK, MARGIN, REVENUE, SPEND, Design
from safebid_agents.joint.forecast import Forecast
from safebid_agents.joint.hazards import hazard_variance
from safebid_agents.joint.model import JointModel
from safebid_agents.joint.recent import RecentDays
from safebid_agents.observations import read_day
from safebid_agents.selection import small_bids
from safebid_gym import Campaign, checks
from safebid_gym.campaign import checked_action
from safebid_gym.checks import Floats, Ints
from safebid_gym.core import Observation

FIRST_BID = 0.03  # of the top bid
LONGEST_LEAP = 0.2  # of the top bid, past the highest tried
SHORTEST_OPENING = 2
OPENING_WIDTH = 0.7  # of the usual width on the budget


class GCBJoint:
    """Earns the most that it can certify: bids whose total spend and ROI are within the limits, at its risk.

    Args:
        risk: the chance, as the model sees it, that any certified day of the whole campaign breaks a limit.
        memory: the age in days at which a day counts half. By default none is forgotten until drift is noticed.
        value_per_click_sd: how unsure the campaign's values per click are: one number, or one per subcampaign.
    """

    _design = Design()

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        risk: float = 0.2,
        memory: float | None = None,
        value_per_click_sd: ArrayLike = 0.0,
    ) -> None:
        self.campaign, count = campaign, campaign.n_subcampaigns
        self._risk = checks.number("risk", risk, positive=True, below=1)
        self._fading = None if memory is None else 0.5 ** (1 / checks.number("memory", memory, positive=True))
        value, value_sd = (
            campaign.value_per_click,
            checks.per_subcampaign("value_per_click_sd", value_per_click_sd, count),
        )
        self._value_error = np.divide(value_sd, value, out=np.zeros(count), where=value > 0)[:, None]
        self._model, self._recent = JointModel(campaign, self._design), RecentDays(campaign)
        self._days, self._last, self._highest = 0, np.zeros(count, np.int64), np.zeros(count)
        self._expected_misses = 0.0  # days under the ROI floor since the opening, as the model saw them
        self._today: Bounds | None = None
        self._chosen: Ints | None = None

    def act(self, observation: Observation) -> Ints:
        read_day(self.campaign, observation)
        return self._action().copy()

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        if self._chosen is not None and not self.opening:
            self._expected_misses += self._bounds().risks(self._chosen)["min_roi"]
        fading = self._fading
        if fading is None and self._recent.drifting and self._design.drift_memory:
            fading = 0.5 ** (1 / self._design.drift_memory)
        cells = self._model.add(day, fading)
        self._recent.add(day, cells)
        self._days += bool(day.bids.any()) or self._days >= FIRST_WEEK  # a paused day does not use up the opening
        self._last = cells if cells.min() >= 0 else self.campaign.nearest_action(day.bids)
        self._highest = np.maximum(self._highest, day.bids)
        self._today = self._chosen = None

    def forecast(self, action: ArrayLike | None = None) -> Forecast:
        """The revenue, spend and ROI expected of today's bids, or of `action`, and whether they are certified."""
        return self._bounds().forecast(self._action() if action is None else checked_action(self.campaign, action))

    def nearest_certified(self, action: ArrayLike) -> Ints | None:
        """`action` if it is certified; else the certified action nearest to it, in shares of the top bids, if any."""
        wanted, bounds, grid = checked_action(self.campaign, action), self._bounds(), self.campaign.bid_table
        if bounds.holds(wanted):
            return wanted.copy()
        distance = (grid - self.campaign.bids_of(wanted)[:, None]) / np.maximum(grid[:, -1:], 1e-300)
        return bounds.best(-(distance**2), self._last)

    def _action(self) -> Ints:
        if self._chosen is None:
            action = self._open() if self.opening else self._earn(self._bounds())
            self._chosen = np.zeros_like(self._last) if action is None else action
        return self._chosen

    @property
    def opening(self) -> bool:
        """No bid is provably ROI-safe at first, so the agent climbs while that is cheap and not plainly a loss."""
        if self._days < min(SHORTEST_OPENING, self._design.longest_opening):
            return True
        mean, sd = self._bounds().totals(self._last)
        nothing_yet = mean[REVENUE] <= sd[REVENUE] and (self._highest < self.campaign.bid_table[:, -1]).any()
        in_time = self._days < self._design.longest_opening * (2 if nothing_yet else 1)
        return bool(in_time and mean[SPEND] < 0.4 * self.campaign.budget and mean[MARGIN] > -sd[MARGIN])

    def _open(self) -> Ints | None:
        if self._days == 0:
            return small_bids(self.campaign, FIRST_BID)
        bounds, grid = self._bounds(), self.campaign.bid_table
        budget_only = replace(bounds, spend_width=OPENING_WIDTH * bounds.spend_width, roi_width=None)
        # A concave objective raises all bids together.
        return budget_only.best(np.sqrt(grid / np.maximum(grid[:, -1:], 1e-300)), self._last)

    def _optimism(self) -> float:
        return self._design.optimism * max(1 - self._days / self.campaign.days, 0.0)

    def _hope(self, bounds: Bounds) -> Ints | None:
        return bounds.best_on_average()

    def _earn(self, bounds: Bounds) -> Ints | None:
        sd = np.sqrt(bounds.variance[REVENUE]) + np.sqrt(bounds.variance[MARGIN])
        if not self._design.joint_bound:
            sd = bounds.shared_sd[REVENUE] + bounds.shared_sd[MARGIN]
        objective = bounds.mean[REVENUE] + self._optimism() * sd
        action = bounds.best(objective, self._last)
        if bounds.roi_width is None or (hope := self._hope(bounds)) is None:
            return action
        # An agent that can certify little plays little, learns nothing, and stays there. So it relaxes the ROI bound.
        # Where that never ends, as with a short memory, it settles for less, and seeks margin in place of revenue.
        used = self._expected_misses / (self._design.misses + self._design.daily_misses * self._days)
        enough = (self._design.trap_share if used < 1 else self._design.wary_share) * bounds.revenue(hope)
        wary = objective if used < 1 else bounds.mean[MARGIN] + max(2 - used, 0.0) * self._optimism() * sd
        for share, goal in ((2 / 3, objective), (1 / 3, wary), (0.0, wary)):
            if action is not None and bounds.revenue(action) >= enough:
                break
            action = replace(bounds, roi_width=share * bounds.roi_width).best(goal, hope)
        return action

    def _bounds(self) -> Bounds:
        if self._today is None:
            campaign, design = self.campaign, self._design
            curves, tried = self._model.curves(), self._model.history.tried()
            mean, variance = curves.mean, curves.variance.copy()
            if design.hazards:
                variance += hazard_variance(campaign, curves, tried, first_week=self._days < FIRST_WEEK)
            # Errors cancel only if independent, and guesses at untried bids all lean on the same kernels.
            shared_sd = design.shared_error * crowding(len(tried)) * np.sqrt(variance) * ~tried
            variance[[REVENUE, MARGIN]] += (self._value_error * mean[REVENUE]) ** 2
            variance += self._bias_variance(mean)
            if not design.joint_bound:
                variance, shared_sd = np.zeros_like(variance), np.sqrt(variance)
            # Each day's bids depend only on the past, so the union is over days and limits, not over bids.
            width = -NormalDist().inv_cdf(self._risk / (2 * campaign.days))
            if design.union_over_bids:
                width = theorems_width(campaign, max(self._days, 1), self._risk)
            roi_width = width if campaign.min_roi else None
            self._today = Bounds(
                campaign, mean, variance, shared_sd, self._in_reach(), campaign.budget, width, roi_width
            )
        return self._today

    def _bias_variance(self, mean: Floats) -> Floats:
        """The recent bias of each total, spread over the bids in proportion to their spend."""
        spent = max(mean[SPEND, np.arange(len(self._last)), self._last].sum(), 0.1 * mean[SPEND].max())
        bias = self._design.widening**2 * self._recent.squared_bias(mean)
        return bias[:, None, None] * (mean[SPEND] / (spent or 1.0))

    def _in_reach(self) -> NDArray[np.bool_]:
        """Bids not far above the highest tried, and always the next one up."""
        grid, highest = self.campaign.bid_table, self._highest[:, None]
        growth, step = (2.5, 0.02) if self._days < 3 else (1.5, 0.06) if self._days < FIRST_WEEK else (1.3, 0.06)
        next_up = np.arange(grid.shape[1]) <= (grid <= highest).sum(axis=1, keepdims=True)
        furthest = np.minimum(growth * highest + step * grid[:, -1:], highest + LONGEST_LEAP * grid[:, -1:])
        return (grid <= furthest) | next_up | (not self._design.reach)
