import math
from functools import partial

import numpy as np
import pytest
from scipy import stats
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from helpers import read_run, tiny_scenario
from safebid_agents import agent_factory
from safebid_gym import AgentError, SafeBidError, evaluate, load_results, load_scenario
from safebid_gym.evaluation.running.agent import agent_seed

RUN_OF = {agent_seed(seed): seed for seed in range(100)}  # these agents misbehave in certain runs


class Scripted:
    """Odd seeds play the optimum throughout. Even seeds break both limits, then pause, then play the optimum."""

    def __init__(self, campaign, seed, fail_on=None):
        seed = RUN_OF[seed]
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
        "late_violation": 0, "roi_shortfall": 12, "budget_excess": 3, "worst_spend": 1.5, "score": 0.375,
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
    expected |= {
        "1_summary/1_regret_share": [-0.1, 0.2, 0.4 / 3, 0.1],
        "1_summary/2_violation_rate": expected["violations/roi_rate"],
        "1_summary/4_roi_violation_rate": expected["violations/roi_rate"],
        "1_summary/5_budget_violation_rate": expected["violations/budget_rate"],
        "1_summary/3_safe_revenue_share": [0.5, 0.5, 2 / 3, 0.75],
        "2_daily/revenue_share": [1.1, 0.5, 1, 1],
        "2_daily/spend_over_budget": [7 / 6, 2.5 / 6, 5 / 6, 5 / 6],
        "2_daily/roi_over_floor": [(60 / 72 + 1.25) / 2, 1.25, 1.25, 1.25],
    }
    assert {tag for tag in scalars if not tag.startswith(("summary/", "with_bands/"))} == set(expected)
    assert scalars["with_bands/regret_share_high"][4] == pytest.approx(
        stats.ttest_1samp([0.2, 0], 0).confidence_interval().high
    )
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


def test_hparams_keeps_the_same_names_in_two_folders_apart(tmp_path):
    ids = set()
    for folder in ("a", "b"):
        evaluate(Scripted, tiny_scenario(), 1, tmp_path / folder)
        (content,) = read_run(tmp_path / folder / "tiny" / "Scripted")[0].PluginTagToContent("hparams").values()
        ids.add(parse_session_start_info_plugin_data(content).group_name)
    assert len(ids) == 2


def test_the_open_custom_charts_have_one_banded_line_a_run(tmp_path):
    from tensorboard.plugins.custom_scalar import layout_pb2, metadata

    evaluate(Scripted, tiny_scenario(), 2, tmp_path)
    events, scalars = read_run(tmp_path / "tiny" / "Scripted")
    layout = layout_pb2.Layout.FromString(events.Tensors(metadata.CONFIG_SUMMARY_TAG)[0].tensor_proto.string_val[0])
    charts = [chart for category in layout.category if not category.closed for chart in category.chart]
    assert len(charts) == 8
    for (line,) in (chart.margin.series for chart in charts):
        assert scalars[line.lower][2] <= scalars[line.value][2] <= scalars[line.upper][2]


def test_names_lists_limits_and_the_ten_markets():
    limits = {"days": 3, "budget": 70.0, "min_roi": 9.0}
    short = evaluate(["random", agent_factory("fixed")], "mixed", 2, **limits)
    agents = {name: agent_factory(name) for name in ("random", "fixed")}
    spelt_out = evaluate(agents, [load_scenario(f"mixed-{n}", **limits) for n in range(1, 11)], 2)
    assert short.to_dict() == spelt_out.to_dict()
    assert evaluate({"mine": "fixed"}, seeds=1).runs["agent"].tolist() == ["mine"]


def test_a_paired_comparison_against_scipy():
    results = evaluate(["dual-pacing", "spreadsheet"], "auction", 40, days=15)
    ours, theirs = results.runs["safe_revenue_share"].to_numpy().reshape(2, -1)
    found, interval = results.compare("dual-pacing", "spreadsheet"), stats.ttest_rel(ours, theirs).confidence_interval()
    assert found.difference == pytest.approx(np.mean(ours - theirs))
    assert (found.low, found.high) == pytest.approx(interval, abs=0.06 * (interval.high - interval.low))
    assert found.chance_of_improvement == np.mean(ours > theirs) + np.mean(ours == theirs) / 2
    assert results.compare("spreadsheet", "spreadsheet") == (0, 0, 0, 0.5)
    regrets = results.runs["regret"].to_numpy().reshape(2, -1)
    assert results.compare("dual-pacing", "spreadsheet", "regret")[3] == np.mean(regrets[0] < regrets[1])
    with pytest.raises(SafeBidError, match="did you mean 'spreadsheet'"):
        results.compare("dual-pacing", "spreadshet")
