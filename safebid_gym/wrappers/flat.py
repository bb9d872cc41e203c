"""A flat observation that a feed-forward policy can learn from."""

import math
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from safebid_gym.budgets import budget_or_scale, finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation, revenue_seen
from safebid_gym.wrappers.base import OneOrMany, revenue_scale

BOUND = 10.0
AVERAGE_RATE = 0.2


class FlatHistory(OneOrMany, gymnasium.ObservationWrapper[Any, Any, Observation]):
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
        super().__init__(env, needs=("observation_space",), days=days, past=past)
        campaign = self.bare.campaign
        self._sees_past = past
        block = 4 * campaign.n_subcampaigns + 2
        days = checks.whole_number("days", days, most=limits.MAX_CELLS // block // math.prod(self.batch))
        self._blocks = np.zeros((*self.batch, days + 1, block))
        self._days_seen = np.zeros((*self.batch, 1))
        self._tops = np.where(campaign.bid_table[:, -1] > 0, campaign.bid_table[:, -1], 1.0)
        self._end = 3 + (days + 1) * block  # of the blocks
        size = self._end + 8 * bool(campaign.period)
        self.observation_space = gymnasium.spaces.Box(-BOUND, BOUND, (size,), np.float32)

    def observation(self, observation: Observation) -> NDArray[np.float32]:
        campaign, day = self.bare.campaign, observation["day"][..., 0]
        is_new = self.next_day(day.copy())
        self._add(campaign, observation, is_new)
        if not day.all():
            starts = day == 0
            self._blocks[starts], self._days_seen[starts] = 0, 0
            for earlier in self.bare.history if self._sees_past else ():
                self._add(campaign, earlier, starts)
        flat = np.empty((*self.batch, *self.observation_space.shape), np.float32)  # type: ignore[misc]
        flat[..., 0] = day / campaign.days
        flat[..., 1:3] = np.log10([1 + finite_budget(campaign) / self._tops.sum(), 1 + campaign.min_roi])
        flat[..., 3 : self._end] = self._blocks.reshape(*self.batch, -1)
        if campaign.period:
            flat[..., self._end :] = _of_period(campaign, observation)
        return flat.clip(-BOUND, BOUND, out=flat)

    def _add(self, campaign: Campaign, observation: Observation, envs: Any) -> None:
        """Add a day to the blocks of those `envs` for which it is new."""
        count, scale = campaign.n_subcampaigns, revenue_scale(campaign)
        revenue = revenue_seen(campaign, observation) / scale
        spend = observation["spend"] / budget_or_scale(campaign)
        margin = revenue - campaign.min_roi * observation["spend"] / scale
        room = 1 - spend.sum(-1, keepdims=True) * (campaign.budget < np.inf)
        rows = np.sqrt(observation["bids"] / self._tops), count * revenue, count * spend, count * margin
        today = np.concatenate([*rows, 3 * room, 3 * margin.sum(-1, keepdims=True)], -1)

        envs = ... if envs.all() else envs  # a view is faster than a selection
        self._days_seen[envs] += 1
        average, rate = self._blocks[envs][..., -1, :], np.maximum(AVERAGE_RATE, 1 / self._days_seen[envs])
        average = average + rate * (today[envs] - average)
        parts = today[envs][..., None, :], self._blocks[envs][..., :-2, :], average[..., None, :]
        self._blocks[envs] = np.concatenate(parts, -2)


def _of_period(campaign: Campaign, observation: Observation) -> Floats:
    assert campaign.period
    turns = 2 * np.pi * observation["day"] / [7, campaign.period]
    parts = [
        observation["budget_left"] / (campaign.period * finite_budget(campaign)),
        observation["days_left"] / campaign.period,
        3 * observation["margin"] / (campaign.period * revenue_scale(campaign)),
        observation["served"],
    ]
    return np.concatenate([*parts, np.sin(turns), np.cos(turns)], -1)
