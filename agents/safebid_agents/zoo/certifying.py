"""The daily round of the agents that certify their bids."""

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.observations import read_day
from safebid_agents.posterior import Model, joint_posterior_of
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.certified import CertifiedRule
from safebid_agents.rules.forecast import Forecast
from safebid_gym import SafeBidError, checks
from safebid_gym.arithmetic import ratio
from safebid_gym.campaign import checked_action
from safebid_gym.checks import Ints
from safebid_gym.spaces import Observation


class CertifyingAgent:
    """Hands each day to its model and its rule, and keeps the day's bounds until the next."""

    def __init__(self, model: Model, rule: CertifiedRule, memory: float | None = None) -> None:
        self.campaign, self.model, self._rule = rule.campaign, model, rule
        self._memory = None if memory is None else checks.number("memory", memory, positive=True)
        if memory is not None and not hasattr(model, "forget"):
            raise SafeBidError(f"memory needs a model with forget(factor), and {type(model).__name__} has none")
        self._today: Bounds | None = None
        self._chosen: Ints | None = None

    def act(self, observation: Observation) -> Ints:
        read_day(self.campaign, observation)
        return self._action().copy()

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        if self._chosen is not None:
            self._rule.played(self._bounds(), self._chosen)
        memory = self._memory or self._rule.alarm.memory
        if memory is not None and hasattr(self.model, "forget"):
            self.model.forget(0.5 ** (1 / memory))
        self._rule.observe(day)
        self.model.update(day)
        self._today = self._chosen = None

    def forecast(self, action: ArrayLike | None = None) -> Forecast:
        """The revenue, spend and ROI expected of today's bids, or of `action`, and whether they are certified."""
        return self._bounds().forecast(self._action() if action is None else checked_action(self.campaign, action))

    def nearest_certified(self, action: ArrayLike) -> Ints | None:
        """`action` if it is certified; else the certified action nearest to it, in shares of the top bids, if any."""
        wanted, bounds, grid = checked_action(self.campaign, action), self._bounds(), self.campaign.bid_table
        if bounds.holds(wanted):
            return wanted.copy()
        distance = ratio(grid - self.campaign.bids_of(wanted)[:, None], grid[:, -1:])
        return bounds.best(-(distance**2), self._rule.progress.last)

    @property
    def opening(self) -> bool:
        return self._rule.opening(self._bounds())

    def _action(self) -> Ints:
        if self._chosen is None:
            action = self._rule.bids(self._bounds())
            self._chosen = np.zeros(self.campaign.n_subcampaigns, np.int64) if action is None else action
        return self._chosen

    def _bounds(self) -> Bounds:
        if self._today is None:
            self._today = self._rule.bounds(joint_posterior_of(self.model, self.campaign))
        return self._today
