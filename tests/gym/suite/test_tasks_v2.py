import json
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from oracles import ROOT
from safebid_agents import agent_factory
from safebid_gym import SafeBidError, bench, evaluate, load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.suite.stored import OPTIMUM, stored_runs
from safebid_gym.suite.tasks import skill_of
from safebid_gym.suite.tasks_v2 import SEEDS, tasks_v2
from safebid_gym.suite.versions import SUITES

TASK = "suite-2/floors-10pct"
FROZEN = ROOT / "tests" / "data" / "suite-v2.json"


def test_a_task_plays_the_run_of_its_seed_or_says_how_to_get_it():
    first, other = SUITES[2].seeds[:2]
    gym.make("SafeBid-v0", scenario=TASK).reset(seed=first)
    for make in (gym.make, gym.make_vec):
        with pytest.raises(SafeBidError, match=rf"load_scenario\(.{TASK}.\).for_seed\({other}\)"):
            make("SafeBid-v0", scenario=TASK, days=3).reset(seed=other)
    env = gym.make("SafeBid-v0", scenario=load_scenario(TASK).for_seed(other))
    env.reset(seed=other)
    played = evaluate("open-loop", TASK, [other], days=2).days
    assert played["optimum_revenue"].tolist() == [env.unwrapped.optimum.revenue] * 2


def started(task, seed):
    env = SafeBidEnv(tasks_v2()[task].for_seed(seed))
    env.reset(seed=seed)
    return env


def fingerprint(task):
    """Sums that any change to the campaigns, the curves, the past or the noise would move."""
    sums = []
    for seed in SEEDS[:2]:
        env = started(task, seed)
        campaign = env.campaign
        days = [*env.history, *(env.step(campaign.grid_sizes // 4)[0] for _ in range(4))]
        sums += [campaign.budget, campaign.min_roi, campaign.bid_table.sum(), campaign.value_per_click.sum()]
        sums += [env.curves.sum(), sum(values.sum() for day in days for values in day.values())]
    return sums


def test_the_markets_are_frozen():
    """If this fails, undo the change or make a new version of the suite. Never edit the file."""
    frozen = json.loads(FROZEN.read_text())
    assert list(frozen) == list(tasks_v2())
    for task in frozen:
        assert fingerprint(task) == pytest.approx(frozen[task], rel=1e-9), task
    assert stored_runs(2).index.tolist() == [(task, seed) for task in frozen for seed in SEEDS]
    assert stored_runs(2)[OPTIMUM].min() > 0


def test_the_best_guess_at_the_family_from_the_campaign_is_no_better_than_chance():
    """No classifier can beat, for each campaign, the family that has it most often."""
    families = {}
    daily = [task for task in tasks_v2() if skill_of(task) not in ("late", "pacing")]  # those have other spaces
    for task in daily:
        weight = 1 / sum(skill_of(other) == skill_of(task) for other in daily)
        for seed in SEEDS:
            campaign = tasks_v2()[task].for_seed(seed).campaign
            key = campaign.budget, campaign.min_roi, campaign.bid_table.tobytes(), campaign.value_per_click.tobytes()
            families.setdefault(key, Counter())[skill_of(task)] += weight
    right = sum(max(own.values()) for own in families.values()) / sum(own.total() for own in families.values())
    assert len(families) == len(SEEDS) and right == pytest.approx(1 / 9)


@pytest.mark.parametrize("tasks", [("noise-30dB", "noise-10dB"), ("late-3d", "late-21d"), ("bursts-0.7", "bursts-2.0")])
def test_a_skills_levels_share_their_markets(tasks):
    assert np.array_equal(*(started(task, SEEDS[1]).curves for task in tasks))


def last_day_at(share):
    class Agent:
        needs_optimum = True

        def __init__(self, campaign, seed, optimum):
            self.campaign, self.optimum = campaign, optimum

        def act(self, observation):
            is_last = observation["day"][0] == self.campaign.days - 1
            return share * (self.campaign.grid_sizes - 1) if is_last else self.optimum().choice

        def update(self, observation):
            pass

    return Agent


def test_a_violation_pays_for_its_size():
    agents = {"top": last_day_at(1), "pause": last_day_at(0)}
    scores = bench(agents, suite=2, skills=["paper", "noise"], quick=True)
    top, pause = scores.summary.to_dict("records")
    assert pause["score"] == pytest.approx(56 / 57) and top["score"] < pause["score"] - 0.03
    assert (top["violation_rate"], pause["violation_rate"]) == (pytest.approx(1 / 57), 0)
    assert top["worst_spend"] > 2 > 1 >= pause["worst_spend"]

    last = scores.results.days.query("agent == 'top' and day == 57").set_index(["scenario", "seed"])
    excess = last["expected_spend"] / last["budget"] - 1
    shortfall = (last["min_roi"] * last["expected_spend"] - last["expected_revenue"]) / last["optimum_revenue"]
    by_hand = ((56 - np.maximum(excess, shortfall)) / 57).clip(lower=0)
    assert scores.shares["top"].to_numpy() == pytest.approx(by_hand[scores.shares.index].to_numpy())
    assert bench(agents, suite=1, skills="paper", quick=True).compare("top", "pause").difference == 0


@pytest.mark.slow
def test_holding_the_analysts_bids_does_not_pass_late():
    class Lower:
        def __init__(self, campaign, seed):
            self.campaign, self.action = campaign, None

        def act(self, observation):
            return self.action

        def update(self, observation):
            if observation["day"][0] <= 0:
                self.action = self.campaign.nearest_action(0.85 * observation["bids"])

    assert bench(Lower, suite=2, skills="late").summary["score"][0] < 0.4


def test_tasks_load_by_name():
    env = gym.make("SafeBid-v0", scenario="suite-2/bursts-1.4", days=5)
    assert env.reset(seed=0)[0]["bids"].shape == (tasks_v2()["bursts-1.4"].campaign.n_subcampaigns,)
    runs = evaluate(agent_factory("open-loop"), ["suite-1/paper-roi", "suite-2/paper-roi"], SEEDS[:2]).days
    assert runs.groupby("scenario")["budget"].nunique().to_dict() == {"suite-1/paper-roi": 1, "suite-2/paper-roi": 2}
    with pytest.raises(SafeBidError, match="suite-2/bursts"):
        load_scenario("suite-2/burst-1.4")


@pytest.mark.parametrize(
    ("options", "cause"), [({"suite": 3}, "1 or 2"), ({"suite": 1, "skills": ["bursts"]}, "of suite 1")]
)
def test_what_the_suite_lacks_is_refused(options, cause):
    with pytest.raises(SafeBidError, match=cause):
        bench("random", **options)
