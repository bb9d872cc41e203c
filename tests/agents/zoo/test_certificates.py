"""Certificates, openings and probes, in whole runs."""

import numpy as np
import pytest

from benchmarks.stress import FAMILIES, stress_scenario
from helpers import read_run, tiny_scenario
from oracles import ROOT
from safebid_agents import agent_factory
from safebid_gym import AuctionMarket, Campaign, Scenario, evaluate, load_results


@pytest.mark.slow
def test_steep_markets_are_opened_within_the_budget():
    runs = evaluate("gcb-auto", "steep", seeds=3).runs
    assert runs["worst_spend"].max() <= 1.25
    assert runs["revenue_share"].mean() >= 0.83
    assert runs["certified_violation"].sum() <= 1


def test_gcb_safe_raises_a_probe_that_wins_nothing():
    campaign = Campaign([np.arange(101) / 100] * 3, min_roi=1.5, budget=200.0, value_per_click=1.0)
    days = evaluate(agent_factory("gcb-safe"), Scenario(campaign, AuctionMarket([300] * 3, 0.5, 0.3, 0.2)), 2).days
    assert days.query("day > 40")["expected_revenue"].mean() > 0.5 * days["optimum_revenue"].mean()


@pytest.mark.parametrize("family", FAMILIES)
def test_stress_markets_have_the_means_that_they_state(family):
    runs = [evaluate(agent_factory("clairvoyant"), stress_scenario(family, seed), 2).days for seed in range(3)]
    assert np.mean([days["spend"].sum() / days["expected_spend"].sum() for days in runs]) == pytest.approx(1, abs=0.08)
    assert not any(days["cost"].any() for days in runs)


class Boaster:
    """Plays the optimum, pauses, and overspends twice; it certifies all but the last."""

    def __init__(self, campaign, seed=0):
        self.days = [[1, 1], [0, 0], [2, 1], [2, 1]]

    def act(self, observation):
        return self.days.pop(0)

    def certifies(self, action):
        return bool(self.days)

    def update(self, observation):
        pass


def test_the_metrics_worked_by_hand(tmp_path):
    agents = {"boaster": Boaster, "fixed": agent_factory("fixed")}
    evaluate(agents, tiny_scenario(), 1, tmp_path / "runs", out=tmp_path / "out")
    boaster, fixed = load_results(tmp_path / "out").runs.to_dict("records")
    expected = {
        "worst_spend": 9 / 6,
        "certified_rate": 2 / 4,
        "certified_violation_rate": 1 / 2,
        "certified_violation": 1,
    }
    assert {key: boaster[key] for key in expected} == expected
    assert np.isnan(fixed["certified_rate"])
    tags = read_run(tmp_path / "runs" / "tiny" / "boaster")[1]
    assert {key: tags[f"summary/{key}"][4] for key in expected} == expected


def test_results_stored_before_these_metrics_have_those_that_they_can():
    runs = load_results(ROOT / "tests" / "data" / "results-v1").runs
    assert runs["worst_spend"].notna().all() and runs["certified_rate"].isna().all()
