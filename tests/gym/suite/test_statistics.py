import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from safebid_gym import bench
from safebid_gym.suite import statistics
from safebid_gym.suite.stored import stored_runs
from safebid_gym.suite.tasks import SEEDS, skill_of, tasks
from safebid_gym.suite.versions import SUITES


@pytest.mark.parametrize("quick", [False, True])
def test_intervals_hold_the_score_where_a_campaign_moves_all_its_runs(quick):
    suite, rng = SUITES[2], np.random.default_rng(0)
    tasks, seeds = ["paper-a", "paper-b", "late-a", "noise-a"], suite.quick_seeds if quick else suite.seeds
    index = pd.MultiIndex.from_product([tasks, seeds], names=["task", "seed"])
    held = []
    for _ in range(400):
        runs = 0.5 + rng.normal(0, 0.1, len(seeds)) + rng.normal(0, 0.05, (len(tasks), len(seeds)))
        _, low, high = statistics.score(pd.Series(runs.ravel(), index))
        held.append(low <= 0.5 <= high)
    assert 0.93 <= np.mean(held) <= 0.98


def test_the_interval_of_a_comparison_is_over_campaigns_too():
    from scipy import stats

    scores = bench("open-loop", suite=2, skills=["paper", "noise"], quick=True)
    gains = (scores.shares["open-loop"].round(5) - scores.stored["gcb-auto"]).unstack("seed")
    by_campaign = gains.groupby(lambda task: task.split("-")[0]).mean().mean()
    expected = stats.ttest_1samp(by_campaign, 0).confidence_interval()
    assert scores.compare("open-loop", "gcb-auto")[1:3] == pytest.approx(expected)


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_the_score_and_its_interval_against_scipy(seed):
    rng, runs = np.random.default_rng(seed), stored_runs().index
    shares = pd.Series(rng.random(len(runs)) * np.repeat(rng.random(len(tasks())), len(SEEDS)), runs)
    by_task = shares.groupby("task").agg(["mean", "sem"])
    weights = np.array([1 / 8 / sum(skill_of(other) == skill_of(task) for other in tasks()) for task in by_task.index])
    found = statistics.score(shares, is_difference=True)
    by_seed = weights @ shares.unstack("seed").loc[by_task.index]
    assert found.mean == pytest.approx(weights @ by_task["mean"])
    assert found[1:] == pytest.approx(stats.ttest_1samp(by_seed, 0).confidence_interval())
