import itertools

import numpy as np
import pytest

from helpers import day
from safebid_agents import make_agent
from safebid_gym import Campaign


@pytest.mark.parametrize("wanted", [[11, 11, 11], [11, 2, 7], [0, 0, 11]])
def test_the_nearest_certified_action_is_nearly_that_of_brute_force(wanted):
    rng, campaign = np.random.default_rng(0), Campaign([np.linspace(0, 1.1, 12)] * 3, 3, 50, value_per_click=[2, 3, 4])
    agent = make_agent("gcb-auto", campaign)
    for _ in range(20):
        bids = rng.choice(campaign.bids[0][2:], 3)
        clicks = rng.poisson(80 * bids)
        agent.update(day(bids, clicks, 0.7 * bids * clicks))
    actions = np.array(list(itertools.product(range(12), repeat=3)))
    risks = np.concatenate([agent.model.totals(some).risks(50, 3).sum(axis=1) for some in np.split(actions, 27)])
    nearest = np.linalg.norm(actions[risks <= 0.2 / campaign.days] - wanted, axis=1).min()
    found = agent.nearest_certified(wanted)
    assert not agent.certifies(wanted) and agent.certifies(found)
    assert np.linalg.norm(found - wanted) <= 1.1 * nearest
    assert agent.nearest_certified(found).tolist() == found.tolist()
