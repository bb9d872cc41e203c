from itertools import product
from statistics import NormalDist

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from hypothesis import given, settings
from hypothesis import strategies as st

from safebid_gym import Campaign, SafeBidError
from safebid_gym.arena import Arena, SlotAuction, parallel_env

pettingzoo_test = pytest.importorskip("pettingzoo.test")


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
