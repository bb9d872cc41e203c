import numpy as np
import pytest

from benchmarks.suite import IN_BULK
from safebid_agents import agent_factory
from safebid_agents.registry import AGENTS
from safebid_gym import bench, evaluate
from safebid_gym.suite.statistics import summary_of
from safebid_gym.suite.stored import stored_results, stored_runs
from safebid_gym.suite.tasks import SEEDS, tasks
from safebid_gym.suite.tasks_v2 import SKILLS


@pytest.mark.parametrize("agent", [name for name in stored_runs() if name in AGENTS])
@pytest.mark.parametrize(
    "names",
    [("paper-budget", "steps-3", "drift-30pct"), pytest.param(("sparse-45", "late-7d"), marks=pytest.mark.slow)],
    ids=["small", "large"],
)
def test_the_shipped_scores_match_a_rerun(agent, names):
    """If this fails, an agent bids otherwise: run `python -m benchmarks.suite`."""
    played = [tasks()[task] for task in names]
    factory = agent_factory(agent, model="compiled") if agent in IN_BULK else agent
    found = evaluate(factory, played, SEEDS[:1]).runs.set_index(["scenario", "seed"])["safe_revenue_share"]
    misses = abs(found.to_numpy() - stored_runs()[agent][found.index].to_numpy())
    if agent == "gp-thompson":  # its draws follow eigenvectors, whose signs differ between builds of LAPACK
        assert misses.mean() < 0.12
    else:  # another machine's rounding can change one bid of a GP, and with it the rest of that run
        assert np.count_nonzero(misses > 1e-4) <= agent.startswith(("g", "neural")) and misses.max() < 0.1, misses


@pytest.mark.parametrize(
    ("agent", "skill"), [("dual-pacing", "pacing"), ("spreadsheet", "late"), ("open-loop", "steps")]
)
def test_the_shipped_results_match_a_rerun(agent, skill):
    scores = bench(agent, suite=2, skills=skill, quick=True)
    for found, stored in zip(scores.runs, scores.stored_runs, strict=True):
        assert found[agent].to_numpy() == pytest.approx(stored[agent].to_numpy(), abs=1e-4, nan_ok=True)
    assert f"only {skill}" in str(scores)


def test_the_stored_agents_have_their_violations_and_none_gets_far_without_looking():
    summary = summary_of(stored_results(2)).set_index("agent")
    assert summary.loc["open-loop", "score"] < 0.3
    assert summary[[*SKILLS, "violation_rate", "worst_spend"]].notna().all(axis=None)
