import pytest

from safebid_gym import SafeBidError
from safebid_gym.arena import compete
from safebid_gym.evaluation.evaluate import FailedRunsWarning


class Raises:
    def __init__(self, campaign, seed=0):
        self.is_second_seat = campaign.min_roi == 3

    def act(self, observation):
        if self.is_second_seat and observation["day"][0] == 2:
            raise RuntimeError("out of ideas")
        return [30] * 6

    def update(self, observation):
        pass


def test_an_agent_that_raises_names_its_seat_and_costs_no_other_game():
    with pytest.warns(FailedRunsWarning, match="bidder_1 Raises failed on Raises among Raises, seed 0, day 3"):
        standings = compete([Raises, "fixed"], seeds=2, bidders=3, days=4)
    assert len(standings.failures) == 4 and len(standings.results.runs) == 12
    assert standings.lineups["liquid_welfare"].isna().tolist() == [True, False, True, False]
    assert "bidder_1 Raises (2 failed)" in repr(standings)
    with pytest.raises(SafeBidError, match="all bid at once"):
        compete("clairvoyant")
