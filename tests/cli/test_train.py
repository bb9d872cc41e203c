"""`safebid train`: it learns, keeps its best, resumes, and loses nothing."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import torch
from filelock import FileLock

from helpers import read_run
from safebid_agents import agent_factory
from safebid_agents.neural import rollout, training
from safebid_agents.neural.weights import SHIPPED, load_network
from safebid_gym import Campaign, Scenario, TableMarket, evaluate, load_scenario, save_scenario

WORDS = "train", "--scenario", "mine.toml", "--updates", 6, "--json"


def weights(path):
    return load_network(path).think.weight


@pytest.fixture
def scores(monkeypatch):
    """Sets the held-out score after each number of updates, so that a test decides which weights are the best."""
    by_update = {}

    def figures(self):
        return {"score": by_update.get(self.done, self.done / 10), "violation_rate": 0.0}

    monkeypatch.setattr(training.Training, "_held_out_figures", figures)
    return by_update


@pytest.fixture
def stopped(safebid, monkeypatch):
    """Runs the command, and presses Ctrl-C during its third update."""
    save_scenario(load_scenario("roi-bound", days=8), "mine.toml")

    def run(*words):
        calls, worth = iter(range(100)), rollout.worth

        def interrupted(*given):
            if next(calls) == 2:
                os.kill(os.getpid(), signal.SIGINT)
            return worth(*given)

        with monkeypatch.context() as patch:
            patch.setattr(rollout, "worth", interrupted)
            assert safebid(*WORDS, *words)[0] == 130

    return run


@pytest.mark.slow
def test_training_from_nothing_learns(safebid):
    save_scenario(load_scenario("budget-bound", days=12), "mine.toml")
    run = training.Training(training.Recipe(updates=25, scenario="mine.toml"))
    list(run.updates())
    assert run.held_out()["score"] == run.best.held_out["score"] > run.before["score"] + 0.1


def test_a_stopped_training_resumes_to_the_same_weights_and_one_curve(safebid, stopped, scores):
    assert safebid(*WORDS, "--out", "whole.npz", "--logdir", "whole")[0] == 0
    stopped("--out", "cut.npz", "--logdir", "cut")
    assert "another training" in safebid(*WORDS, "--seed", 2, "--out", "cut.npz")[2]
    assert "after 3 updates" in safebid(*WORDS, "--out", "cut.npz", "--logdir", "cut")[2]
    assert torch.equal(weights("whole.npz"), weights("cut.npz"))
    assert not torch.equal(weights("whole.npz"), weights(SHIPPED))
    (run,) = Path("cut").iterdir()
    assert read_run(run)[1] == read_run(Path("whole", run.name))[1]
    assert list(read_run(run)[1]["training/worth"]) == [1, 2, 3, 4, 5, 6]
    assert "exists" in safebid(*WORDS, "--out", "cut.npz")[2]
    assert not evaluate(agent_factory("neural", weights="cut.npz"), "mine.toml", seeds=1).failures


def test_a_training_that_only_got_worse_keeps_its_first_weights_and_says_so(safebid, stopped, scores):
    scores[0] = 0.9
    stopped()
    _, out, err = safebid(*WORDS)
    assert json.loads(out)["held_out"] == json.loads(out)["before"] and "began with" in err
    assert torch.equal(weights("neural.npz"), weights(SHIPPED))


def test_the_best_weights_outlast_a_stop(safebid, stopped, scores, monkeypatch):
    monkeypatch.setattr("safebid_cli.train.SCORE_EVERY", 2)
    scores[2] = 0.9
    safebid(*WORDS, "--out", "whole.npz")
    stopped()
    assert json.loads(safebid(*WORDS)[1])["best_update"] == 2
    assert torch.equal(weights("neural.npz"), weights("whole.npz"))


def test_a_training_is_not_resumed_on_an_edited_scenario(safebid, stopped):
    stopped()
    save_scenario(load_scenario("roi-bound", days=8, budget=70), "mine.toml")
    status, _, err = safebid(*WORDS)
    assert status == 2 and "have changed since" in err and Path("neural.checkpoint.npz").exists()


def test_a_second_training_to_the_same_file_is_refused(safebid):
    with FileLock(".neural.npz.lock"):
        status, _, err = safebid("train", "--updates", 1)
    assert status == 2 and "another training is writing" in err


def test_a_scenario_too_large_to_train_on_is_refused(safebid):
    tables = np.tile([0.0, 1.0], (10_000, 1))
    save_scenario(Scenario(Campaign(tables, 0.5, 100), TableMarket(tables, tables)), "mine.toml")
    status, _, err = safebid(*WORDS)
    assert status == 2 and "subcampaigns × days" in err and "150,000" in err
