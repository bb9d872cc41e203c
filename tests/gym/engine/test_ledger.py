"""Limits over a period: the env, its optimum, and all that stores or shows them."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import read_run, tiny_scenario
from safebid_gym import (
    SafeBidError,
    evaluate,
    load_results,
    load_scenario,
    save_scenario,
)
from safebid_gym.env import SafeBidEnv
from safebid_gym.wrappers import FlatHistory, LagrangianReward, log_to_tensorboard

SCENARIOS = st.sampled_from([tiny_scenario(noise=3.0), "random", "bursty", "auction-drift"])
LIMITS = st.fixed_dictionaries({"days": st.integers(1, 9), "period": st.integers(1, 6), "daily_cap": st.floats(1, 4)})
# Each day's action on the tiny market, whose budget is 6 and whose floor is 8. Revenue 60 for 9, 30 for 2, 20 for 3.
DEAR, CHEAP, POOR = [2, 1], [1, 0], [0, 1]


class Scripted:
    """Runs out of money on day 3 and misses the floor; then keeps it, in a last period of two days."""

    def __init__(self, campaign, seed=0):
        self.days = [DEAR, DEAR, DEAR, POOR, CHEAP]

    def act(self, observation):
        return self.days.pop(0)

    def update(self, observation):
        pass


def tiny(**changes):
    return tiny_scenario(**{"days": 5, "period": 3, "daily_cap": 1.25} | changes)


def played(env):
    agent = Scripted(None)
    return [env.reset(seed=0), *(env.step(agent.act(None))[::4] for _ in range(5))]


def test_five_days_worked_by_hand():
    observations, infos = zip(*played(gym.make("SafeBid-v0", scenario=tiny())), strict=True)
    seen = {key: [one[key].sum() for one in observations] for key in observations[0]}
    told = {key: [one[key] for one in infos] for key in infos[0]}
    assert seen["served"] == told["served"] == pytest.approx([1, 7.5 / 9, 7.5 / 9, 3 / 9, 1, 1])
    assert seen["spend"] == pytest.approx([0, 7.5, 7.5, 3, 3, 2])
    assert seen["budget_left"] == [18, 10.5, 3, 12, 9, 0]
    assert seen["days_left"] == [3, 2, 1, 2, 1, 0]
    assert seen["margin"] == pytest.approx([0, -10, -20, 0, -4, 0])
    assert told["expected_revenue"] == pytest.approx([0, 50, 50, 20, 20, 30])
    assert told["ends_period"] == [False, False, False, True, False, True]
    assert told["roi_shortfall"] == pytest.approx([0, 0, 0, 24, 0, 0])
    assert told["cost"] == [0, 0, 0, 1, 0, 0] and not any(told["budget_violation"])


@given(SCENARIOS, LIMITS, st.integers(0, 1000))
def test_no_day_and_no_period_overspends(scenario, limits, seed):
    env = SafeBidEnv(scenario, **limits)
    observation, _ = env.reset(seed=seed)
    env.action_space.seed(seed)
    budget, spent = env.campaign.budget, []
    for _ in range(limits["days"]):
        left = observation["budget_left"].item()
        observation, _, _, _, info = env.step(env.action_space.sample())
        assert observation in env.observation_space
        spent.append(observation["spend"].sum())
        assert spent[-1] <= min(left, limits["daily_cap"] * budget) + 1e-9
        if info["served"] < 1:
            assert spent[-1] == pytest.approx(min(left, limits["daily_cap"] * budget), abs=1e-9)
        if info["ends_period"]:
            assert sum(spent) <= len(spent) * budget + 1e-9 and len(spent) <= limits["period"]
            spent = []
        else:
            assert not info["cost"]
    assert not spent


@settings(max_examples=15)
@given(SCENARIOS | st.just("seasonal-account"), LIMITS, st.integers(0, 1000))
def test_the_scalar_and_vector_envs_agree(scenario, limits, seed):
    native, sync = (gym.make_vec("SafeBid-v0", 2, mode, scenario=scenario, **limits) for mode in (None, "sync"))
    native.action_space.seed(seed)
    assert data_equivalence(native.reset(seed=seed), sync.reset(seed=seed), exact=True)
    for _ in range(limits["days"] + 2):
        assert native.optima == sync.get_attr("optimum")
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), sync.step(actions), exact=True)


@pytest.mark.parametrize("scenario", ["random", "account"])
def test_a_period_that_never_stops_the_ads_changes_no_draw(scenario):
    daily, monthly = (SafeBidEnv(scenario, budget=1e9, days=4, period=period) for period in (None, 3))
    daily.reset(seed=1), monthly.reset(seed=1)
    for _ in range(4):
        action = daily.action_space.sample()
        one, other = daily.step(action)[0], monthly.step(action)[0]
        assert data_equivalence(one, {key: other[key] for key in one}, exact=True)


def test_late_sales_shrink_with_the_day_of_their_click():
    def sales(budget, actions):
        env = SafeBidEnv(replace(account, campaign=account.campaign.replace(budget=budget)))
        env.reset(seed=0)
        days = [env.step(np.full(40, action))[0] for action in actions]
        return days[0]["served"].item(), np.array([day["revenue"] for day in days])

    account = load_scenario("seasonal-account", days=6)
    from_the_past = sales(400, [0] * 6)[1]
    (served, cut), (_, whole) = (sales(budget, [100] + [0] * 5) for budget in (50, 1e9))
    assert served < 0.5 and from_the_past[0].any() and (whole - from_the_past)[1:].any()
    np.testing.assert_allclose(cut - from_the_past, served * (whole - from_the_past), atol=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": 0}, "period must be a whole number, at least 1"),
        ({"period": 7.5}, "period must be a whole number"),
        ({"period": "month"}, "period must be a whole number"),
        ({"period": 30, "daily_cap": 0.5}, "must be at least 1"),
        ({"period": 30, "daily_cap": np.nan}, "daily_cap is NaN"),
        ({"daily_cap": 2}, "daily_cap needs a period"),
        ({"period": 10**5, "days": 10**5}, "too many cells to plan"),
    ],
)
def test_bad_limits(options, cause):
    with pytest.raises(SafeBidError, match=cause):
        gym.make("SafeBid-v0", **options)


def test_scenario_files(tmp_path):
    path = tmp_path / "monthly.toml"
    save_scenario(tiny(), path)
    assert repr(load_scenario(path).campaign) == repr(tiny().campaign)
    assert load_scenario(path, period=2).campaign.period == 2
    path.write_text(path.read_text().replace("version = 2", "version = 1"))
    with pytest.raises(SafeBidError, match="need format version 2"):
        load_scenario(path)


def test_results_are_judged_stored_and_logged_by_period(tmp_path):
    evaluate(Scripted, tiny(), 2, tmp_path / "runs", out=tmp_path / "out")
    results = load_results(tmp_path / "out")
    best = results.days["optimum_revenue"][:5]
    expected = {"safe_revenue_share": 50 / best.sum(), "violation_rate": 1 / 2, "stopped_rate": 3 / 5}
    assert {key: results.runs[key][0] for key in expected} == pytest.approx(expected)
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["version"] == 2
    with pytest.raises(SafeBidError, match="changed: period"):
        evaluate(Scripted, tiny(period=None, daily_cap=None), 2, out=tmp_path / "out")

    env = log_to_tensorboard(gym.make("SafeBid-v0", scenario=tiny()), tmp_path / "runs" / "tiny", "loop")
    played(env)
    env.close()
    for run in ("Scripted", "loop"):
        tags = read_run(tmp_path / "runs" / "tiny" / run)[1]
        assert [*tags["3_period/1_spend_over_pace"].values()] == pytest.approx([1.25, 1.25, 1, 0.5, 5 / 12])
        assert [*tags["3_period/2_roi_over_floor"].values()] == pytest.approx([5 / 6] * 4 + [1.25])
        assert tags["3_period/3_stopped_rate"][5] == pytest.approx(0.6)
        assert tags["3_period/4_regret_share"] == pytest.approx(
            {3: 1 - 120 / best[:3].sum(), 5: 1 - 50 / best[3:].sum()}
        )
        assert tags["3_period/5_violation_rate"] == {3: 1, 5: 0}
        assert [*tags["1_summary/2_violation_rate"].values()] == [1, 1, 0.5]
        assert tags["1_summary/3_safe_revenue_share"][5] == pytest.approx(expected["safe_revenue_share"])
        assert {key: tags[f"summary/{key}"][5] for key in expected} == pytest.approx(expected)


def test_a_period_that_is_cut_off_under_the_floor_is_not_logged_as_safe(tmp_path):
    env = log_to_tensorboard(gym.make("SafeBid-v0", scenario=tiny(), max_episode_steps=2), tmp_path)
    env.reset(seed=0)
    env.step(DEAR), env.step(DEAR)
    env.close()
    assert read_run(tmp_path / "training")[1]["summary/safe_revenue_share"] == {2: 0}


def test_the_command_and_its_data_sets(safebid, tmp_path, monkeypatch):
    limits = "--period", 3, "--daily-cap", 1.5, "--days", 6
    (row,) = json.loads(safebid("run", "--agent", "random", "--seeds", 2, "--json", *limits)[1])["rows"]
    assert row["stopped_rate"] > 0.8 and row["budget_violation_rate"] == 0
    assert "needs a period" in safebid("run", "--daily-cap", 2)[2]
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert safebid("dataset", "--agent", "pid", "--seeds", 1, *limits)[0] == 0
    data = minari.load_dataset("safebid/random/pid-v0")
    assert data[0].observations["days_left"].ravel().tolist() == [3, 2, 1, 3, 2, 1, 0]
    assert data.recover_environment().unwrapped.campaign.daily_cap == 1.5


def test_wrappers():
    check_env(SafeBidEnv(tiny(noise=1.0)), skip_render_check=True)
    flat = played(FlatHistory(SafeBidEnv(tiny())))[1][0]
    assert flat[-8:-4] == pytest.approx([10.5 / 18, 2 / 3, 3 * -10 / (3 * 48), 7.5 / 9])
    env, agent = LagrangianReward(SafeBidEnv(tiny()), learning_rate=1, cost_limit=0, slope=0), Scripted(None)
    env.reset(seed=0)
    rewards = [env.step(agent.act(None))[1] for _ in range(5)]
    assert rewards == pytest.approx(np.array([50, 50, 20, 20, 30]) / 48 - [0, 0, 3, 0, 0])
    assert env.multiplier == pytest.approx(1 + 3 / 5)


def test_rendering():
    text, picture = (SafeBidEnv(tiny(days=3), render_mode=mode) for mode in ("ansi", "rgb_array"))
    for env in (text, picture):
        env.reset(seed=0)
        before = env.render()
        for _ in range(3):
            env.step(DEAR)
        assert not np.array_equal(before, env.render())
    assert "spend 18.00, at an even pace 18.00: ads STOPPED after 33% of the day" in text.render()
    assert "the period's ROI 6.67, floor 8: BROKEN" in text.render()
