"""What a careful analyst does by hand."""

import numpy as np

from safebid_agents.base import ZooAgent
from safebid_agents.models.smoothed_values import SmoothedValues
from safebid_agents.new_limits import BidCut
from safebid_agents.observations import Day
from safebid_agents.solving import unpaused
from safebid_agents.tables import break_even_bids
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation

RECENT = 0.85  # a day's weight in the recent spend and prices, against the next day's
FIRST_LEVEL = 0.5  # of the bids that just meet the floor, with no past
LARGEST_MISS = 1.0  # in logs: bounds the step
FEWEST_CLICKS = 5.0  # are always credited, so that spend too small to bring any does not pass for a loss


class Spreadsheet(ZooAgent):
    """An analyst's rule: bid one level × each keyword's value per click, and move it toward the tighter limit.

    A keyword's value is smoothed with three sales' worth of the account's. The level goes by the last week or so, which
    is credited with at least five clicks, so that a bad start is not taken for a loss. The defaults did best on tuning
    seeds of `long-tail` and `account`, among headrooms of 0.03 to 0.25 and steps of 0.05 to 0.2.

    Args:
        headroom: how far inside the limits to aim, as a share of each.
        step: the share of the miss, in logs, that is made up each day.
    """

    def __init__(self, campaign: Campaign, seed: int = 0, *, headroom: float = 0.15, step: float = 0.05) -> None:
        super().__init__(campaign)
        self._step = checks.number("step", step, positive=True)
        self._headroom = checks.number("headroom", headroom, below=1)
        self._values = SmoothedValues(campaign)
        self._recent_clicks = np.zeros(campaign.n_subcampaigns)
        self._recent_spend = self._recent_days = 0.0
        self._cut = BidCut(campaign)
        self._level, self._days = _first_level(campaign), 0

    def _choose(self, observation: Observation) -> Ints:
        return unpaused(self.campaign, self._level * self._values.values())

    def diagnostics(self) -> dict[str, float]:
        """The multiplier of a click's value."""
        return {"multiplier": self._level}

    def _learn(self, day: Day, observation: Observation) -> None:
        self._cut.note(self.campaign, day)
        campaign = self.campaign
        self._values.update(day)
        self._recent_clicks = RECENT * self._recent_clicks + day.clicks.clip(0)
        self._recent_spend = RECENT * self._recent_spend + max(day.spend.sum(), 0.0)
        self._recent_days, self._days = RECENT * self._recent_days + 1, self._days + 1
        values = self._values.values()
        if day["day"].max() <= 0:  # someone else's bids: start from their level
            self._level = ratio(day.bids @ self._values.clicks, values @ self._values.clicks, self._level).item()
            return
        budget_room = ratio((1 - self._headroom) * campaign.budget * self._recent_days, self._recent_spend, np.inf)
        owed = (1 + self._headroom) * campaign.min_roi * self._recent_spend
        earned = max(values @ self._recent_clicks, FEWEST_CLICKS * values.mean())
        room = min(budget_room.item(), ratio(earned, owed, np.inf).item() ** 2)
        miss = np.log(np.clip(room, np.exp(-LARGEST_MISS), np.exp(LARGEST_MISS)))
        # Bolder on the first days, which are far from either limit.
        self._level *= np.exp(max(self._step, 0.5 / self._days**0.5 * (not campaign.past_days)) * miss)
        self._level = min(self._level, ratio(campaign.bid_table[:, -1], values).max())

    def _follow_limits(self) -> None:
        self._level = self._level * self._cut.factor(self.campaign) if self._days else _first_level(self.campaign)


def _first_level(campaign: Campaign) -> float:
    return FIRST_LEVEL * ratio(break_even_bids(campaign).sum(), campaign.value_per_click.sum()).item()
