"""What holds for every agent."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from helpers import day, play_days, tiny_scenario
from safebid_agents import agent_factory, make_agent
from safebid_agents.registry import AGENTS
from safebid_gym import Campaign, SafeBidError, Scenario, TableMarket, evaluate, load_results, load_scenario

REFERENCES = ("random", "fixed", "open-loop", "keep-bids", "clairvoyant", "known-curves")
LEARNERS = [name for name in AGENTS if name not in REFERENCES]


@pytest.mark.parametrize("name", AGENTS)
def test_repeats_under_a_seed_on_uneven_grids(name):
    first, second = (evaluate(agent_factory(name), tiny_scenario(noise=0.5, days=12), seeds=2).days for _ in range(2))
    assert first.drop(columns="bids").equals(second.drop(columns="bids"))


@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.slow
def test_learns_to_bid_high_when_nothing_binds(name):
    grid = np.linspace(0, 1, 21)
    scenario = Scenario(Campaign([grid] * 2, 1.0, 500.0, 40), TableMarket([100 * grid] * 2, [10 * grid] * 2, 0.5, 0.05))
    days = evaluate(agent_factory(name), scenario, seeds=2).days
    assert days.query("day > 30")["expected_revenue"].mean() > 180


@pytest.mark.parametrize("name", [*LEARNERS, "random", "fixed", "keep-bids"])
def test_a_bad_observation_leaves_the_agent_as_it_was(name):
    env = gym.make("SafeBid-v0", days=16)
    agent = make_agent(name, env.unwrapped.campaign)
    _, last = play_days(env, agent, env.reset(seed=0)[0], 8)
    twin, good = pickle.loads(pickle.dumps(agent)), day([0.2] * 5, [200] * 5, [20] * 5)
    bad = {
        "spend of subcampaign 4 is NaN": good | {"spend": np.array([1, 1, 1, 1, np.nan])},
        "shape": good | {"clicks": np.ones(4)},
        "negative": good | {"bids": -np.ones(5)},
        "must be a dict": np.ones(16),
    }
    for cause, observation in bad.items():
        for method in (agent.update, agent.act):
            with pytest.raises(SafeBidError, match=cause):
                method(observation)
    assert play_days(copy.deepcopy(env), agent, last, 8)[0] == play_days(env, twin, last, 8)[0]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("gcb-save", {}, "did you mean 'gcb-safe'"),
        ("gcb-safe", {"roi_tolerence": 1}, "did you mean 'roi_tolerance'"),
        ("gcb-safe", {"roi_tolerance": -1}, "roi_tolerance must be"),
        ("gcb", {"width": "theorem"}, "did you mean 'theorems'"),
        ("gcb", {"width": -1}, "width must be zero or more"),
        ("gcb", {"width": None}, "width must be a number"),
        ("gcb", {"delta": 1}, "delta must be"),
        ("gcb", {"prior": 3}, "prior must be"),
        ("gcb", {"opening": 3}, "opening must be"),
        ("fixed", {"bids": [1, 2, 3]}, "one per subcampaign"),
        ("known-curves", {}, "handed the curves"),
        ("clairvoyant", {}, "handed the optimum"),
    ],
)
def test_bad_options(name, options, cause):
    with pytest.raises(SafeBidError, match=cause):
        make_agent(name, tiny_scenario().campaign, **options)


@pytest.mark.parametrize("scenario", ["long-tail,subcampaigns=12", "account,subcampaigns=12"])
def test_every_agent_plays_accounts_and_is_stored_and_logged(scenario, tmp_path):
    agents = {name: agent_factory(name) for name in AGENTS}
    results = evaluate(agents, load_scenario(scenario, days=3), 1, tmp_path / "runs", out=tmp_path / "out")
    assert not results.failures
    assert load_results(tmp_path / "out").days.drop(columns="bids").equals(results.days.drop(columns="bids"))
    assert "known-curves (sees the curves)" in str(results)
    assert len(list(tmp_path.glob("runs/*/*/events.*"))) == len(AGENTS)


def test_keep_bids_goes_on_with_the_last_day_of_the_past():
    env = gym.make("SafeBid-v0", scenario="account", days=2)
    env.reset(seed=0)
    days = evaluate(agent_factory("keep-bids"), load_scenario("account", days=2), 1).days
    assert days["bids"][1].tolist() == env.unwrapped.history[-1]["bids"].tolist()
