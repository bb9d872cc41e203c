"""The network: its view of the env, its simulator, its weights file and its training."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env

from helpers import tiny_scenario
from safebid_agents import agent_factory, make_agent
from safebid_agents.neural import Simulator, markets_of, rollout, training
from safebid_agents.neural.weights import SHIPPED, load_network
from safebid_gym import AuctionMarket, SafeBidError, Scenario, evaluate, features, load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.wrappers import BidSteps, FeatureRows


@pytest.mark.parametrize("scenario", ["random", "stepped", "auction", "account", tiny_scenario()])
def test_the_simulators_expected_values_are_the_envs(scenario):
    simulator = Simulator(markets_of(scenario, [3, 4]))
    envs = [SafeBidEnv(scenario) for _ in range(2)]
    for env, seed in zip(envs, (3, 4), strict=True):
        env.reset(seed=seed)
    campaign, rng = envs[0].campaign, np.random.default_rng(0)
    for _ in range(3):
        bids = rng.uniform(0.001, 1, (2, campaign.n_subcampaigns)) * campaign.bid_table[:, -1]
        outcome = simulator.step(torch.tensor(bids, dtype=torch.float32))
        infos = [env.step(campaign.nearest_action(own))[-1] for env, own in zip(envs, bids, strict=True)]
        assert outcome.revenue.tolist() == pytest.approx([info["expected_revenue"] for info in infos], rel=1e-5)
        assert outcome.spend.tolist() == pytest.approx([info["expected_spend"] for info in infos], rel=1e-5)


def test_its_days_average_to_them_and_its_gradient_is_the_curves_slope():
    markets = markets_of("bursty", [0]).chosen(torch.zeros(4000, dtype=torch.long))
    bids = torch.full((4000, 6), 1.2, requires_grad=True)
    outcome = Simulator(markets).step(bids)
    assert outcome.day[..., features.SPEND].sum(-1).mean().item() == pytest.approx(outcome.spend[0].item(), rel=0.05)
    outcome.spend.sum().backward()
    spend = markets.tables[1, 0].numpy()
    assert bids.grad[0].numpy() == pytest.approx((spend[:, 61] - spend[:, 59]) / 0.04, rel=0.1)


@pytest.mark.parametrize("period", [None, 10])
def test_without_noise_the_agent_earns_in_the_env_what_the_network_does_in_the_simulator(period):
    usual = load_scenario("budget-bound", days=20, period=period)
    quiet = Scenario(usual.campaign, type(usual.market)(usual.market.clicks, usual.market.spend, 0.0, 0.0))
    markets = markets_of(quiet, [0])
    with torch.no_grad():
        played = rollout.play(load_network(SHIPPED), markets, 0)
    revenue = evaluate("neural", quiet, seeds=1).days["expected_revenue"]
    assert (played.share.mean() * markets.best_revenue).item() == pytest.approx(revenue.mean(), rel=0.005)


def test_the_view_is_free_of_currency_and_of_size():
    def rows(factor, copies):
        campaign = load_scenario("auction").campaign
        grids, values = list(factor * campaign.bid_table) * copies, np.tile(factor * campaign.value_per_click, copies)
        own = type(campaign)(grids, campaign.min_roi, factor * copies * campaign.budget, 57, values)
        view = FeatureRows(SafeBidEnv(Scenario(own, AuctionMarket(np.ones(5 * copies), 1.0, 1.0))))
        view.reset(seed=0)
        day = {"bids": factor * np.linspace(0.5, 1, 5), "clicks": np.arange(5.0) * 20, "spend": factor * np.arange(5.0)}
        return view.observation({key: np.tile(row, copies) for key, row in day.items()} | {"day": np.ones(1)})

    usual, in_yen, doubled = rows(1, 1), rows(150, 1), rows(1, 2)
    for key in usual:
        assert in_yen[key] == pytest.approx(usual[key], abs=1e-5)
    assert doubled["subcampaigns"][:5] == pytest.approx(usual["subcampaigns"], abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("scenario", ["auction", "seasonal"])
def test_the_wrappers_pass_gymnasiums_checker_and_show_the_past(scenario):
    env = FeatureRows(BidSteps(gym.make("SafeBid-v0", scenario=scenario)))
    check_env(env, skip_render_check=True)
    one, other = (env.reset(seed=seed)[0]["subcampaigns"] for seed in (0, 1))
    assert np.array_equal(one, other) == (scenario == "auction")


@pytest.mark.parametrize(("scenario", "share"), [("auction", 0.8), ("long-tail", 0.7), ("seasonal", 0.7)])
def test_the_shipped_network_earns_safely(scenario, share):
    summary = evaluate("neural", scenario, seeds=4).summary.iloc[0]
    assert summary["safe_revenue_share"] > share and summary["violation_rate"] < 0.1
    assert SHIPPED.stat().st_size < 1e6


def changed(**changes):
    def write(path):
        with np.load(SHIPPED) as file:
            np.savez(path, **dict(file) | changes)

    return write


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_bytes(SHIPPED.read_bytes()[:5000]), "damaged, or is not"),
        (lambda path: path.write_bytes(pickle.dumps({"a": 1})), "damaged, or is not"),
        (lambda path: np.savez(path, a=np.ones(3)), "damaged, or is not"),
        (changed(more=np.array([{}], object)), "damaged, or is not"),
        (changed(version=2), "format version 2"),
        (changed(**{"think.bias": np.ones(3)}), "think.bias must be"),
        (changed(**{"own_step.bias": np.full(1, np.nan)}), "own_step.bias must be"),
        (lambda path: np.savez_compressed(path, a=np.zeros(3_000_000)), "unpacked"),
    ],
)
def test_a_bad_weights_file_is_refused(write, cause, tmp_path):
    write(tmp_path / "bad.npz")
    with pytest.raises(SafeBidError, match=cause):
        make_agent("neural", tiny_scenario().campaign, weights=tmp_path / "bad.npz")


@pytest.mark.parametrize("scenario", ["auction", "long-tail"])
def test_a_budget_that_stands_for_none_is_played_like_any_that_does_not_bind(scenario):
    budget = load_scenario(scenario).campaign.budget
    loose, none = (evaluate("neural", scenario, 3, budget=factor * budget).runs for factor in (4, 1e7))
    assert none["safe_revenue_share"].mean() > loose["safe_revenue_share"].mean() - 0.06


def test_it_plays_the_same_whatever_torchs_default_type(tmp_path):
    def bids():
        agent = agent_factory("neural", weights=SHIPPED)
        return evaluate(agent, "auction", 1, days=5).days["bids"].map(list).tolist()

    usual = bids()
    torch.set_default_dtype(torch.float64)
    try:
        assert bids() == usual
        assert len(list(training.Training(training.Recipe(updates=1, scenario="auction")).updates())) == 1
    finally:
        torch.set_default_dtype(torch.float32)
