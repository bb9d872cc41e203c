"""`gcb-joint`'s model and rule, having replayed an account's history."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safebid_agents.advice import grids
from safebid_agents.advice.account import Account
from safebid_agents.advice.values import values_per_click
from safebid_agents.models.kernels import Shape
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import SHAPES
from safebid_agents.observations import Day
from safebid_agents.posterior import REVENUE, crowding
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.certified import OPTIMISM, CertifiedRule, Parts
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.reach import near_the_tried
from safebid_agents.rules.trap import TrapExit
from safebid_gym import Campaign
from safebid_gym.checks import Floats, Ints

# The kernels measure bids against a top bid, which an account does not have. It is set well above the highest tried,
# and two more kernels stand for curves that level off far below that.
TOP = 6.0
REACH = 1.5
EARLY_SHAPES = (Shape("smooth", knee=0.06, length=0.8), Shape("smooth", knee=0.08, length=0.5, steepness=3))
SELECTION = 0.2  # of each subcampaign's standard deviation
OPTIMISTIC_DAYS = 20  # past these, optimism fades as 1 / days


class Learner:
    """Its campaign is one day long, so `risk` is tomorrow's.

    Its grids hold multiples of `step`, the bids played, those to be `covered`, and the `included` ones if in reach.
    """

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
        self.campaign = campaign = Campaign(bids, min_roi, budget, 1, value, account.names)
        optimism = OPTIMISM * min(OPTIMISTIC_DAYS / len(account.days), 1.0)
        parts = Parts(trap=TrapExit(in_sight=_without_roi_doubt), reach=_below_the_top, optimism=lambda _: optimism)
        self.model = MixtureModel(campaign, SHAPES + EARLY_SHAPES)
        self.rule = CertifiedRule(campaign, risk, self.value_sd, parts)
        for index, gap in enumerate(np.diff(account.days, prepend=account.days[0])):
            if memory is not None:
                self.model.forget(0.5 ** (gap / memory))
            day = Day(bids=played[index], clicks=account.clicks[index], spend=account.spend[index])
            self.model.update(day)
            self.rule.observe(day)
        self.rule.progress.last = campaign.nearest_action(account.today)
        self.played = np.array([campaign.nearest_action(day) for day in played])  # (days, subcampaigns)

    def bounds(self) -> Bounds:
        """Among many subcampaigns the best-looking bids are partly the lucky ones, so errors add up in part."""
        bounds = self.rule.bounds(self.model.posterior())
        share = SELECTION * crowding(self.campaign.n_subcampaigns)
        return replace(bounds, shared_sd=np.maximum(bounds.shared_sd, share * np.sqrt(bounds.variance)))


def _without_roi_doubt(bounds: Bounds, last: Ints) -> Ints | None:
    """Certification is given up only for what the ROI bound costs, not for what the budget's does."""
    return replace(bounds, roi_width=0.0).best(bounds.mean[REVENUE], last)


def _below_the_top(progress: Progress) -> NDArray[np.bool_]:
    grid = progress.campaign.bid_table
    return near_the_tried(progress) & (grid < grid[:, -1:])
