"""Results that grow and merge, and those of earlier releases."""

import json
import shutil
from functools import partial

import pandas as pd
import pytest

from helpers import tiny_scenario
from oracles import ROOT
from safebid_agents import agent_factory, make_agent
from safebid_gym import (
    SafeBidError,
    evaluate,
    load_results,
)
from safebid_gym.evaluation.running.agent import agent_seed

RELEASES = sorted((ROOT / "tests" / "data" / "stored").glob("*/results*"))


@pytest.mark.parametrize("jobs", [1, 2])
def test_two_steps_give_exactly_the_runs_of_one(jobs, tmp_path):
    everything = ["random", "fixed", "dual-pacing"], ["auction", "random"], 4
    evaluate(["dual-pacing", "fixed"], "random", [3, 1], days=3, out=tmp_path)
    grown = evaluate(*everything, days=3, out=tmp_path, jobs=jobs)
    assert grown.reused == 4
    for days in (grown.days, load_results(tmp_path).days):
        pd.testing.assert_frame_equal(days, evaluate(*everything, days=3).days, check_exact=True)


def test_asking_for_less_loses_nothing(tmp_path):
    evaluate(["random", "fixed"], tiny_scenario(), 3, out=tmp_path)
    assert len(evaluate(["fixed", "pid"], tiny_scenario(), 1, out=tmp_path).runs) == 2
    stored = load_results(tmp_path)
    assert (stored.summary["seeds"].tolist(), stored.missing) == ([3, 3, 1], 0)


def test_an_interrupted_step_keeps_all_finished_runs_and_says_what_is_missing(tmp_path, capsys, safebid):
    def stopped(campaign, seed):
        if seed == agent_seed(2):
            raise KeyboardInterrupt
        return make_agent("fixed", campaign)

    evaluate("random", tiny_scenario(), 2, out=tmp_path / "out")
    with pytest.raises(KeyboardInterrupt):
        evaluate(["random", stopped], tiny_scenario(), 5, out=tmp_path / "out")
    stored = load_results(tmp_path / "out")
    assert (len(stored.runs), stored.missing) == (7, 3) and "3 runs are missing" in str(stored)
    assert "3 of 10 runs are missing" in capsys.readouterr().err
    assert "3 of 10 runs are missing" in safebid("plot", "out", "--format", "png")[2]


def test_folders_merge_and_a_shared_run_counts_once(tmp_path):
    evaluate("random", tiny_scenario(), [0, 1], out=tmp_path / "a")
    evaluate(["random", "fixed"], tiny_scenario(), [1, 2], out=tmp_path / "b")
    merged = load_results(tmp_path / "a", tmp_path / "b")
    assert merged.runs.query("agent == 'random'").equals(evaluate("random", tiny_scenario(), 3).runs)
    assert (len(merged.runs), len(merged.provenance["earlier"])) == (5, 1)


class Settable:
    bids = 0.5

    def __call__(self, campaign, seed):
        return make_agent("fixed", campaign, bids=self.bids)


@pytest.mark.parametrize(
    ("agent", "scenario", "cause"),
    [
        ({"mine": agent_factory("fixed", bids=1)}, tiny_scenario(), "changed: options"),
        ("pid", tiny_scenario(budget=7.0), "tiny with other settings.*budget"),
        ("pid", tiny_scenario(noise=1.0), "changed: market"),
    ],
)
def test_conflicts_are_refused_in_a_merge_and_in_growth(agent, scenario, cause, tmp_path):
    evaluate({"mine": "fixed"}, tiny_scenario(), 1, out=tmp_path / "a")
    evaluate(agent, scenario, [5], out=tmp_path / "b")
    before = {path: path.read_bytes() for path in tmp_path.glob("*/[dm]*")}
    for combine in (
        partial(load_results, tmp_path / "a", tmp_path / "b"),
        partial(evaluate, agent, scenario, out=tmp_path / "a"),
    ):
        with pytest.raises(SafeBidError, match=cause):
            combine()
    assert before == {path: path.read_bytes() for path in tmp_path.glob("*/[dm]*")}


def test_one_run_with_two_histories_is_refused(tmp_path):
    agent = Settable()
    for name, agent.bids in (("a", 0.5), ("b", 1.0)):
        evaluate(agent, tiny_scenario(), 1, out=tmp_path / name)
    with pytest.raises(SafeBidError, match="seed 0, has other days"):
        load_results(tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize("folder", RELEASES, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_what_each_release_stored_opens_whole_and_grows(folder, tmp_path):
    written, out = pd.read_parquet(folder / "days.parquet"), shutil.copytree(folder, tmp_path / "out")
    pd.testing.assert_frame_equal(load_results(folder).days[list(written)], written)
    period = {"period": 2} if "period" in folder.name else {}
    evaluate("pid", "budget-bound", 3, days=4, out=out, **period)
    pd.testing.assert_frame_equal(load_results(out).days[list(written)][: len(written)], written)
    grown = evaluate(["fixed", "pid"], "budget-bound", 3, days=4, out=out, **period)
    assert grown.runs.equals(evaluate(["fixed", "pid"], "budget-bound", 3, days=4, **period).runs)
    assert grown.reused == 5 or period


def test_periods_scored_by_an_earlier_release_open_with_a_note(tmp_path, capsys):
    scenario = tiny_scenario(period=2)
    stored = evaluate("fixed", scenario, 2, out=tmp_path)
    load_results(tmp_path)
    assert "overrated" not in capsys.readouterr().err
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["trials"][0]["period_scores"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert load_results(tmp_path).to_dict() == stored.to_dict()
    assert "overrated" in capsys.readouterr().err
