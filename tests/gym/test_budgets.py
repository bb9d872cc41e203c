"""`budget=math.inf` means that there is no budget, wherever a budget is taken."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest

from helpers import read_run, tiny_scenario
from oracles import ROOT
from safebid_agents.neural import Simulator, markets_of
from safebid_gym import SafeBidError, evaluate, explain, load_results, load_scenario, save_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.reporting.summary import in_own_limits
from safebid_gym.wrappers import FeatureRows, FlatHistory, LagrangianReward

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PERIODS = pytest.mark.parametrize("period", [None, 2])


@pytest.mark.parametrize("budget", [-math.inf, math.nan, 0, "inf"])
def test_nothing_else_passes_for_no_budget(budget):
    with pytest.raises(SafeBidError, match="budget"):
        tiny_scenario(budget=budget)


@PERIODS
@pytest.mark.parametrize("scenario", [tiny_scenario(0.5), "roi-bound", "seasonal"], ids=["tiny", "paper", "seasonal"])
def test_the_scores_are_those_of_a_budget_that_never_binds(scenario, period):
    loose, none = (
        evaluate("fixed", scenario, 1, budget=budget, period=period, days=3).runs for budget in (1e6, math.inf)
    )
    assert none["worst_spend"].item() == 0
    loose, none = (runs.select_dtypes("number").drop(columns="worst_spend").to_numpy() for runs in (loose, none))
    assert none == pytest.approx(loose, rel=1e-3, nan_ok=True)


@PERIODS
def test_envs_and_wrappers_give_finite_numbers_that_still_show_the_spend(period):
    scenario = tiny_scenario(budget=math.inf, period=period)
    for wrap in (lambda env: env, FlatHistory, FeatureRows):
        env = LagrangianReward(wrap(SafeBidEnv(scenario, render_mode="ansi")))
        env.reset(seed=0)
        observation, reward, *_, info = env.step([1, 1])
        assert env.observation_space.contains(observation) and reward > 1e-3
        assert "no budget" in env.render()
        assert np.isfinite(list(info.values())).all()
        env.reset(seed=0)
        more = env.step([2, 1])[0]
        if wrap is FlatHistory:
            assert more[7] == pytest.approx(3 * observation[7]) and more[7] > 1e-3
        if wrap is FeatureRows:
            assert more["subcampaigns"][0, 0] > observation["subcampaigns"][0, 0] > 1e-3
    envs = gym.make_vec("SafeBid-v0", 2, scenario=scenario)
    envs.reset(seed=0)
    observations, rewards, *_ = envs.step(np.ones((2, 2), int))
    assert envs.observation_space.contains(observations) and rewards.tolist() == [50, 50]


def test_the_networks_simulator_measures_money_against_a_budget_out_of_reach():
    simulator = Simulator(markets_of(tiny_scenario(budget=math.inf, period=2), [0]))
    assert simulator.markets.terms.budget.item() == 900 and simulator.standing().isfinite().all()


@PERIODS
def test_it_is_stored_logged_drawn_and_printed(period, safebid, tmp_path):
    save_scenario(tiny_scenario(budget=math.inf, period=period), "open.toml")
    assert load_scenario("open.toml").campaign.budget == math.inf
    for _ in range(2):  # the second run resumes the first
        words = "run --agent fixed --scenario open.toml --budget inf --seeds 2 --out out --logdir runs --json"
        status, out, err = safebid(*words.split())
        assert status == 0 and json.loads(out), err
    assert "Infinity" not in (tmp_path / "out" / "manifest.json").read_text()
    days = load_results("out").days
    assert (days["budget"] == math.inf).all()
    assert in_own_limits(days)["optimum_spend"].mean() == pytest.approx(1)
    _, tags = read_run(next(tmp_path.glob("runs/*/fixed")))
    assert "spend/budget" not in tags and all(np.isfinite(list(own.values())).all() for own in tags.values())
    assert len(tags.get("3_period/1_spend_over_pace", ())) == (4 if period else 0)


def test_a_scenario_is_fitted_with_no_budget(safebid):
    report = ROOT / "tests" / "data" / "accounts" / "first-step" / "report.csv"
    status, out, err = safebid("fit", report, "--budget", "inf", "--json")
    assert status == 0 and json.loads(out)["budget"] == "inf", err


@pytest.mark.slow
def test_the_figures_leave_the_budget_out(safebid):
    scenario = tiny_scenario(budget=math.inf)
    evaluate("fixed", scenario, 1, out="out")
    assert safebid("plot", "out")[0] == 0
    assert "Spend" in [
        axes.get_title(loc) for axes in explain("fixed", scenario).figure().axes for loc in ("left", "center")
    ]
    env = SafeBidEnv(scenario, render_mode="rgb_array")
    env.reset(seed=0)
    env.step([1, 1])
    assert env.render().std() > 0
