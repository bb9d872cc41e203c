import runpy
import sys
from functools import partial

import pytest

from oracles import ROOT
from safebid_gym import evaluate, load_results, policy_agent
from safebid_gym.arena import compete
from safebid_gym.evaluation.policy import misfit
from safebid_gym.suite.versions import SUITES


def run(name, monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
    runpy.run_path(str(ROOT / "scripts" / "examples" / f"{name}.py"), run_name="__main__")


@pytest.mark.parametrize(("name", "steps"), [("ppo_lagrangian", 60_000), ("sac_continuous", 12_000)])
@pytest.mark.slow
def test_a_short_training_beats_random_bids(name, steps, tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    run(name, monkeypatch, "--steps", steps, "--seeds", 20, "--out", tmp_path)
    results = load_results(tmp_path)
    trained = results.summary.iloc[0]
    assert results.compare(trained["agent"], "random", "safe_revenue_share").low > 0
    assert trained["violation_rate"] < 0.6


@pytest.mark.slow
def test_the_animation_has_a_frame_per_day(tmp_path, monkeypatch):
    from PIL import Image

    run("animation", monkeypatch, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 30


@pytest.mark.parametrize(("name", "agent"), [("botorch_model", "BoTorch"), ("plain_gp", "plain")])
@pytest.mark.slow
def test_the_examples_models_learn_the_market(name, agent, tmp_path, monkeypatch):
    if name == "botorch_model":
        pytest.importorskip("botorch")
    run(name, monkeypatch, "--days", 12, "--seeds", 1, "--out", tmp_path)
    late = load_results(tmp_path).days.query("agent == @agent and day > 8")
    assert late["expected_revenue"].sum() > 0.6 * late["optimum_revenue"].sum()
    assert late["cost"].sum() <= 1


@pytest.mark.parametrize("version", [1, 2])
def test_ppo_with_shared_weights_can_play_every_skill(version):
    pytest.importorskip("stable_baselines3")
    from examples.ppo_lagrangian import train

    agent = train(1, 0)
    for task in SUITES[version].tasks().values():
        assert misfit(agent, task, SUITES[version].seeds[2]) is None


@pytest.mark.slow
def test_the_pacing_example_runs_and_its_middle_action_is_near_an_even_pace(tmp_path, monkeypatch):
    """Its training takes too long to be held to a score here."""
    pytest.importorskip("stable_baselines3")
    from examples.ppo_pacing import WRAPPERS

    run("ppo_pacing", monkeypatch, "--steps", 1, "--seeds", 1, "--out", tmp_path)
    assert load_results(tmp_path).runs["agent"].tolist() == ["ppo-pacing", "pid"]
    days = evaluate(policy_agent(lambda seen: [0.0], WRAPPERS), "seasonal", 3).days
    assert 0.8 < (days["spend"] / days["budget"]).mean() <= 1 and days["served"].mean() > 0.85


@pytest.mark.slow
def test_self_play_beats_the_bids_that_it_starts_from():
    pytest.importorskip("stable_baselines3")
    pytest.importorskip("pettingzoo")
    from examples.ppo_arena import Bidder, train

    agents = {"trained": train(12_000), "still": partial(Bidder, policy=lambda view: [0.0])}
    shares = compete(agents, seeds=3).lineups.query("among == 'trained'")["safe_revenue_share"].tolist()
    assert shares[0] > shares[1] + 0.05
