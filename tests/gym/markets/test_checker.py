import numpy as np
import pytest

from safebid_agents import agent_factory
from safebid_gym import Campaign, MarketWarning, SafeBidError, SampledMarket, Scenario, check_market, evaluate


class WrongBand(SampledMarket):
    def __init__(self, low, high):
        self.low, self.high = low, high

    def expected(self, campaign, day):
        return 300 * np.array([campaign.bid_table, campaign.bid_table**2])

    def sample(self, rng, bids, day):
        clicks = 300 * bids * rng.gamma(400, 1 / 400, len(bids))
        return np.array([clicks, clicks * bids * np.where((self.low <= bids) & (bids <= self.high), 2, 1)])


def wrong_between(low, high):
    return Scenario(Campaign([np.arange(401) / 100] * 2, min_roi=0.5, budget=500.0, days=20), WrongBand(low, high))


@pytest.mark.parametrize("band", [(0.02, 0.12), (1.9, 2.1), (3.33, 3.33)])
def test_a_fault_in_any_band_of_bids_is_found(band):
    with pytest.raises(SafeBidError, match="contradict its expected spend"):
        check_market(wrong_between(*band))


def test_an_evaluation_that_plays_the_wrong_bid_warns():
    with pytest.warns(MarketWarning, match="at a bid of 0.7"):
        evaluate(agent_factory("fixed", bids=0.7), wrong_between(0.7, 0.7), 1)
