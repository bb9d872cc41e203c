"""The benchmark suite: its frozen markets, its shipped scores, and its statistics."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.suite import IN_BULK
from oracles import ROOT
from safebid_agents import agent_factory
from safebid_agents.registry import AGENTS
from safebid_gym import SafeBidError, bench, evaluate, load_scenario, policy_agent
from safebid_gym.env import SafeBidEnv
from safebid_gym.suite import statistics
from safebid_gym.suite.stored import OPTIMUM, stored_runs
from safebid_gym.suite.tasks import SEEDS, SKILLS, skill_of, tasks
from safebid_gym.suite.versions import SUITES
from safebid_gym.wrappers import ContinuousBids, FlatHistory

FROZEN = ROOT / "tests" / "data" / "suite-v1.json"
HOSTILE = r"$a_b$ | <i>&\x"


def fingerprint(scenario):
    """Sums that any change to the limits, the curves, the past or the noise would move."""
    env, sums = SafeBidEnv(scenario), []
    campaign = env.campaign
    for seed in (SEEDS[0], SEEDS[-1]):
        env.reset(seed=seed)
        days = [*env.history, *(env.step(campaign.grid_sizes // 4)[0] for _ in range(8))]
        sums += [env.curves.sum(), sum(values.sum() for day in days for values in day.values())]
    return [
        campaign.budget,
        campaign.min_roi,
        campaign.days,
        campaign.bid_table.sum(),
        campaign.value_per_click.sum(),
        *sums,
    ]


def test_the_markets_are_frozen():
    """If this fails, undo the change or make a new version of the suite. Never edit the file."""
    frozen = json.loads(FROZEN.read_text())
    assert list(frozen) == list(tasks())
    for task, scenario in tasks().items():
        assert fingerprint(scenario) == pytest.approx(frozen[task], rel=1e-9), task
    assert stored_runs().index.tolist() == [(task, seed) for task in tasks() for seed in SEEDS]
    assert stored_runs()[OPTIMUM].min() > 0


@pytest.mark.parametrize("agent", [name for name in stored_runs() if name in AGENTS])
def test_the_shipped_scores_match_a_rerun(agent):
    """If this fails, an agent bids otherwise: run `python -m benchmarks.suite`."""
    played = [tasks()[task] for task in ("paper-budget", "steps-3", "drift-30pct", "sparse-45", "late-7d")]
    factory = agent_factory(agent, model="compiled") if agent in IN_BULK else agent
    found = evaluate(factory, played, SEEDS[:1]).runs.set_index(["scenario", "seed"])["safe_revenue_share"]
    misses = abs(found.to_numpy() - stored_runs()[agent][found.index].to_numpy())
    if agent == "gp-thompson":  # its draws follow eigenvectors, whose signs differ between builds of LAPACK
        assert misses.mean() < 0.12
    else:  # another machine's rounding can change one bid of a GP, and with it the rest of that run
        assert np.count_nonzero(misses > 1e-4) <= agent.startswith(("g", "neural")) and misses.max() < 0.1, misses


def test_no_seed_of_a_named_scenario_draws_the_suites_market():
    ours, theirs = SafeBidEnv(load_scenario("random")), [SafeBidEnv(tasks()[f"paper-{k}"]) for k in ("budget", "roi")]
    for env in (ours, *theirs):
        env.reset(seed=SEEDS[0])
    assert not any(np.array_equal(ours.curves, env.curves) for env in theirs)


class TopBids:
    def __init__(self, campaign, seed):
        self.action = campaign.grid_sizes - 1

    def act(self, observation):
        return self.action

    def update(self, observation):
        pass


@pytest.fixture(scope="module")
def scores():
    policy = policy_agent(lambda seen: np.full(5, -0.7), [ContinuousBids, FlatHistory])
    return bench({"best": "clairvoyant", "random": "random", "top": TopBids, HOSTILE: policy}, quick=True)


def test_the_scale(scores):
    best, chance, top, _ = scores.summary.to_dict("records")
    assert [best[key] for key in ("score", "score_low", "score_high", *SKILLS)] == pytest.approx([1] * 11)
    assert chance["score"] < 0.15
    assert statistics.row_of(stored_runs()["random"], SUITES[1])["score_high"] < 0.15
    always = scores.results.runs.query("agent == 'top' and violation_rate == 1")
    assert (len(always) >= 40, always["safe_revenue_share"].max(), top["paper"]) == (True, 0, 0)
    assert scores.compare("random", "random") == (0, 0, 0, 0.5)
    assert scores.comparisons.query("agent == against")[["difference", "chance_of_improvement"]].values.tolist() == [
        [0, 0.5]
    ]
    assert scores.compare("best", "gcb-auto").chance_of_improvement == 1
    days = scores.results.days.query("agent == 'best'").groupby(["scenario", "seed"])[OPTIMUM].sum()
    assert days.to_numpy() == pytest.approx(stored_runs()[OPTIMUM][days.index].to_numpy(), rel=1e-3)


def test_a_policys_fixed_spaces_rule_out_skills(scores):
    row = scores.to_dict()["rows"][-1]
    assert list(row["ruled_out"]) == [skill for skill in SKILLS if row[skill] is None] == ["size", "sparse", "late"]
    assert row["score"] == pytest.approx(sum(row[skill] or 0 for skill in SKILLS) / 8)
    assert row["score"] > 0
    assert "rule out sparse" in str(scores)
    assert (row["skills_played"], row["score_on_played"]) == (5, pytest.approx(row["score"] * 8 / 5))
    assert scores.compare(HOSTILE, "best").difference == pytest.approx(row["score_on_played"] - 1, abs=1e-4)
    assert set(scores.comparisons.query("agent == @HOSTILE")["skills"]) == {5}
    with pytest.raises(SafeBidError, match=r"none of the suite's skills.*wrong length"):
        bench(policy_agent(lambda seen: [0] * 7))


def test_names_stay_text_in_the_tables_and_the_figure(scores, tmp_path):
    names = [path.name for path in scores.save(tmp_path)]
    assert names == ["scores.md", "scores.tex", "skills.png", "skills.pdf", "tradeoff.png", "tradeoff.pdf"]
    assert r"| \$a\_b\$ \| \<i\>\&\\x |" in (tmp_path / "scores.md").read_text()
    assert (
        r"\$a\_\allowbreak{}b\$ \textbar{} \textless{}i\textgreater{}\&\textbackslash{}x"
        in (tmp_path / "scores.tex").read_text()
    )
    assert "best (sees the optimum)" in scores.to_markdown()
    assert HOSTILE in [label.get_text() for label in scores.figure().axes[0].get_yticklabels()]


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_the_score_and_its_interval_against_the_formula_for_strata(seed):
    rng, runs = np.random.default_rng(seed), stored_runs().index
    shares = pd.Series(rng.random(len(runs)) * np.repeat(rng.random(len(tasks())), len(SEEDS)), runs)
    by_task = shares.groupby("task").agg(["mean", "sem"])
    weights = np.array([1 / 8 / sum(skill_of(other) == skill_of(task) for other in tasks()) for task in by_task.index])
    mean, sd = weights @ by_task["mean"], np.linalg.norm(weights * by_task["sem"])
    found = statistics.score(shares, SUITES[1])
    assert found.mean == pytest.approx(mean)
    assert found[1:] == pytest.approx(stats.norm.interval(0.95, mean, sd), abs=0.2 * sd)
