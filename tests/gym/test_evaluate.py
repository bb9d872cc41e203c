import math
from functools import partial

import numpy as np
import pytest
from scipy import stats
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from helpers import read_run, tiny_scenario
from safebid_agents import agent_factory
from safebid_gym import AgentError, SafeBidError, evaluate


class Scripted:
    """Odd seeds play the optimum throughout. Even seeds break both limits, then pause, then play the optimum."""

    def __init__(self, campaign, seed, fail_on=None):
        self.actions, self.fails = [] if seed % 2 else [[2, 1], [0, 0]], seed == fail_on

    def act(self, observation):
        assert set(observation) == {"day", "bids", "clicks", "spend"}
        if self.fails and observation["day"][0] == 2:
            raise KeyError("lost")
        return self.actions.pop(0) if self.actions else [1, 1]

    def update(self, observation):
        observation["bids"][:] = -1  # must not reach the results


def test_metrics_worked_by_hand():
    results = evaluate(Scripted, tiny_scenario(noise=3.0), seeds=range(6))
    assert results.runs.iloc[0].dropna().to_dict() == {
        "scenario": "tiny", "agent": "Scripted", "seed": 0, "revenue_share": 0.8, "safe_revenue_share": 0.5,
        "regret": 40, "roi_violation_rate": 0.25, "budget_violation_rate": 0.25, "violation_rate": 0.25,
        "late_violation": 0, "roi_shortfall": 12, "budget_excess": 3, "worst_spend": 1.5,
    }  # fmt: skip
    row = results.summary.iloc[0]
    interval = stats.ttest_1samp([0.8, 1] * 3, 0).confidence_interval()
    assert (row["revenue_share_low"], row["revenue_share_high"]) == pytest.approx(interval)
    assert results.days["bids"][0].tolist() == [1, 2]
    assert "0.900 ± 0.115" in str(results)


def test_one_seed_has_no_interval_and_an_idle_optimum_no_share():
    row = evaluate(Scripted, tiny_scenario(min_roi=99), seeds=1).to_dict()["rows"][0]
    assert (row["revenue_share"], row["regret_low"], row["regret"]) == (None, None, -160)


def test_event_files_hold_the_means_and_a_second_run_keeps_apart(tmp_path):
    evaluate(partial(Scripted, fail_on=99), tiny_scenario(noise=3.0), seeds=2, logdir=tmp_path)
    evaluate(Scripted, tiny_scenario(), seeds=[1], logdir=tmp_path)
    events, scalars = read_run(tmp_path / "tiny" / "Scripted")
    expected = {
        "regret/daily": [-5, 25, 0, 0],
        "regret/cumulative": [-5, 20, 20, 20],
        **{f"violations/{limit}_daily": [0.5, 0, 0, 0] for limit in ("roi", "budget")},
        **{f"violations/{limit}_rate": [0.5, 0.25, 0.5 / 3, 0.125] for limit in ("roi", "budget")},
        "revenue/agent": [55, 25, 50, 50],
        "spend/agent": [7, 2.5, 5, 5],
        "roi/agent": [55 / 7, 10, 10, 10],
        **{tag: [v] * 4 for tag, v in {"revenue/optimum": 50, "spend/optimum": 5, "roi/optimum": 10}.items()},
        **{"spend/budget": [6] * 4, "roi/floor": [8] * 4},
    }
    assert {tag for tag in scalars if not tag.startswith("summary/")} == set(expected)
    for tag, values in expected.items():
        assert scalars[tag] == pytest.approx(dict(enumerate(values, 1))), tag
    assert scalars["summary/revenue_share"] == pytest.approx({4: 0.9})
    (content,) = events.PluginTagToContent("hparams").values()
    assert parse_session_start_info_plugin_data(content).hparams["fail_on"].number_value == 99
    assert read_run(tmp_path / "tiny" / "Scripted-2")[1]["regret/cumulative"][4] == 0


def test_names_stay_inside_the_log_folder_and_the_clairvoyant_is_labelled(tmp_path):
    agents = {"../../up": Scripted, "best": agent_factory("clairvoyant")}
    results = evaluate(agents, tiny_scenario(), seeds=1, logdir=tmp_path / "a" / "b")
    assert sorted(path.parent.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("events.*")) == [
        "a/b/tiny/best__sees_the_optimum",
        "a/b/tiny/up",
    ]
    assert "best (sees the optimum)" in str(results)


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
        ({"agent": "gcb"}, "agent_factory"),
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
