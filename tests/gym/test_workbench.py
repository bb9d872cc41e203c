"""Why a run lost, an agent's own numbers, the dev split, and output for a paper."""

import json
import shlex
import shutil
import subprocess
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import read_run, tiny_scenario
from safebid_agents import agent_factory
from safebid_gym import Campaign, SafeBidError, bench, evaluate, explain, load_results, load_scenario, solve
from safebid_gym.evaluation.storing.exploration import explored, probabilities
from safebid_gym.suite.tables import latex
from safebid_gym.suite.versions import suite_of

SCENARIO = load_scenario("budget-bound")
CLICKS, SPEND = SCENARIO.market.expected(SCENARIO.campaign, 0)
BEST = solve(CLICKS, SPEND, 100, 10).choice


def playing(action_on):
    class Scripted:
        def __init__(self, campaign, seed=0):
            pass

        def act(self, observation):
            return action_on(int(observation["day"][0]))

        def update(self, observation):
            pass

    return Scripted


@pytest.mark.parametrize(
    ("loss", "action_on"),
    [
        ("opening", lambda day: BEST * (day >= 15)),
        ("headroom", lambda day: solve(CLICKS, SPEND, 50, 10).choice),
        ("allocation", lambda day: solve(CLICKS, SPEND, 100, 0, objective=SPEND - CLICKS / 100).choice),
        ("violations", lambda day: BEST + 30 * (day % 3 == 2)),
    ],
)
def test_an_agent_that_loses_in_one_way_is_told_so(loss, action_on):
    losses = explain(playing(action_on), load_scenario(SCENARIO, min_roi=1.0)).losses
    assert losses[loss] > 0.9 * sum(losses.values()) > 0.05


@settings(max_examples=15)
@given(
    st.sampled_from(["random", "dual-pacing", "fixed", "pid"]),
    st.sampled_from(["random", "auction-drift", "seasonal", "account"]),
    st.sampled_from([None, 5]),
    st.integers(0, 100),
)
def test_the_losses_sum_to_the_whole(agent, name, period, seed):
    scenario = load_scenario(name, days=12, period=period)
    losses = explain(agent, scenario, seed).losses
    share = evaluate(agent, scenario, [seed]).runs["safe_revenue_share"].item()
    assert sum(losses.values()) == pytest.approx(1 - share)
    assert min(losses["headroom"], losses["violations"]) >= 0 or scenario.campaign.period


@pytest.fixture(scope="module")
def dev():
    agents = {"a_b & c": agent_factory("dual-pacing", headroom=0.2), "open": "open-loop"}
    return bench(agents, suite=2, skills=["paper", "size"], quick=True, split="dev")


def test_bench_splits_each_skills_loss_and_names_the_worst_run(dev, safebid):
    row = dev.losses.iloc[0]
    runs = dev.results.runs.query("agent == 'a_b & c' and scenario.str.startswith('paper')")
    losses = row[["opening", "headroom", "allocation", "violations"]]
    assert losses.sum() == pytest.approx(1 - runs["safe_revenue_share"].mean())
    assert row["explain"] in repr(dev)
    status, out, _ = safebid(*shlex.split(row["explain"])[1:], "--json")
    worst = runs.loc[runs["score"].idxmin()]
    assert status == 0 and json.loads(out)["safe_revenue_share"] == pytest.approx(worst["safe_revenue_share"])


def test_a_runs_score_is_the_suites(dev):
    days = dev.results.days.query("agent == 'open'")
    for (task, seed), own in days.groupby(["scenario", "seed"]):
        fines = np.maximum(own["budget_excess"] / own["budget"] * own["optimum_revenue"], own["roi_shortfall"])
        score = max((own["expected_revenue"] * (1 - own["cost"]) - fines).sum() / own["optimum_revenue"].sum(), 0)
        assert dev.shares.loc[(task, seed), "open"] == pytest.approx(score)
    assert dev.results.runs["score"].lt(dev.results.runs["safe_revenue_share"]).any()


@pytest.mark.parametrize("version", [1, 2])
def test_the_dev_split_shares_no_run_with_the_test(version):
    test, tuning = suite_of(version), suite_of(version, "dev")
    assert len(test.seeds) == len(tuning.seeds) and not set(test.seeds) & set(tuning.seeds)


def test_the_dev_split_says_what_it_is(dev):
    assert "dev split" in dev.to_markdown() and dev.to_dict()["split"] == "dev" and dev.stored.columns.empty
    with pytest.raises(SafeBidError, match="unknown split"):
        bench("fixed", split="train")


def test_the_latex_table_marks_the_best_of_each_column():
    header = ["agent", "score", "violations", "worst day", "paper"]
    text = latex([header, ["9", "0.9", "5.0%", "?", "0.20"], ["b", "0.1", "1.0%", "2.0", "n/a"]], "")
    assert r"9 & \textbf{0.9} & 5.0\% & ?" in text and r"b & 0.1 & \textbf{1.0\%} & \textbf{2.0}" in text


