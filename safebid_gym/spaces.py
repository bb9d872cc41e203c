"""What an agent observes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from safebid_gym.campaign import Campaign
from safebid_gym.checks import Floats

OBSERVATION_BOUND = 1e30  # finite for Gymnasium's checker, and the same for every market

Observation = dict[str, Floats]


def observation_space(campaign: Campaign) -> spaces.Space[Any]:
    def box(low: Any, high: Any, size: int = campaign.n_subcampaigns) -> spaces.Box:
        return spaces.Box(low, high, (size,), np.float64)

    top = campaign.bid_table[:, -1]
    return spaces.Dict(
        day=box(0, campaign.days, 1),
        bids=box(0, np.where(top > 0, top, 1.0)),
        clicks=box(-OBSERVATION_BOUND, OBSERVATION_BOUND),
        spend=box(-OBSERVATION_BOUND, OBSERVATION_BOUND),
    )
