import numpy as np

from safebid_gym import Campaign
from safebid_gym.evaluation.storing.exploration import explored, probabilities


def test_exploration_plays_each_bid_as_often_as_it_says():
    campaign = Campaign([range(8), range(3)])
    rng, intended = np.random.default_rng(0), np.array([5, 0])
    table = probabilities(campaign, intended, 0.4)
    actions, chances = map(np.array, zip(*(explored(rng, campaign, intended, 0.4) for _ in range(5000)), strict=True))
    np.testing.assert_allclose([np.bincount(own, minlength=8) / 5000 for own in actions.T], table, atol=0.015)
    assert (chances == table[[0, 1], actions]).all() and table[0].all()
