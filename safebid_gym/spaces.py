"""What an agent observes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats

OBSERVATION_BOUND = 1e30  # finite for Gymnasium's checker, and the same for every market

Observation = dict[str, Floats]


def observation_space(campaign: Campaign) -> spaces.Space[Any]:
    def box(low: Any, high: Any, size: int = campaign.n_subcampaigns) -> spaces.Box:
        return spaces.Box(low, high, (size,), np.float64)

    top = campaign.bid_table[:, -1]
    outcomes: dict[str, Any] = {key: box(-OBSERVATION_BOUND, OBSERVATION_BOUND) for key in outcome_keys(campaign)}
    first_day = min(1 - campaign.past_days, 0)
    return spaces.Dict(day=box(first_day, campaign.days, 1), bids=box(0, np.where(top > 0, top, 1.0)), **outcomes)


def outcome_keys(campaign: Campaign) -> tuple[str, ...]:
    return ("clicks", "spend") if campaign.values_known else ("clicks", "spend", "conversions", "revenue")


def revenue_seen(campaign: Campaign, observation: Observation) -> Floats:
    """Per subcampaign: the sales that became known, or else the clicks at their value."""
    return observation["revenue"] if "revenue" in observation else observation["clicks"] * campaign.value_per_click