def test_the_latex_table_fits_a_page_and_the_numbers_do_not_overlap(tmp_path):
    scores = bench({"my_module:LongAgentName,learning_rate=0.001,hidden=64": "open-loop"}, suite=2, quick=True)
    figure = scores.tradeoff_figure()
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
        assert len(boxes) == 1 + len(scores.stored.columns)
        for one, other in combinations(boxes, 2):
            assert np.linalg.norm((one.get_points() - other.get_points()).mean(axis=0)) > (one.width + other.width) / 2
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "a.tex").write_text(
        "\\documentclass{article}\\begin{document}\\noindent\n" + scores.to_latex() + "\\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout


def test_agents_take_labels_on_the_command_line(safebid):
    words = "run", "--seeds", 1, "--days", 2, "--json", "--agent"
    rows = json.loads(safebid(*words, "Low bids=fixed,bids=0.1", "fixed,bids=0.1")[1])["rows"]
    assert [row["agent"] for row in rows] == ["Low bids", "fixed,bids=0.1"]
    assert rows[0]["options"] == rows[1]["options"] == {"bids": 0.1}
    assert "'a' appears 2 times" in safebid(*words, "a=fixed", "a=pid")[2]


def reporting(diagnostics):
    return type("Reporting", (playing(lambda day: [1, 1]),), {"diagnostics": lambda self: diagnostics()})


def test_diagnostics_reach_the_results_the_store_and_tensorboard(tmp_path):
    counter = iter(range(8))
    agents = {"a": reporting(lambda: {"count": np.float32(next(counter))}), "b": "fixed"}
    results = evaluate(agents, tiny_scenario(), 2, tmp_path / "runs", out=tmp_path / "out")
    assert results.diagnostics["count"].tolist() == list(range(8))
    assert load_results(tmp_path / "out").diagnostics.equals(results.diagnostics)
    assert read_run(tmp_path / "runs" / "tiny" / "a")[1]["agent/count"] == {1: 2, 2: 3, 3: 4, 4: 5}


@pytest.mark.parametrize(
    ("diagnostics", "note"),
    [
        (lambda: {"fine": 1, "word": "3", "many": np.ones(3)}, "'word', 'many'"),
        (lambda: [1.0], "must return a dict"),
        (lambda: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_diagnostics_that_are_not_numbers_cost_one_line_and_no_run(diagnostics, note, capsys):
    results = evaluate(reporting(diagnostics), tiny_scenario(), 2)
    err = capsys.readouterr().err
    assert note in err and err.count("\n") == 1
    assert len(results.runs) == 2 and set(results.diagnostics) <= {"fine"}


@pytest.mark.parametrize("agent", ["gcb-auto", "dual-pacing", "spreadsheet", "pid", "mirror-descent", "min-pacing"])
def test_our_agents_report_numbers_that_move(agent):
    numbers = evaluate(agent, "auction", 1, days=6).diagnostics
    assert len(numbers) == 6 and np.isfinite(numbers).all(axis=None) and numbers.nunique().max() > 3


def test_exploration_plays_each_bid_as_often_as_it_says():
    campaign = Campaign([range(8), range(3)])
    rng, intended = np.random.default_rng(0), np.array([5, 0])
    table = probabilities(campaign, intended, 0.4)
    actions, chances = map(np.array, zip(*(explored(rng, campaign, intended, 0.4) for _ in range(5000)), strict=True))
    np.testing.assert_allclose([np.bincount(own, minlength=8) / 5000 for own in actions.T], table, atol=0.015)
    assert (chances == table[[0, 1], actions]).all() and table[0].all()


def test_a_data_set_has_several_agents_exploration_features_and_reference_scores(safebid, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    words = "--agent", "clairvoyant", "fixed", "--scenario", "auction", "suite-2/bursts-1.4", "--seeds", "1000-1001"
    status, out, _ = safebid("dataset", *words, "--days", 9, "--explore", 0.3, "--features", "--json")
    assert status == 0
    for recorded in json.loads(out)["datasets"]:
        data = minari.load_dataset(recorded["name"])
        assert [episode.infos["agent"][0] for episode in data] == [0, 0, 1, 1]
        env, episode = data.recover_environment(), data[1]
        env.reset(seed=1001)
        replayed = [env.step(action)[0]["subcampaigns"] for action in episode.actions]
        np.testing.assert_array_equal(replayed, episode.observations["subcampaigns"][1:])
        changed = episode.actions != episode.infos["intended_action"][1:]
        assert changed.any() and ((episode.infos["bid_probability"][1:] < 0.3) == changed).all()
        best = np.mean([(one.infos["expected_revenue"] + one.infos["regret"]).sum() for one in data])
        assert minari.get_normalized_score(data, np.array([0, best / 2])) == pytest.approx([0, 0.5])
