import json

import numpy as np
import pytest

from oracles import ROOT
from safebid_gym import load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.suite.stored import OPTIMUM, stored_runs
from safebid_gym.suite.tasks import SEEDS, tasks

FROZEN = ROOT / "tests" / "data" / "suite-v1.json"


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


def test_no_seed_of_a_named_scenario_draws_the_suites_market():
    ours, theirs = SafeBidEnv(load_scenario("random")), [SafeBidEnv(tasks()[f"paper-{k}"]) for k in ("budget", "roi")]
    for env in (ours, *theirs):
        env.reset(seed=SEEDS[0])
    assert not any(np.array_equal(ours.curves, env.curves) for env in theirs)
