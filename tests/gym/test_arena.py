"""Several learners in one auction."""

import json
from itertools import product
from statistics import NormalDist

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from hypothesis import given, settings
from hypothesis import strategies as st
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from helpers import read_run
from safebid_gym import Campaign, SafeBidError, evaluate, explain, load_results
from safebid_gym.arena import Arena, SlotAuction, compete, parallel_env
from safebid_gym.evaluation.evaluate import FailedRunsWarning
from safebid_gym.wrappers import BidSteps, FeatureRows, LagrangianReward

pettingzoo_test = pytest.importorskip("pettingzoo.test")

CHANCES = np.array([0.05, 0.08, 0.06, 0.1, 0.04])
BIDS = np.array([1.2, 0.7, 1.0, 0.5, 1.6])


def plainly_simulated(visibility, price, reserve, spread, searches=400_000):
    """Each bidder's clicks and spend per search. Slots are handed out one by one, to the best score left."""
    rng = np.random.default_rng(1)
    quality = CHANCES * np.exp(spread * rng.standard_normal((searches, 5)) - spread**2 / 2)
    left, least, each = quality * BIDS, reserve * CHANCES.mean(), np.arange(searches)
    totals = np.zeros((2, 5))
    for seen in visibility:
        winner = left.argmax(axis=1)
        shown = left[each, winner] >= least
        left[each, winner] = 0
        own = quality[each, winner]
        cost = BIDS[winner] if price == "first" else np.maximum(left.max(axis=1), least) / own
        np.add.at(totals[0], winner, shown * seen * own)
        np.add.at(totals[1], winner, shown * seen * own * cost)
    return totals / searches


def own_totals(auction, bids):
    return auction.curves(bids[:, None], bids[:, None, None])[..., 0, 0].T


@pytest.mark.parametrize("price", ["second", "first"])
@pytest.mark.parametrize("visibility", [[1.0], [1.0, 0.8, 0.48]])
@pytest.mark.parametrize(("reserve", "spread"), [(0.0, 0.5), (0.8, 0.3), (0.5, 0.9)])
def test_expected_values_are_a_plain_simulations(price, visibility, reserve, spread):
    auction = SlotAuction([1], CHANCES[:, None], visibility, price, reserve, spread)
    simulated = plainly_simulated(visibility, price, reserve, spread, searches=1_000_000 // len(visibility))
    np.testing.assert_allclose(own_totals(auction, BIDS), simulated, rtol=0.01)


@pytest.mark.parametrize("price", ["second", "first"])
def test_sampled_days_average_to_the_expected_values(price):
    auction = SlotAuction([1_000_000], 4 * CHANCES[:, None], price=price, reserve=0.7)
    sampled = auction.sample(np.random.default_rng(0), BIDS[:, None])[..., 0].T
    np.testing.assert_allclose(sampled, own_totals(auction, BIDS), rtol=0.015)


def test_no_slot_is_sold_twice():
    """One search is expected, and every ad that is shown is nearly sure of its click."""
    auction = SlotAuction([1], np.full((6, 1), 0.7), [1.0], quality_spread=0.1)
    for seed in range(200):
        clicks = auction.sample(np.random.default_rng(seed), np.ones((6, 1)))[:, 0].sum()
        assert clicks <= np.random.default_rng(seed).poisson(1)


def test_two_equal_bidders_are_at_their_floors_at_the_closed_form():
    """Each wins half, at a quality of E[max] = 2Φ(σ/√2), and pays the bid × E[min] = 2Φ(−σ/√2)."""
    high = NormalDist().cdf(0.6 / 2**0.5)
    bid = 3.0 * high / (4.0 * (1 - high))
    campaign = Campaign([[0, 0.9 * bid, 0.995 * bid, 1.02 * bid, 2 * bid]], 4.0, 1e9, 1, 3.0)
    env = parallel_env(Arena([campaign] * 2, SlotAuction([1000], [[0.1], [0.1]], [1.0], quality_spread=0.6)))
    env.reset(seed=0)
    info = env.step(dict.fromkeys(env.agents, (2,)))[4]["bidder_1"]
    assert info["expected_roi"] == pytest.approx(4.0 / 0.995, rel=2e-3)
    assert info["expected_revenue"] == pytest.approx(3.0 * 1000 * 0.1 * high, rel=2e-3)
    assert info["regret"] == 0 and not info["cost"]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["second", "first"]), st.integers(1, 3))
