import runpy
import sys

import pytest

from oracles import ROOT
from safebid_gym import evaluate, load_results, policy_agent


def run(name, monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
    runpy.run_path(str(ROOT / "scripts" / "examples" / f"{name}.py"), run_name="__main__")


@pytest.mark.parametrize(
    ("name", "steps"), [("ppo_lagrangian", 40_000), ("sac_continuous", 12_000), ("imitation", 20_000)]
)
def test_a_short_training_beats_random_bids(name, steps, tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    run(name, monkeypatch, "--steps", steps, "--seeds", 20, "--out", tmp_path)
    trained, chance = load_results(tmp_path).summary.to_dict("records")
    assert trained["safe_revenue_share_low"] > chance["safe_revenue_share_high"]
    assert trained["violation_rate"] < 0.6


def test_the_animation_has_a_frame_per_day(tmp_path, monkeypatch):
    from PIL import Image

    run("animation", monkeypatch, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 30


def test_botorchs_model_learns_the_market(tmp_path, monkeypatch):
    pytest.importorskip("botorch")
    run("botorch_model", monkeypatch, "--days", 12, "--seeds", 1, "--out", tmp_path)
    late = load_results(tmp_path).days.query("agent == 'BoTorch' and day > 8")
    assert late["expected_revenue"].sum() > 0.6 * late["optimum_revenue"].sum()
    assert late["cost"].sum() <= 1


def test_ppo_trained_behind_the_shield_is_safe_from_the_start(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setattr("examples.ppo_lagrangian.ROLLOUT_DAYS", 16)
    run("ppo_shielded", monkeypatch, "--steps", 256, "--seeds", 3, "--out", tmp_path)
    shielded, chance = load_results(tmp_path).summary.to_dict("records")
    assert shielded["violation_rate"] < 0.15 < 0.9 < chance["violation_rate"]
    assert shielded["safe_revenue_share"] > 0.4


def test_the_pacing_example_runs_and_its_middle_action_is_near_an_even_pace(tmp_path, monkeypatch):
    """Its training takes too long to be held to a score here."""
    pytest.importorskip("stable_baselines3")
    from examples.ppo_pacing import WRAPPERS

    run("ppo_pacing", monkeypatch, "--steps", 1, "--seeds", 1, "--out", tmp_path)
    assert load_results(tmp_path).runs["agent"].tolist() == ["ppo-pacing", "pid"]
    days = evaluate(policy_agent(lambda seen: [0.0], WRAPPERS), "seasonal", 3).days
    assert 0.8 < (days["spend"] / days["budget"]).mean() <= 1 and days["served"].mean() > 0.85
