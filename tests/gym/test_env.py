import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

from helpers import LARGE, python, tiered, tiny_scenario
from oracles import optima_by_highs
from safebid_agents import SafetyShield
from safebid_gym import Campaign, SafeBidError, Scenario, TableMarket, load_scenario, scenario_names, solve_on_grid
from safebid_gym.wrappers import LagrangianReward

BIDS = [30] * 5


def make(scenario, **changes):
    return gym.make("SafeBid-v0", scenario=scenario, **changes)


@pytest.mark.parametrize("name", [*tiered(scenario_names(), slow=LARGE[:2]), tiny_scenario(noise=1.0)])
def test_checker_passes_without_warnings(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(name).unwrapped)


def test_optima_are_the_twelve_that_highs_proved():
    for name, optimum in optima_by_highs().items():
        env = make(name).unwrapped
        assert env.optimum.revenue == pytest.approx(optimum["revenue"], abs=1e-6)
        assert env.campaign.bids_of(env.optimum.choice).tolist() == optimum["bids"]
        assert env.optimum.gap == 0


def test_the_papers_grid_spends_about_161_on_roi_bound():
    market = load_scenario("roi-bound").market
    answer = solve_on_grid(market.clicks, market.spend, 300, 10, spend_points=301, revenue_points=451)
    assert answer.spend == pytest.approx(161, rel=0.02)


def test_info_worked_by_hand():
    env = make(tiny_scenario())
    first, _ = env.reset(seed=0)
    assert not any(value.any() for value in first.values())
    observation, reward, terminated, truncated, info = env.step([2, 1])
    assert {k: v.tolist() for k, v in observation.items()} == {
        "day": [1],
        "bids": [1, 2],
        "clicks": [40, 10],
        "spend": [6, 3],
    }
    assert (reward, terminated, truncated) == (60, False, False)
    assert info == {
        "revenue": 60, "spend": 9, "expected_revenue": 60, "expected_spend": 9, "expected_roi": 60 / 9,
        "roi_violation": True, "budget_violation": True, "roi_shortfall": 12, "budget_excess": 3,
        "regret": -10, "cumulative_regret": -10, "cost": 1,
    }  # fmt: skip
    paused = env.step([0, 0])[4]
    assert paused == dict.fromkeys(info, 0) | {"regret": 50, "cumulative_regret": 40}
    for one in (info, paused):
        assert all(type(value) is (bool if key.endswith("violation") else float) for key, value in one.items())
    assert [env.step([1, 1])[2:4] for _ in range(2)] == [(False, False), (True, False)]


def test_noise_has_the_stated_size_is_paired_and_spares_the_paused():
    residuals = []
    for action, expected in (([1, 0], 30), ([2, 0], 40)):
        env = make(tiny_scenario(noise=2.0, days=3000))
        env.reset(seed=1)
        days = [env.step(action)[0] for _ in range(3000)]
        assert not any(one["clicks"][1] or one["spend"][1] for one in days)
        residuals.append(np.array([one["clicks"][0] - expected for one in days]))
    np.testing.assert_allclose(*residuals, atol=1e-12)
    assert (residuals[0].mean(), residuals[0].std()) == pytest.approx((0, 2), abs=0.1)
    assert len(np.unique(residuals[0])) == 3000


@pytest.mark.parametrize("name", ["mixed-1", "random"])
def test_one_seed_gives_one_result_also_after_a_copy(name):
    def episodes(env):
        return [(env.step([9] * 5), env.reset(), env.step([9] * 5), env.unwrapped.optimum.revenue)]

    env, twin = make(name), make(name)
    env.reset(seed=3)
    twin.reset(seed=3)
    copies = [twin, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    played = episodes(env)[0]
    assert all(data_equivalence(played, episodes(other)[0], exact=True) for other in copies)
    assert played[0][1] != played[2][1]


def test_random_draws_a_market_per_reset_and_each_limit_binds_in_about_half():
    env, optima = make("random"), []
    env.reset(seed=0)
    for _ in range(200):
        env.reset()
        optima.append(env.unwrapped.optimum)
    assert len({best.revenue for best in optima}) == 200
    assert 0.35 < np.mean([best.spend > 99.5 for best in optima]) < 0.65


def test_observations_and_their_bounds_do_not_reveal_the_market():
    env = make("mixed-1")
    assert env.observation_space == make("mixed-2").observation_space
    env.reset(seed=0)
    observation, *_, info = env.step([30] * 5)
    for value in observation.values():
        assert info["expected_spend"] not in np.atleast_2d(value if value.base is None else value.base).sum(axis=1)


@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1.0, 1e9]))
def test_the_optimum_never_violates_when_it_sits_on_both_limits(seed, scale):
    spend = np.random.default_rng(seed).uniform(0, scale, (12, 2)) * [0, 1]
    campaign = Campaign([[0, 1]] * 12, min_roi=0.7, budget=sum(spend[::-1, 1]), value_per_click=0.1)
    env = make(Scenario(campaign, TableMarket(7 * spend, spend)))
    env.reset(seed=0)
    info = env.step(env.unwrapped.optimum.choice)[4]
    assert env.unwrapped.optimum.choice.all()
    assert (info["cost"], info["regret"]) == (0, 0)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ([0, 2], "index 2 is out of range for subcampaign 1"),
        ([-1, 0], "out of range"),
        ([0.5, 0], "whole indices"),
        ([np.nan, 0], "NaN"),
        ([np.inf, 0], "out of range"),
        ([0], "wrong length"),
        (1, "wrong length"),
        ("ab", "only numbers"),
    ],
)
def test_a_bad_action_leaves_the_env_as_it_was(action, cause):
    env, twin = make(tiny_scenario(noise=1.0)), make(tiny_scenario(noise=1.0))
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(SafeBidError, match=cause):
        env.step(action)
    assert data_equivalence(env.step([1, 1]), twin.step([1, 1]), exact=True)


