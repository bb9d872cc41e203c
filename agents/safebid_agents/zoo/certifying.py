"""The daily round of the agents that certify their bids."""

from dataclasses import replace

from numpy.typing import ArrayLike

from safebid_agents.observations import Day, read_day
from safebid_agents.posterior import Model, joint_posterior_of
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.certified import CertifiedRule
from safebid_agents.rules.forecast import Forecast
from safebid_agents.rules.nearest import nearest, nearest_safe
from safebid_agents.rules.selection import pauses_all
from safebid_gym import SafeBidError
from safebid_gym.campaign import checked_action
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation

FORGET_ALL = 1e-6  # not 0, by which a model might divide


class CertifyingAgent:
    """Hands each day to its model and its rule, and keeps the day's bounds until the next."""

    def __init__(self, model: Model, rule: CertifiedRule, memory: float | None = None) -> None:
        self.campaign, self.model, self._rule = rule.campaign, model, rule
        self._memory = None if memory is None else checks.number("memory", memory, positive=True)
        if memory is not None and not hasattr(model, "forget"):
            raise SafeBidError(f"memory needs a model with forget(factor), and {type(model).__name__} has none")
        self._unclicked_spend: float | None = 0.0  # None from the first click on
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
            self._rule.played(self._bounds(), self._chosen, day)
        if self._tracking_recovered(day) and hasattr(self.model, "forget"):
            self.model.forget(FORGET_ALL)
            self._rule.start_afresh()
        memory = self._memory or self._rule.parts.alarm.memory
        if memory is not None and hasattr(self.model, "forget"):
            self.model.forget(0.5 ** (1 / memory))
        self._rule.observe(day)
        self.model.update(day)
        self._today = self._chosen = None

    def forecast(self, action: ArrayLike | None = None) -> Forecast:
        """The revenue, spend and ROI expected of today's bids, or of `action`, and whether they are certified."""
        return self._certain().forecast(self._action() if action is None else checked_action(self.campaign, action))

    def certifies(self, action: ArrayLike) -> bool:
        return self._certain().holds(checked_action(self.campaign, action))

    def nearest_certified(self, action: ArrayLike) -> Ints | None:
        """`action` if it is certified; else the certified action nearest to it, in shares of the top bids, if any."""
        return nearest(self._certain(), checked_action(self.campaign, action), self._rule.progress.last)

    def shielded(self, wanted: Ints) -> Ints:
        """What the shield plays in place of `wanted`."""
        safe = nearest_safe(self._bounds(), wanted, self._rule.progress.last)
        if safe is None or ((safe != wanted).any() and (self.opening or pauses_all(self.campaign, safe))):
            return self._action().copy()  # a paused market teaches nothing
        return safe

    @property
    def opening(self) -> bool:
        return self._rule.opening(self._bounds())

    def _tracking_recovered(self, day: Day) -> bool:
        """Whether these are the first clicks, after spend that brought none. Such a start was a fault or a fluke."""
        if self._unclicked_spend is None:
            return False
        if not day.clicks.any():
            self._unclicked_spend += day.spend.sum()
            return False
        recovered, self._unclicked_spend = self._unclicked_spend > 0, None
        return recovered

    def _action(self) -> Ints:
        if self._chosen is None:
            self._chosen = self._rule.bids(self._bounds())
        return self._chosen

    def _certain(self) -> Bounds:
        """The bounds that certificates rest on. An ROI that rests on a guess at the values gets none."""
        guessed = not (self.campaign.values_known or getattr(self.model, "learns_values", False))
        return replace(self._bounds(), audited=False) if guessed and self.campaign.min_roi else self._bounds()

    def _bounds(self) -> Bounds:
        if self._today is None:
            self._today = self._rule.bounds(joint_posterior_of(self.model, self.campaign))
        return self._today
