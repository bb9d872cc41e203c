import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import read_run, tiny_scenario
from safebid_agents import agent_factory
from safebid_gym import AgentError, SafeBidError, evaluate, load_results, load_scenario
from safebid_gym.evaluation.running.agent import agent_seed
from scripted import RUN_OF, Scripted


def test_a_failed_run_is_reported_and_the_others_are_kept():
    with pytest.warns(RuntimeWarning, match="seed 1, day 3: KeyError"):
        results = evaluate(partial(Scripted, fail_on=1), tiny_scenario(), seeds=3)
    assert results.runs["seed"].tolist() == [0, 2]
    assert [(failure.seed, failure.day) for failure in results.failures] == [(1, 3)]
    with pytest.raises(AgentError, match="seed 1, day 3"):
        evaluate(partial(Scripted, fail_on=1), tiny_scenario(), seeds=[1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seeds": []}, "at least one seed"),
        ({"seeds": [1, 1]}, "twice"),
        ({"seeds": [-1]}, "at least 0"),
        ({"seeds": range(10**12)}, "the limit"),
        ({"seeds": math.pi}, "whole number"),
        ({"jobs": 0}, "jobs"),
        ({"agent": "gbc"}, "did you mean 'gcb'"),
        ({"agent": [Scripted, 3]}, "must be a name"),
        ({"agent": ["gcb", "gcb"]}, "its own name"),
        ({"scenario": ["mixed-1", "mixed-1"]}, "its own name"),
        ({"logdir": __file__}, "cannot make the folder"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(SafeBidError, match=cause):
        evaluate(**{"agent": Scripted} | arguments)


def test_an_agents_own_generator_does_not_replay_the_noise():
    days = evaluate(agent_factory("fixed", bids=[0.5, 0]), tiny_scenario(noise=1.0), seeds=[5]).days
    assert not np.isclose(days["revenue"][0] - 30, np.random.default_rng(5).standard_normal(20)).any()


class Crashing:
    """Overspends on odd seeds, and crashes on seeing that."""

    def __init__(self, campaign, seed):
        self.action = [2, 1] if RUN_OF[seed] % 2 else [1, 1]

    def act(self, observation):
        return self.action

    def update(self, observation):
        assert observation["spend"].sum() < 6


def test_failed_runs_count_as_the_worst_everywhere(tmp_path):
    agents = {"some": Crashing, "all": lambda campaign, seed: Crashing(campaign, agent_seed(1))}
    with pytest.warns(RuntimeWarning):
        results = evaluate(agents, tiny_scenario(), 4, tmp_path / "runs", out=tmp_path / "out")
    for some, never in (found.to_dict()["rows"] for found in (results, load_results(tmp_path / "out"))):
        assert (some["seeds"], some["failed"], never["seeds"], never["failed"]) == (2, 2, 0, 4)
        assert (some["budget_violation_rate"], some["safe_revenue_share"], some["regret"]) == (0.5, 0.5, None)
        assert (never["violation_rate"], never["revenue_share"]) == (1, 0)
    assert "2 + 2 failed" in str(results)
    for name, rate in (("some", 0.5), ("all", 1)):
        scalars = read_run(tmp_path / "runs" / "tiny" / name)[1]
        for tag in ("1_summary/5_budget_violation_rate", "summary/budget_violation_rate"):
            assert set(scalars[tag].values()) == {rate}


def test_names_lists_limits_and_the_ten_markets():
    limits = {"days": 3, "budget": 70.0, "min_roi": 9.0}
    short = evaluate(["random", agent_factory("fixed")], "mixed", 2, **limits)
    agents = {name: agent_factory(name) for name in ("random", "fixed")}
    spelt_out = evaluate(agents, [load_scenario(f"mixed-{n}", **limits) for n in range(1, 11)], 2)
    assert short.to_dict() == spelt_out.to_dict()
    assert evaluate({"mine": "fixed"}, seeds=1).runs["agent"].tolist() == ["mine"]


def test_a_long_evaluation_says_early_how_long(monkeypatch, capsys):
    module = pytest.importorskip("safebid_gym.evaluation.evaluate")
    monkeypatch.setattr(module, "WATCHED_SECONDS", 0.0)
    monkeypatch.setattr(module, "LONG_SECONDS", 0.0)
    evaluate("fixed", seeds=3, days=2, progress=True)
    assert capsys.readouterr().err.count("the 3 runs will take about") == 1


def test_a_slow_first_run_is_not_taken_for_the_pace(monkeypatch, capsys):
    module = pytest.importorskip("safebid_gym.evaluation.evaluate")
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def outcomes():
        for seconds in [80.0] + [2.0] * 19:
            clock.now += seconds
            yield None

    assert len(list(module._foretelling(outcomes(), 20))) == 20
    assert "will take" not in capsys.readouterr().err
