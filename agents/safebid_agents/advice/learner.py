"""`gcb-joint`, having replayed an account's history."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safebid_agents.advice import grids
from safebid_agents.advice.account import Account
from safebid_agents.advice.values import values_per_click
from safebid_agents.gp.kernels import Shape
from safebid_agents.joint.agent import GCBJoint
from safebid_agents.joint.bounds import Bounds, crowding
from safebid_agents.joint.design import REVENUE, SHAPES, Design
from safebid_agents.joint.model import Curves
from safebid_gym import Campaign
from safebid_gym.checks import Floats, Ints

# The kernels measure bids against a top bid, which an account does not have. It is set well above the highest tried,
# and two more kernels stand for curves that level off far below that.
TOP = 6.0
REACH = 1.5
EARLY_SHAPES = (Shape("smooth", knee=0.06, length=0.8), Shape("smooth", knee=0.08, length=0.5, steepness=3))
SELECTION = 0.2  # of each subcampaign's standard deviation
OPTIMISTIC_DAYS = 20  # past these, optimism fades as 1 / days


class Learner(GCBJoint):
    """Its campaign is one day long, so `risk` is tomorrow's.

    Its grids hold multiples of `step`, the bids played, those to be `covered`, and the `included` ones if in reach.
    """

    _design = replace(Design(), shapes=SHAPES + EARLY_SHAPES)

    def __init__(
        self,
        account: Account,
        budget: float,
        min_roi: float,
        *,
        step: float,
        value_per_click: Any,
        memory: float | None,
        risk: float = 0.5,
        top: float = TOP,
        covered: Floats,
        included: Floats | None = None,
    ) -> None:
        self.account, self.step = account, step
        value, self.value_sd = values_per_click(account, value_per_click, memory)
        played = np.column_stack([grids.pooled(column, step) for column in account.bids.T])
        highest = np.max([account.bids.max(axis=0), account.today, covered], axis=0)
        within = covered if included is None else np.where(included <= REACH * highest, included, covered)
        extra = np.array([account.today, covered, within])
        bids = [
            grids.grid(step, REACH * most + step, np.unique(own), more, np.array([top * most + 2 * step]))
            for most, own, more in zip(highest, played.T, extra.T, strict=True)
        ]
        campaign = Campaign(bids, min_roi, budget, 1, value, account.names)
        super().__init__(campaign, risk=risk, memory=memory, value_per_click_sd=self.value_sd)
        for index, gap in enumerate(np.diff(account.days, prepend=account.days[0])):
            if self._fading is not None and gap > 1:
                self._model.history.fade(self._fading ** (gap - 1))
            self.update({"bids": played[index], "clicks": account.clicks[index], "spend": account.spend[index]})
        self.today = self._last = campaign.nearest_action(account.today)
        self.played = np.array([campaign.nearest_action(day) for day in played])  # (days, subcampaigns)

    def curves(self) -> Curves:
        return self._model.curves()

    def bounds(self) -> Bounds:
        """Among many subcampaigns the best-looking bids are partly the lucky ones, so errors add up in part."""
        bounds = self._bounds()
        share = SELECTION * crowding(len(self.today))
        return replace(bounds, shared_sd=np.maximum(bounds.shared_sd, share * np.sqrt(bounds.variance)))

    @property
    def drifting(self) -> bool:
        self._bounds()
        return self._recent.drifting

    def choose(self, bounds: Bounds) -> Ints | None:
        """The agent's own choice; None if not even the means allow any."""
        return self._earn(bounds)

    def _hope(self, bounds: Bounds) -> Ints | None:
        # Certification is given up only for what the ROI bound costs, not for what the budget's does.
        return replace(bounds, roi_width=0.0).best(bounds.mean[REVENUE], self._last)

    def _optimism(self) -> float:
        return self._design.optimism * min(OPTIMISTIC_DAYS / len(self.account.days), 1.0)

    def _in_reach(self) -> NDArray[np.bool_]:
        return super()._in_reach() & (self.campaign.bid_table < self.campaign.bid_table[:, -1:])
