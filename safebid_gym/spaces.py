"""What an agent observes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from safebid_gym.budgets import finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats

OBSERVATION_BOUND = 1e30  # finite for Gymnasium's checker, and the same for every market
PERIOD_KEYS = ("budget_left", "days_left", "margin", "served")

Observation = dict[str, Floats]


def observation_space(campaign: Campaign) -> spaces.Space[Any]:
    def box(low: Any, high: Any, size: int = campaign.n_subcampaigns) -> spaces.Box:
        return spaces.Box(low, high, (size,), np.float64)

    top = campaign.bid_table[:, -1]
    outcomes: dict[str, Any] = {key: box(-OBSERVATION_BOUND, OBSERVATION_BOUND) for key in outcome_keys(campaign)}
    if campaign.period:
        outcomes |= {
            "budget_left": box(0, OBSERVATION_BOUND, 1),
            "days_left": box(0, campaign.period, 1),
            "margin": box(-OBSERVATION_BOUND, OBSERVATION_BOUND, 1),
            "served": box(0, 1, 1),
        }
    first_day = min(1 - campaign.past_days, 0)
    return spaces.Dict(day=box(first_day, campaign.days, 1), bids=box(0, np.where(top > 0, top, 1.0)), **outcomes)


def outcome_keys(campaign: Campaign) -> tuple[str, ...]:
    return ("clicks", "spend") if campaign.values_known else ("clicks", "spend", "conversions", "revenue")


def days_left(campaign: Campaign, days_played: int) -> int:
    """The days left in the period that the next day falls in. The last period ends with the campaign."""
    period = campaign.period or 1
    return max(min(period - days_played % period, campaign.days - days_played), 0)


def first_standing(campaign: Campaign) -> Observation:
    """The keys that a period adds to an observation, as they stand before the first day. Empty without one."""
    days = days_left(campaign, 0)
    amounts = np.array([[days * finite_budget(campaign)], [days], [0.0], [1.0]])
    return dict(zip(PERIOD_KEYS, amounts, strict=True)) if campaign.period else {}


def revenue_seen(campaign: Campaign, observation: Observation) -> Floats:
    """Per subcampaign: the sales that became known, or else the clicks at their value."""
    return observation["revenue"] if "revenue" in observation else observation["clicks"] * campaign.value_per_click
