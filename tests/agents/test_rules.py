"""The certified rule's parts, each alone on a made-up posterior."""

import numpy as np
import pytest

from safebid_agents.observations import Day
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.reach import near_the_tried
from safebid_agents.rules.trap import TrapExit
from safebid_gym import Campaign

GRID = np.arange(101) / 100
CAMPAIGN = Campaign([GRID] * 2, min_roi=2.0, budget=100.0, days=30)


def made_up(roi=3.0, margin_sd=0.0):
    """Each subcampaign surely spends 100 × its bid. The margin's sd is a share of the spend."""
    spend = np.array([100 * GRID] * 2)
    mean = np.array([roi * spend, spend, (roi - 2) * spend])
    variance = np.array([0 * spend, 0 * spend, (margin_sd * spend) ** 2])
    return Bounds(CAMPAIGN, mean, variance, 0 * mean, np.ones(spend.shape, bool), 100.0, 3.0, 3.0)


def after(*bids):
    progress = Progress(CAMPAIGN)
    for bid in bids:
        progress.add(Day(bids=np.full(2, bid)))
    return progress


@pytest.mark.parametrize(("bids", "furthest"), [([0.02], 0.07), ([0.1] * 4, 0.21), ([0.1] * 9, 0.19), ([0.6] * 9, 0.8)])
def test_the_reach_narrows_with_the_days(bids, furthest):
    assert GRID[near_the_tried(after(*bids))[0]].max() == pytest.approx(furthest, abs=0.0101)


def test_the_opening_climbs_evenly_until_it_spends_or_loses():
    opening = Opening()
    assert opening.bids(after(), made_up()).tolist() == [3, 3]
    assert opening.bids(after(0.03), made_up()).tolist() == [50, 50]
    assert opening.goes_on(after(0.03, 0.1), made_up())
    assert not opening.goes_on(after(0.03, 0.3), made_up())
    assert not opening.goes_on(after(0.03, 0.1), made_up(roi=1.0))
    assert not opening.goes_on(after(*[0.1] * 6), made_up())


def test_the_trap_is_left_only_where_certainty_costs_too_much():
    def earned(trap, bounds):
        action = trap.bids(after(0.1), bounds, 0.0, np.zeros((2, 101)))
        return bounds.revenue(action), bounds.holds(action)

    assert earned(TrapExit(), made_up(margin_sd=0.1)) == (pytest.approx(300), True)
    assert earned(TrapExit(), made_up(margin_sd=1.0)) == (pytest.approx(300), False)
    assert earned(TrapExit(share=0.0), made_up(margin_sd=1.0)) == (0, True)
