"""The doubt about bids that were never played: a step may hide there, of which the data gave no sign."""

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import SPEND
from safebid_agents.tables import tried_neighbours
from safebid_gym.internal.checks import Floats

MARGIN_SHARE = 0.5  # of min_roi × a step in spend: it brings revenue too


def hidden_rise(mean: Floats, evidence: Evidence) -> Floats:
    """The rise within which a step must lie: 0 at the bids played. Shaped like `mean`.

    Spend never falls as the bid rises, so between two tried bids a step is at most the difference of theirs. An error
    within a range R has tails no heavier than a normal one with the sd R / 2, whatever its law (Hoeffding's lemma).
    """
    campaign = evidence.campaign
    spend = mean[SPEND]
    tried = evidence.tried()
    below, above, beyond = tried_neighbours(tried)

    # Above the highest bid tried, an even share of the budget may hide. An idle budget sets no scale.
    at_stake = min(campaign.budget, 2 * evidence["spend"].sum(axis=1).max(initial=0.0))
    step = at_stake / campaign.n_subcampaigns
    rise = np.where(beyond, spend + step, spend.take(above)) - spend.take(below)
    return np.array([0.0, 1.0, MARGIN_SHARE * campaign.min_roi])[:, None, None] * rise * ~tried
