"""A flat observation that a feed-forward policy can learn from."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from safebid_gym.budgets import budget_or_scale, finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation, first_standing, revenue_seen
from safebid_gym.wrappers.base import campaign_of, revenue_scale

BOUND = 10.0
AVERAGE_RATE = 0.2


class FlatHistory(gymnasium.ObservationWrapper[Any, Any, Observation], gymnasium.utils.RecordConstructorArgs):
    """Gives the last days' observations as one float32 vector, free of the currency and clipped to ±10.

    It opens with the share of days played and the two limits, as log10(1 + budget / Σ top bids) and log10(1 + min_roi).
    A block follows for each day, newest first, and one for their moving average. A block holds, per subcampaign, the
    square root of the bid's share of the top bid, then revenue, spend and ROI margin in even shares of the limits. It
    ends with the room left under the budget and the total margin, times 3.

    With a period, eight numbers follow: the shares of its budget and of its days that are left, its margin in whole
    periods at the limits, times 3, the share served, and the sine and cosine of the day of the week and of the period.

    With no budget, the unit of spend is the price of 300 clicks at each top bid.

    Args:
        env: the env to wrap.
        days: how many of the last days get a block.
        past: start each episode with the blocks filled from the scenario's past days, and not with zeros.
    """

    def __init__(self, env: gymnasium.Env[Observation, Any], days: int = 3, past: bool = False) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, days=days, past=past)
        self._campaign = campaign = campaign_of(env, "FlatHistory", observations=True)
        gymnasium.ObservationWrapper.__init__(self, env)
        self._sees_past = past
        self._days_seen = 0
        block = 4 * campaign.n_subcampaigns + 2
        self._blocks = np.zeros((checks.whole_number("days", days, most=limits.MAX_CELLS // block) + 1, block))
        self._tops = np.where(campaign.bid_table[:, -1] > 0, campaign.bid_table[:, -1], 1.0)
        self._limits = np.log10([1 + finite_budget(campaign) / self._tops.sum(), 1 + campaign.min_roi])
        size = 3 + self._blocks.size + len(_of_period(campaign, {"day": np.zeros(1)} | first_standing(campaign)))
        self.observation_space = gymnasium.spaces.Box(-BOUND, BOUND, (size,), np.float32)

    def observation(self, observation: Observation) -> NDArray[np.float32]:
        campaign, blocks, day = self._campaign, self._blocks, observation["day"][0]
        if day == 0:
            blocks[:] = 0
            self._days_seen = 0
            for earlier in self.get_wrapper_attr("history") if self._sees_past else ():
                self._add(earlier)
        else:
            self._add(observation)
        parts: list[Any] = [[day / campaign.days], self._limits, blocks.ravel(), _of_period(campaign, observation)]
        return np.concatenate(parts).clip(-BOUND, BOUND).astype(np.float32)

    def _add(self, observation: Observation) -> None:
        campaign, blocks = self._campaign, self._blocks
        count, scale = campaign.n_subcampaigns, revenue_scale(campaign)
        revenue = revenue_seen(campaign, observation) / scale
        spend = observation["spend"] / budget_or_scale(campaign)
        margin = revenue - campaign.min_roi * observation["spend"] / scale
        totals = [3 * (1 - spend.sum() * (campaign.budget < np.inf)), 3 * margin.sum()]
        blocks[1:-1] = blocks[:-2]
        blocks[0] = np.concatenate(
            [np.sqrt(observation["bids"] / self._tops), count * revenue, count * spend, count * margin, totals]
        )
        self._days_seen += 1
        blocks[-1] += max(AVERAGE_RATE, 1 / self._days_seen) * (blocks[0] - blocks[-1])


def _of_period(campaign: Campaign, observation: Observation) -> Floats:
    if not campaign.period:
        return np.empty(0)
    turns = 2 * np.pi * observation["day"] / [7, campaign.period]
    return np.concatenate(
        [
            observation["budget_left"] / (campaign.period * finite_budget(campaign)),
            observation["days_left"] / campaign.period,
            3 * observation["margin"] / (campaign.period * revenue_scale(campaign)),
            observation["served"],
            np.sin(turns),
            np.cos(turns),
        ]
    )
