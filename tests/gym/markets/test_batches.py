import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

from safebid_gym import AuctionMarket, Campaign, Scenario


def assert_same(scenario, seed):
    native, sync = (gym.make_vec("SafeBid-v0", 3, mode, scenario=scenario, days=9) for mode in (None, "sync"))
    native.reset(seed=seed), sync.reset(seed=seed), native.action_space.seed(seed)
    for _ in range(12):
        actions = native.action_space.sample() // np.array([[1], [3], [500]])
        assert data_equivalence(native.step(actions), sync.step(actions), exact=True)
    return native.unwrapped.core._together


@settings(max_examples=12)
@given(
    st.sampled_from(
        ["auction", "auction-drift", "steep", "bursty", "bursty,dispersion=3.0", "long-tail,subcampaigns=9"]
    ),
    st.integers(0, 10**6),
)
def test_a_batch_draws_the_very_numbers_of_its_markets(scenario, seed):
    assert assert_same(scenario, seed) is not None


@pytest.mark.parametrize("click_rate", [0.0, 0.02, 0.5, 0.9, 1.0])
def test_auctions_of_every_size_and_click_rate(click_rate):
    market = AuctionMarket([0, 3, 40, 900], click_rate, 1.0)
    assert assert_same(Scenario(Campaign([[0, 1, 2]] * 4, 0.0), market), 0) is not None


def test_a_subclass_keeps_its_own_samples():
    class Doubled(AuctionMarket):
        def sample(self, rng, bids, day):
            return 2 * super().sample(rng, bids, day)

    assert assert_same(Scenario(Campaign([[0, 1, 2]], 0.0), Doubled([50], 0.5, 1.0)), 0) is None