def test_the_best_response_is_brute_forces(seed, price, slots):
    rng = np.random.default_rng(seed)
    grids = [[0, 0.4, 0.9, 1.5], [0, 0.6, 1.2]]
    campaigns = [Campaign(grids, rng.uniform(1, 4), rng.uniform(5, 60), 1, rng.uniform(1, 5, 2)) for _ in range(2)]
    campaigns.append(campaigns[0].replace(bids=[[0, 1.0]] * 2))
    auction = SlotAuction([300, 500], rng.uniform(0.03, 0.1, (3, 2)), [1, 0.8, 0.5][:slots], price, 0.2)
    env = parallel_env(Arena(campaigns, auction))
    others = {"bidder_1": rng.integers([4, 3]), "bidder_2": rng.integers([2, 2])}
    infos = []
    for action in product(range(4), range(3)):
        env.reset(seed=0)
        infos.append(env.step(others | {"bidder_0": action})[4]["bidder_0"])
    best = max(info["expected_revenue"] for info in infos if not info["cost"])
    # The grid of scores is laid over all bids, the seat's own too, so the integrals differ in their last digits.
    assert [info["expected_revenue"] + info["regret"] for info in infos] == pytest.approx([best] * 12, rel=2e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"joins": {"bidder_1": 3}, "leaves": {"bidder_0": 5}, "price": "first"}])
def test_pettingzoos_own_tests(options):
    pettingzoo_test.parallel_api_test(parallel_env(days=8, **options), num_cycles=20)
    # This one seeds the action spaces of the first day's seats alone, so none may join late.
    pettingzoo_test.parallel_seed_test(lambda: parallel_env(days=8, **options | {"joins": None}))


def test_a_seat_has_the_spaces_and_info_of_the_env_and_bids_only_while_it_stays():
    env = parallel_env(days=6, joins={"bidder_1": 2}, leaves={"bidder_1": 5})
    single = gymnasium.make("SafeBid-v0", scenario="rivals", days=6)
    assert env.observation_space("bidder_0") == single.observation_space
    assert env.action_space("bidder_0") == single.action_space
    keys = single.reset(seed=0)[1].keys()
    env.reset(seed=0)
    present, rivals_revenue = [], []
    while env.agents:
        present.append("bidder_1" in env.agents)
        observations, rewards, _, _, infos = env.step({seat: [50] * 6 for seat in env.agents})
        assert all(seen in env.observation_space(seat) for seat, seen in observations.items())
        assert all(info.keys() == keys and info["revenue"] == rewards[seat] for seat, info in infos.items())
        rivals_revenue.append(infos["bidder_0"]["expected_revenue"])
    assert present == [False, False, True, True, True, False]
    assert rivals_revenue[0] == rivals_revenue[5] > rivals_revenue[2] == rivals_revenue[4]
    with pytest.raises(ResetNeeded):
        env.step({})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda actions: actions.pop("bidder_2"), "bidder_2 has no action"),
        (lambda actions: actions.update(bidder_1=[999] * 6), "bidder_1: the action's index 999"),
        (lambda actions: actions.update(bidder_3=[1] * 6), "bidder_3 has an action, but does not bid today"),
        (lambda actions: actions.update(bidder_9=[1] * 6), "unknown seat 'bidder_9'"),
    ],
)
def test_a_bad_step_names_its_seat_and_changes_nothing(change, cause):
    env, untouched = (parallel_env(joins={"bidder_3": 9}) for _ in range(2))
    env.reset(seed=0), untouched.reset(seed=0)
    good = {seat: [40] * 6 for seat in env.agents}
    change(bad := dict(good))
    with pytest.raises(SafeBidError, match=cause):
        env.step(bad)
    assert env.step(good)[4] == untouched.step(good)[4]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": 30}, "limits are daily"),
        ({"bidders": 10**9}, "too many bidders"),
        ({"keywords": 10**9}, "too many table cells"),
        ({"price": "third"}, "unknown price"),
        ({"biders": 3}, "did you mean 'bidders'"),
        ({"joins": {"bidder_7": 3}}, "unknown seat"),
        ({"bidders": 1, "joins": {"bidder_0": 3}}, "no seat is taken on day 1"),
        ({"joins": {"bidder_1": 9}, "leaves": {"bidder_1": 9}}, "bidder_1 would never bid"),
    ],
)
def test_a_bad_arena_is_refused(options, cause):
    with pytest.raises(SafeBidError, match=cause):
        parallel_env(**options)


