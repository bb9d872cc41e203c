"""The doubt about bids that were never played: a step may hide there, of which the data gave no sign."""

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import SPEND
from safebid_agents.tables import tried_neighbours
from safebid_gym.internal.checks import Floats

MARGIN_SHARE = 0.5  # a step in spend brings revenue too, so it costs the margin only this share of min_roi × its size


def hidden_rise(mean: Floats, evidence: Evidence) -> Floats:
    """The largest step in spend, and in margin, that could hide at each bid. Shaped like `mean`; 0 at bids played.

    Spend never falls as the bid rises, so between two tried bids a step is at most the difference of theirs. An error
    within a range R has tails no heavier than a normal one with the sd R / 2, whatever its law (Hoeffding's lemma).
    """
    campaign = evidence.campaign
    spend = mean[SPEND]
    tried = evidence.tried()
    below, above, beyond = tried_neighbours(tried)

    # Above the highest bid tried, an even share of the budget may hide. A budget far above any day's spend says nothing
    # of a step's size, so twice the largest day's spend then takes its place.
    at_stake = min(campaign.budget, 2 * evidence["spend"].sum(axis=1).max(initial=0.0))
    step = at_stake / campaign.n_subcampaigns
    rise = np.where(beyond, spend + step, spend.take(above)) - spend.take(below)
    return np.array([0.0, 1.0, MARGIN_SHARE * campaign.min_roi])[:, None, None] * rise * ~tried
