"""`gcb-auto`: its store of days, its weighing of models, and whole runs on markets of every kind."""

import gymnasium as gym
import numpy as np
import pytest

from benchmarks.robustness import after_a_dead_start
from benchmarks.tuning import KINDS, tuning_scenario
from helpers import day, play
from safebid_agents import make_agent
from safebid_agents.evidence import Evidence
from safebid_agents.models.ensemble import Ensemble
from safebid_agents.observations import read_day
from safebid_agents.posterior import Curves
from safebid_gym import Campaign, evaluate, load_scenario

CAMPAIGN = Campaign([np.arange(11) / 10] * 3, min_roi=2.0, budget=100.0)


def stored(*days, memory=None):
    evidence = Evidence(CAMPAIGN, memory)
    for number, (bid, clicks, spend) in enumerate(days, 1):
        evidence = evidence.after(read_day(CAMPAIGN, day([bid] * 3, [clicks] * 3, [spend] * 3) | {"day": [number]}))
    return evidence


def test_a_day_without_clicks_is_an_outage_only_where_others_promise_many():
    assert stored((0.5, 20, 10), (0.5, 0, 10), (0.5, 0, 0), (0.1, 0, 0)).weights.tolist() == [1, 0, 0, 1]
    assert stored((0.5, 1, 0.5), (0.5, 0, 0)).weights.tolist() == [1, 1]


def test_days_fade_by_their_age_and_a_store_never_changes():
    evidence = stored(*[(0.5, 20, 10)] * 3, memory=2)
    later = evidence.after(read_day(CAMPAIGN, day([0.2] * 3, [1] * 3, [1] * 3) | {"day": [7]}))
    assert later.weights == pytest.approx(0.5 ** (np.array([6, 5, 4, 0]) / 2))
    assert (len(evidence), evidence.tried().sum(), later.tried().sum()) == (3, 6, 9)


class Says:
    """That each subcampaign gets so many clicks per unit of bid, at a price of 1."""

    def __init__(self, slope):
        self.slope, self.days_seen = slope, []

    def curves(self, evidence):
        self.days_seen.append(len(evidence))
        mean = np.array([self.slope * CAMPAIGN.bid_table] * 2)
        noise = np.eye(2)[..., None, None] * np.full_like(mean, 3.0)
        return Curves(mean, noise[:0], noise[:0], noise)


def test_the_model_that_predicts_the_days_gets_the_weight_and_a_loser_can_come_back():
    low, high = Says(40), Says(60)
    ensemble, evidence, said = Ensemble({"low": low, "high": high}), stored(), []
    for clicks in [30] * 10 + [20] * 30:
        said.append(ensemble.curves(evidence).mean[0, 0, 5])
        evidence = evidence.after(read_day(CAMPAIGN, day([0.5] * 3, [clicks] * 3, [clicks] * 3)))
    assert 20 < said[0] < 25 and said[9] == 30 and said[-1] == 20
    assert len(high.days_seen) < 30  # a loser is seldom fitted


def test_a_history_is_judged_on_days_that_the_models_had_not_seen():
    low, high = Says(40), Says(60)
    ensemble = Ensemble({"low": low, "high": high})
    ensemble.curves(stored(*[(0.5, 30, 30)] * 20))
    assert ensemble.weights == {"low": 0, "high": 1}
    assert (low.days_seen, high.days_seen) == ([13], [13, 20])


@pytest.mark.parametrize(("scenario", "winner"), [("mixed-1", "joint"), ("stepped", "joint"), ("long-tail", "pooled")])
def test_each_model_wins_where_it_is_the_better(scenario, winner):
    env = gym.make("SafeBid-v0", scenario=scenario, days=20)
    agent = make_agent("gcb-auto", env.unwrapped.campaign)
    play(env, agent)
    assert agent.model.weights[winner] > 0.9


def test_asking_for_a_decision_changes_no_later_one():
    def bids(asks):
        env = gym.make("SafeBid-v0", scenario="auction", days=10)
        agent, (observation, _) = make_agent("gcb-auto", env.unwrapped.campaign), env.reset(seed=0)
        for _ in range(10):
            if asks:
                agent.forecast([50] * 5), agent.nearest_certified([200] * 5)
                assert agent.decision().action.tolist() == agent.act(observation).tolist()
            observation = env.step(agent.act(observation))[0]
            agent.update(observation)
        return agent.decision().bids.tolist()

    assert bids(asks=True) == bids(asks=False)


def test_bursts_are_skewed_and_shared_and_do_not_set_the_level():
    days = evaluate("clairvoyant", "bursty", seeds=10).days
    busy = days["spend"] / days["expected_spend"]
    assert busy.mean() == pytest.approx(1, abs=0.1) and busy.std() > 0.7 and busy.median() < 0.85
    runs = evaluate("gcb-auto", "bursty", seeds=6).runs
    assert runs["safe_revenue_share"].mean() > 0.55 and runs["worst_spend"].max() < 2


def test_late_sales_are_learned_whichever_model_has_the_curves():
    env = gym.make("SafeBid-v0", scenario="account")
    env.reset(seed=0)
    past = env.unwrapped.history
    earned = sum(one["revenue"].sum() for one in past) / sum(one["clicks"].sum() for one in past)
    campaign = env.unwrapped.campaign.replace(value_per_click=5 * earned)
    for name in ("gcb-auto", "gcb-joint", "gcb-pooled"):
        agent = make_agent(name, campaign)
        for one in past:
            agent.update(one)
        revenue = agent.forecast(campaign.nearest_action(past[-1]["bids"])).revenue.mean
        assert revenue == pytest.approx(np.mean([one["revenue"].sum() for one in past[-60:]]), rel=0.3)
    runs = evaluate("gcb-auto", load_scenario("account", days=7), seeds=2).runs
    assert runs["safe_revenue_share"].mean() > 0.4 and runs["violation_rate"].mean() < 0.1


def test_it_recovers_from_a_start_without_clicks():
    assert after_a_dead_start("gcb-auto", "s-shaped", 0) > 0.8


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.score
def test_it_earns_most_of_the_optimum_on_every_kind_of_market(kind):
    assert evaluate("gcb-auto", tuning_scenario(kind, 0), seeds=1).runs["safe_revenue_share"][0] > 0.5
