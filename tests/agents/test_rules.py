"""The certified rule's parts, each alone on a made-up posterior."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import ndtr

from helpers import day
from safebid_agents.observations import Day, read_day
from safebid_agents.posterior import SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.calibration import Calibration
from safebid_agents.rules.misfit import Misfit
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.probing import Probing
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.reach import Reach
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
        progress.add(Day(bids=np.full(2, 1.0) * bid, spend=np.zeros(2)))
    return progress


def test_the_reach_grows_with_the_bids_tried_and_lets_a_laggard_catch_up():
    assert [GRID[row].max() for row in Reach(step=0.0)(after([0.005, 0.401]))] == [0.01, 0.52]
    assert [GRID[row].max() for row in Reach()(after([0.0, 0.401]))] == [0.16, 0.68]


@given(st.floats(0.03, 0.9), st.floats(0.2, 1.0), st.integers(8, 60))
def test_the_opening_finds_any_price_level_within_the_budget_and_ends_once(price, spread, count):
    campaign = Campaign([np.linspace(0, 1, 1001)] * count, min_roi=1.0, budget=100.0)
    opening, spent = Opening(campaign), []
    for _ in range(12):
        bids = campaign.bids_of(opening.bids())
        spend = 400 / count * ndtr(np.log(bids / price) / spread)
        day = Day(bids=bids, clicks=spend, spend=spend)
        if not opening.chose(day):
            break
        opening.observe(day)
        spent.append(spend.sum())
    assert max(spent) <= 125 or (spread > 0.5 and price < 0.06)  # there, the very first bids win much
    assert spent[-1] >= 30 and len(spent) < 12
    opening.observe(Day(bids=bids, clicks=0 * bids, spend=0 * bids))
    assert not opening.goes_on(made_up(), np.zeros(2, int))


def probe_days(clicks, spend, days=60):
    probing, played = Probing(CAMPAIGN, np.full(2, 0.1), spacing=3), {}
    for number in range(1, days + 1):
        action = probing.bids()
        bids = np.zeros(2) if action is None else CAMPAIGN.bids_of(action)
        probing.played(Day(bids=bids, clicks=clicks(bids), spend=spend(bids)))
        played |= {} if action is None else {number: bids[0]}
    return played


def test_probes_thin_out_where_they_lose_climb_where_they_win_nothing_and_go_on_where_they_pay():
    assert list(probe_days(lambda bids: 10 * bids, lambda bids: 50 * bids)) == [1, 3, 9, 27]
    assert list(probe_days(lambda bids: 9.0 * (bids > 0.2), lambda bids: 1.0 * (bids > 0.2), 5).values()) == [
        0.1,
        0.13,
        0.17,
        0.22,
        0.22,
    ]


def test_a_bid_between_two_tried_ones_is_doubted_by_half_their_difference():
    surprise = Calibration(CAMPAIGN).surprise(made_up().mean, after(0.2, 0.4))[SPEND, 0]
    assert np.sqrt(surprise[[20, 30, 40, 50]]) == pytest.approx([0, 10, 0, (10 + 50) / 2])


@pytest.mark.parametrize("memory", [0.0, 0.5])
def test_the_audit_knows_how_far_a_mean_of_totals_strays(memory):
    rng, errors, claimed = np.random.default_rng(0), [], []
    for _ in range(150):
        calibration, shocks = Calibration(CAMPAIGN), lfilter([1], [1, -memory], rng.normal(size=40))
        for shock in shocks:
            calibration.add(
                Day(bids=np.full(2, 0.3), clicks=np.full(2, 90.0), spend=np.full(2, 30 + shock)), np.full(2, 30)
            )
        errors.append(2 * shocks.mean())
        claimed.append(calibration.audit(made_up().mean).variance[SPEND])
    assert 0.75 < np.mean(claimed) / np.var(errors) < 1.6


def test_the_trap_is_left_only_where_certainty_costs_too_much():
    def earned(trap, bounds):
        action = trap.bids(after(0.1), bounds, 0.0, np.zeros((2, 101)))
        return bounds.revenue(action), bounds.holds(action)

    assert earned(TrapExit(), made_up(margin_sd=0.1)) == (pytest.approx(300), True)
    assert earned(TrapExit(), made_up(margin_sd=1.0)) == (pytest.approx(300), False)
    assert earned(TrapExit(share=0.0), made_up(margin_sd=1.0)) == (0, True)


def test_misfit_counts_only_misses_beyond_the_noise_and_spreads_them_to_bids_between():
    campaign = Campaign([[0, 1, 2, 3, 4, 5]])
    misfit, said = Misfit(campaign), np.array([[0.0, 10, 12, 14, 16, 18]])
    misfit.add(read_day(campaign, day([3], [1], [40])), np.array([3]))
    assert not misfit.squared(said).any()  # no bid was repeated, so the noise is unknown
    for cell, spend in ((1, 9), (1, 11), (4, 17)):
        misfit.add(read_day(campaign, day([cell], [1], [spend])), np.array([cell]))
    miss = 26**2 - 9 * (2 / 10) * 40
    assert misfit.squared(said)[0] == pytest.approx([0, 0, miss, miss, 0, 0])