def test_rivals_answer_the_seats_bids_and_each_episode_starts_afresh():
    env = gymnasium.make("SafeBid-v0", scenario="rivals", markets=[5])

    def curves_after(index):
        env.reset(seed=0)
        for _ in range(10):
            env.step([index] * 6)
        return env.unwrapped.curves

    quiet, loud = curves_after(0), curves_after(200)
    assert abs(loud[0, :, 50].sum() / quiet[0, :, 50].sum() - 1) > 0.01
    np.testing.assert_array_equal(curves_after(0), quiet)


def test_rivals_works_with_the_rest():
    assert evaluate("clairvoyant", "rivals", 1, days=8).runs["safe_revenue_share"].item() == pytest.approx(1)
    assert 0 < sum(explain("dual-pacing", "rivals").losses.values()) < 0.5
    env = LagrangianReward(BidSteps(FeatureRows(gymnasium.make("SafeBid-v0", scenario="rivals"))))
    env.reset(seed=0)
    assert env.step(np.ones(6))[0] in env.observation_space
    with pytest.raises(SafeBidError, match="limits are daily"):
        evaluate("pid", "rivals", 1, period=30)


def test_the_command_reports_stores_resumes_and_logs(safebid, tmp_path):
    words = "arena", "--agent", "a=dual-pacing", "random", "--bidders", 3, "--days", 6, "--head-start", 2, "--seeds", 3
    status, out, _ = safebid(*words, "--json", "--out", "out", "--logdir", "runs")
    report = json.loads(out)
    assert status == 0 and len(report["lineups"]) == 4 and len(report["seats"]) == 12
    assert (tmp_path / "out" / "arena.png").exists()
    assert safebid(*words, "--json", "--jobs", 2)[1] == out
    assert "reused 36 of 36" in safebid(*words, "--out", "out")[2]
    assert "other settings" in safebid(*words, "--out", "out", "--price", "first")[2]

    days = load_results("out").days.query("scenario == 'a among random'")
    assert days.groupby("agent")["day"].max().to_dict() == {"bidder_0 a": 6, "bidder_1 random": 8, "bidder_2 random": 8}
    row = report["lineups"][1]
    assert row["auctioneer_revenue"] == pytest.approx(days["expected_spend"].sum() / 24)
    welfare = np.minimum(days["budget"], days["expected_revenue"] / days["min_roi"]).sum() / 24
    assert row["liquid_welfare_low"] < row["liquid_welfare"] == pytest.approx(welfare)
    last = days.query("agent == 'bidder_2 random' and day == 8")
    prices = read_run(tmp_path / "runs" / "a_among_random" / "bidder_2_random")[1]["price/per_click"]
    assert prices[8] == pytest.approx(last["spend"].sum() / last["clicks"].sum())
    for run, cells in (("bidder_0_a", "a random bidder_0"), ("bidder_2_random", "random a bidder_2")):
        (content,) = read_run(tmp_path / "runs" / "a_among_random" / run)[0].PluginTagToContent("hparams").values()
        shown = parse_session_start_info_plugin_data(content).hparams
        assert [shown[key].string_value for key in ("agent", "among", "bidder")] == cells.split()


class Raises:
    def __init__(self, campaign, seed=0):
        self.is_second_seat = campaign.min_roi == 3

    def act(self, observation):
        if self.is_second_seat and observation["day"][0] == 2:
            raise RuntimeError("out of ideas")
        return [30] * 6

    def update(self, observation):
        pass


def test_an_agent_that_raises_names_its_seat_and_costs_no_other_run():
    with pytest.warns(FailedRunsWarning, match="bidder_1 Raises failed on Raises among Raises, seed 0, day 3"):
        standings = compete([Raises, "fixed"], seeds=2, bidders=3, days=4)
    assert len(standings.failures) == 4 and len(standings.results.runs) == 20
    assert standings.lineups["liquid_welfare"].isna().tolist() == [True, False, True, False]
    assert "bidder_1 Raises (2 failed)" in repr(standings)
    with pytest.raises(SafeBidError, match="all bid at once"):
        compete("clairvoyant")