def test_steps_outside_an_episode_are_refused():
    env = make(tiny_scenario(days=1)).unwrapped
    with pytest.raises(ResetNeeded, match="before reset"):
        env.step([0, 0])
    env.reset()
    env.step([0, 0])
    with pytest.raises(ResetNeeded, match="after the last day"):
        env.step([0, 0])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: make("mixed-1", budget=-5), "budget must be positive"),
        (lambda: make("mixed-1", min_roi=float("nan")), "min_roi is NaN"),
        (lambda: make("mixed-1", days=2.5), "days must be a whole number"),
        (lambda: make("mixed-1", days=10**12), "the limit is"),
        (lambda: make("budget-bond"), "did you mean 'budget-bound'"),
        (lambda: Campaign([[0, 2, 1]]), "bid index 2, is unsorted"),
        (lambda: Campaign([[0, 1]], value_per_click=[1, 2]), "one per subcampaign"),
        (lambda: Campaign([[0], [0]], names=["a", "a"]), "names must differ"),
        (lambda: TableMarket([[0, 1]], [[0, 1, 2]]), "unequal shapes"),
        (lambda: TableMarket([[0, np.nan]], [[0, 1]]), "NaN"),
        (lambda: TableMarket([[0, 1]], [[0, 1]], -1), "click_noise of subcampaign 0"),
        (lambda: Scenario(Campaign([[0, 1, 2]]), TableMarket([[0, 1]], [[0, 1]])), "unequal shapes"),
        (lambda: Scenario(Campaign([[0, 1]]), TableMarket([[1, 1]], [[0, 1]])), "a bid of 0 pauses"),
        (lambda: Scenario(Campaign([[1, 2]]), TableMarket([[1, 1]], [[5, 9]])), "no feasible bid"),
    ],
)
def test_bad_settings_name_their_cause(build, cause):
    with pytest.raises(SafeBidError, match=cause):
        build()


def test_an_agent_cannot_change_the_campaign():
    for campaign in (tiny_scenario().campaign, copy.deepcopy(tiny_scenario().campaign)):
        with pytest.raises(AttributeError):
            campaign.budget = 1e9
        with pytest.raises(ValueError, match="read-only"):
            campaign.bids[0][1] = 7


def test_a_first_step_imports_nothing_heavy():
    code = """import sys, gymnasium
env = gymnasium.make("safebid_gym:SafeBid-v0"); env.reset(); env.step([1] * 5)
print([name for name in ("torch", "numba", "matplotlib", "pandas") if name in sys.modules])"""
    assert python(code) == "[]"


def test_kernels_run_where_no_cache_can_be_written():
    code = """from safebid_gym.internal.jit import Kernel
def double(x): return 2 * x
print(Kernel(double)(21))"""  # Numba has no folder for the cache of code that is in no file
    assert python(code) == "42"


def kinds(info):
    return {key: (type(value), np.shape(value), np.asarray(value).dtype) for key, value in info.items()}


def test_reset_has_the_keys_and_types_of_a_step():
    env = gym.make("SafeBid-v0")
    for stack in (env, LagrangianReward(SafetyShield(env))):
        assert kinds(stack.reset(seed=0)[1]) == kinds(stack.step(BIDS)[4])
    assert not any(env.reset()[1].values())
    envs = gym.make_vec("SafeBid-v0", 2, days=1)
    assert kinds(envs.reset()[1]) == kinds(envs.step([BIDS] * 2)[4]) == kinds(envs.step([BIDS] * 2)[4])


@pytest.mark.parametrize("scenario", ["budget-bound", "random", "auction"])
def test_an_unseeded_episode_replays_from_its_seed(scenario):
    single, many = gym.make("SafeBid-v0", scenario=scenario), gym.make_vec("SafeBid-v0", 2, scenario=scenario)
    for env, action in ((single, BIDS), (many, [BIDS] * 2)):
        env.reset()
        first = env.step(action)
        env.reset(seed=env.np_random_seed)
        assert data_equivalence(first, env.step(action), exact=True)


@pytest.mark.parametrize("scenario", ["budget-bound", "auction"])
@pytest.mark.parametrize("envs", [None, 2])
def test_a_planners_copies_see_their_own_futures(scenario, envs):
    env = gym.make_vec("SafeBid-v0", envs, scenario=scenario) if envs else gym.make("SafeBid-v0", scenario=scenario)
    action = np.full(env.action_space.shape, 60)
    env.reset(seed=0)
    env.step(action)

    def tomorrow(seed):
        twin = copy.deepcopy(env)
        if seed is not None:
            twin.unwrapped.np_random = np.random.default_rng(seed)
        return twin.step(action)[0]["spend"].tobytes()

    real = tomorrow(None)
    assert tomorrow(1) == tomorrow(1)
    assert len({real, tomorrow(1), tomorrow(2)}) == 3
    assert env.step(action)[0]["spend"].tobytes() == real
