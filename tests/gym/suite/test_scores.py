import json
import shlex

import numpy as np
import pytest

from safebid_agents import agent_factory
from safebid_gym import SafeBidError, bench
from safebid_gym.suite.versions import suite_of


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
