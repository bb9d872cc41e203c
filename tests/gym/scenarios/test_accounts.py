"""The scenarios that are like real accounts."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from scipy.optimize import LinearConstraint, milp

from safebid_gym import Campaign, SafeBidError, Scenario, TableMarket, load_scenario
from safebid_gym.markets.keywords import KeywordMarket, Sales, Traffic
from safebid_gym.wrappers import ContinuousBids, FlatHistory, LagrangianReward

NAMES = ["long-tail", "account", "marketplace"]


def make(name, seed=0, **options):
    env = gym.make("SafeBid-v0", scenario=name, **options)
    env.reset(seed=seed)
    return env


def test_sampled_days_average_to_the_expected_ones_under_each_pricing():
    traffic = Traffic(np.array([1.3, 1, 1, 1, 1, 1, 0.7]), 0.2, 0.5, 12.0)
    sales = Sales(np.array([0.1, 0.2, 0.3]), 10.0, 1.0, np.array([0.5, 0, 0.5]))
    market = KeywordMarket(
        np.full(3, 40.0), np.ones(3), np.full(3, 0.5), np.arange(3), np.array([1, 1.2, 1.4]), 0.3, traffic, sales
    )
    env = make(Scenario(Campaign([[0, 1.1]] * 3, 1.0, 99.0, 4200, values_known=False), market))
    days = [env.step([1, 1, 1]) for _ in range(4200)]
    seen = {key: np.array([day[0][key] for day in days]) for key in days[0][0]}
    clicks, spend = env.unwrapped.curves[:, :, 1]
    for key, expected in (
        ("clicks", clicks),
        ("spend", spend),
        ("conversions", clicks * sales.rate),
        ("revenue", 10 * clicks * sales.rate),
    ):
        assert seen[key].mean(axis=0) == pytest.approx(expected, rel=0.04)
    assert spend[1] == pytest.approx(1.2 * 1.1 * clicks[1])
    assert [day[1] for day in days] == pytest.approx(seen["revenue"].sum(axis=1))
    assert days[0][4]["expected_revenue"] == pytest.approx(10 * clicks @ sales.rate)
    assert seen["clicks"][::7].mean() / seen["clicks"][6::7].mean() == pytest.approx(1.3 / 0.7, rel=0.05)
    assert (seen["clicks"].var(axis=0) > 3 * clicks).all()


def test_sales_come_after_a_pause():
    env = make("account")
    assert sum(env.step(np.zeros(120, int))[1] for _ in range(10)) > 0


@pytest.mark.parametrize("name", NAMES)
def test_draws_do_not_depend_on_the_bids(name):
    one, other = make(name), make(name)
    action = one.unwrapped.optimum.choice
    for _ in range(3):
        first, second = one.step(action)[0], other.step(action * (np.arange(len(action)) % 2))[0]
        assert data_equivalence(*({key: day[key][1::2] for key in day} for day in (first, second)), exact=True)


def test_the_optimum_is_highs():
    env = make("long-tail").unwrapped
    campaign, (clicks, spend) = env.campaign, env.curves
    revenue, one_each = (campaign.value_per_click[:, None] * clicks).ravel(), np.kron(np.eye(120), np.ones(101))
    limits = LinearConstraint([spend.ravel(), campaign.min_roi * spend.ravel() - revenue], ub=[campaign.budget, 0])
    relaxed = -milp(-revenue, constraints=[limits, LinearConstraint(one_each, 1, 1)]).fun
    assert relaxed * (1 - 1e-4) <= env.optimum.revenue <= relaxed * (1 + 1e-7)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_each_limit_binds_in_about_half_and_most_keywords_are_sparse(name):
    binds, sparse = [], []
    for seed in range(12 if name == "marketplace" else 30):
        env = make(name, seed).unwrapped
        binds.append(env.optimum.spend > 0.99 * env.campaign.budget)
        sparse.append((np.take_along_axis(env.curves[0], env.optimum.choice[:, None], 1) < 1).mean())
    assert 0.25 <= np.mean(binds) <= 0.75
    assert np.mean(sparse) > (0.95 if name == "marketplace" else 0.68)


def test_the_marketplaces_past_reacts_and_pays_over_its_bids():
    env = make("marketplace")
    history = env.unwrapped.history
    assert [day["day"][0] for day in history] == list(range(-29, 1))
    assert all(day in env.observation_space for day in history)
    bids, clicks, spend = (np.array([day[key] for day in history]) for key in ("bids", "clicks", "spend"))
    assert 0.55 < (spend > bids * clicks)[clicks > 0].mean() < 0.85
    quiet = np.array([clicks[day - 7 : day].sum(axis=0) == 0 for day in range(7, 30)])
    changes = (bids[7:] - bids[6:-1])[quiet]
    assert (changes > 0).sum() > 100 > 10 * (changes < 0).sum()
    before = env.unwrapped.curves
    history[0]["clicks"][:] = -1
    env.step(env.unwrapped.optimum.choice)
    assert not np.array_equal(before, env.unwrapped.curves)
    assert env.unwrapped.history[0]["clicks"].min() == 0


def test_vector_envs_have_the_same_past():
    envs = gym.make_vec("SafeBid-v0", 2, scenario="account")
    with pytest.raises(ResetNeeded):
        envs.histories  # noqa: B018
    envs.reset(seed=4)
    assert data_equivalence(envs.histories[1], make("account", 5).unwrapped.history, exact=True)
    assert make("auction").unwrapped.history == ()


@pytest.mark.parametrize("name", NAMES)
def test_wrappers_and_rendering(name):
    env = LagrangianReward(FlatHistory(ContinuousBids(make(name, render_mode="ansi"))))
    env.reset(seed=0)
    observation, *_, info = env.step(np.full(env.action_space.shape, -0.4))
    assert observation in env.observation_space
    assert f"ROI {info['expected_roi']:.2f}" in env.render()


def test_markets_without_sales_refuse_a_campaign_that_needs_them():
    with pytest.raises(SafeBidError, match="no sales"):
        Scenario(Campaign([[0, 1]], values_known=False), TableMarket([[0, 1]], [[0, 1]]))
    assert load_scenario("account", days=5).campaign.values_known is False
