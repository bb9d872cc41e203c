"""GP baselines that a user would try first. They share the paper's model, opening and options."""

from typing import Any

import numpy as np

from safebid_agents.posterior import Posterior, draw_from
from safebid_agents.solving import Tables
from safebid_agents.zoo.paper.gp_agent import GPAgent
from safebid_gym import Campaign
from safebid_gym.internal import checks


class _Hedged(GPAgent):
    """Takes an estimate of the curves as the truth, and aims a little inside the limits.

    The defaults gave the best safe revenue share on the tuning seeds, among 0, 0.02, 0.05, 0.1 and 0.15.

    Args:
        headroom: how far inside the limits to aim, as a share of each: 0.05 for `gp-greedy`, 0.1 for `gp-thompson`.
    """

    _headroom: float  # the default

    def __init__(self, campaign: Campaign, seed: int = 0, *, headroom: float | None = None, **shared: Any) -> None:
        if headroom is not None:
            self._headroom = checks.number("headroom", headroom, below=1)
        super().__init__(campaign, seed, **shared)
        self._rng = np.random.default_rng(checks.whole_number("seed", seed, least=0))

    def limits(self) -> tuple[float, float]:
        return self.campaign.budget * (1 - self._headroom), self.campaign.min_roi * (1 + self._headroom)


class GPGreedy(_Hedged):
    """Plays the best bids under the means of the paper's GPs."""

    _headroom = 0.05

    def tables(self, posterior: Posterior, day: int) -> Tables:
        revenue = self.campaign.value_per_click[:, None] * posterior.clicks
        return Tables(revenue, revenue, posterior.spend.clip(0))


class GPThompson(_Hedged):
    """Plays the best bids under one draw of the curves from the paper's GPs."""

    _headroom = 0.1

    def tables(self, posterior: Posterior, day: int) -> Tables:
        clicks, spend = draw_from(self.model, posterior, self._rng).clip(0)
        revenue = self.campaign.value_per_click[:, None] * clicks
        return Tables(revenue, revenue, spend)
