"""Random changes to an agent's bids, with the probability of each, for off-policy learning."""

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats, Ints

REACH = 0.15  # half of the changed bids lie within about this share of the intended place on the grid


def probabilities(campaign: Campaign, intended: Ints, chance: float) -> Floats:
    """How likely each bid is to be played: (subcampaigns, bids).

    With this `chance` a bid is drawn anew, from a Cauchy law around the intended one. So most changes are small enough
    to keep the day near its limits, and yet every bid can be played.
    """
    places = np.arange(campaign.bid_table.shape[1])
    width = np.maximum(REACH * intended, 1.0)[:, None]
    weights = (places < campaign.grid_sizes[:, None]) / (1 + ((places - intended[:, None]) / width) ** 2)
    return chance * weights / weights.sum(axis=1, keepdims=True) + (1 - chance) * (places == intended[:, None])


def explored(rng: np.random.Generator, campaign: Campaign, intended: Ints, chance: float) -> tuple[Ints, Floats]:
    """The action to play, and each subcampaign's probability of its bid."""
    table = probabilities(campaign, intended, chance)
    passed = table.cumsum(axis=1) <= rng.random((len(table), 1))
    action = np.minimum(passed.sum(axis=1), campaign.grid_sizes - 1)
    return action, table[np.arange(len(table)), action]
