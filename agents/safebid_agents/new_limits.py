"""Following limits that change in the middle of a campaign."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from safebid_agents.observations import Day, read_standing
from safebid_gym import Campaign, SafeBidError
from safebid_gym.budgets import finite_budget
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.spaces import Observation, revenue_seen

LIMITS = ("budget", "min_roi", "days", "daily_cap")
DEEPEST_CUT = 1e-3  # keeps the level of the bids above 0, from where it could never rise


def check_only_limits_differ(old: Campaign, new: Any) -> None:
    if not isinstance(new, Campaign):
        raise SafeBidError(f"campaign must be a Campaign, such as agent.campaign.replace(budget=80); got {new!r}")
    for key in (field.name for field in fields(Campaign) if field.name not in LIMITS):
        # The grids differ in length, so they are compared as a table.
        stored = "bid_table" if key == "bids" else key
        if not np.array_equal(getattr(old, stored), getattr(new, stored)):
            raise SafeBidError(
                f"an agent can follow a new {', '.join(LIMITS[:-1])} or {LIMITS[-1]}, but this campaign differs in "
                f"{key}; build a new agent for it"
            )


class Allowance(NamedTuple):
    """What a period may still spend, once the budget has changed.

    An observation's `budget_left` may have been worked out from the old budget. So from the change on, each day adds
    the new budget to the allowance, and an agent is shown the lesser of the two.
    """

    unspent: float | None = None  # since the change, or the period's start if later; None until there is a change
    days_left: float = np.inf

    def after(self, campaign: Campaign, day: Day, observation: Observation) -> "Allowance":
        if not campaign.period or "days_left" not in observation or day["day"].max() <= 0:
            return self
        days_left, unspent = float(np.max(observation["days_left"])), self.unspent
        if unspent is not None:
            period_goes_on = days_left < self.days_left
            unspent = unspent + finite_budget(campaign) - day.served * day.spend.sum() if period_goes_on else 0.0
        return Allowance(unspent, days_left)

    def applied(self, campaign: Campaign, observation: Observation) -> Observation:
        if self.unspent is None or "budget_left" not in observation:
            return observation
        standing = read_standing(campaign, observation)
        allowed = max(standing.days_left * finite_budget(campaign) + self.unspent, 0.0)
        return {**observation, "budget_left": np.array([min(standing.budget_left, allowed)])}


class BidCut:
    """How far an agent without a model lowers its bids at once, when a limit is tightened.

    Its feedback would take many days, and break the new limit on each. So the bids fall by the factor by which the last
    day would have missed that limit. A looser limit is left to the feedback, which is the safe side to err on.
    """

    def __init__(self, campaign: Campaign) -> None:
        self._played_under = campaign
        self._spend, self._roi, self._applied = 0.0, np.inf, 1.0

    def note(self, campaign: Campaign, day: Day) -> None:
        self._played_under, self._spend, self._applied = campaign, max(day.spend.sum(), 0.0), 1.0
        self._roi = revenue_seen(campaign, day).sum() / self._spend if self._spend else np.inf

    def factor(self, campaign: Campaign) -> float:
        """What to multiply the bids by. It takes back any earlier cut since the last day."""
        old = self._played_under  # a miss of the old limits is left to the feedback too
        for_budget = ratio(campaign.budget, min(self._spend, old.budget), 1.0)
        for_floor = ratio(max(self._roi, old.min_roi), campaign.min_roi, 1.0)
        earlier, self._applied = self._applied, float(np.clip(min(for_budget, for_floor), DEEPEST_CUT, 1.0))
        return self._applied / earlier
