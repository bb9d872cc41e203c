"""What every agent does in daily use: repeated days, new limits, no budget, and a history without `act`."""

import copy
import math

import numpy as np
import pytest

from helpers import blind_agents, day, play, play_days, seasonal_with_a_past, tiny_scenario
from safebid_agents import make_agent
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.env import SafeBidEnv

AGENTS = blind_agents()
LEARNERS = [name for name in AGENTS if name not in ("random", "fixed", "open-loop", "keep-bids")]
WITHOUT_A_MODEL = ["dual-pacing", "spreadsheet", "pid", "min-pacing", "mirror-descent", "neural"]


def played(name, scenario, days):
    """The agent after so many days, and all that it was fed."""
    env = SafeBidEnv(scenario)
    agent, (observation, _) = make_agent(name, env.campaign), env.reset(seed=0)
    history = [*env.history, observation]
    for past in history:
        agent.update(past)
    for _ in range(days):
        history.append(play_days(env, agent, history[-1], 1)[1])
    return agent, history


def level(agent, observation):
    return agent.campaign.bids_of(agent.act(observation)).sum()


@pytest.mark.parametrize("name", AGENTS)
def test_a_day_counts_once(name):
    agent, history = played(name, seasonal_with_a_past(days=3), 2)
    twin = copy.deepcopy(agent)
    for observation in history:
        agent.update({key: values.tolist() for key, values in observation.items()})
    for old in (history[0], history[-1]):
        with pytest.raises(SafeBidError, match=rf"day {old['day'][0]:.0f} was already fed .* other 'spend'"):
            agent.update(old | {"spend": old["spend"] + 1})
    assert len(agent.journal.entries) == len(twin.journal.entries)
    assert agent.act(history[-1]).tolist() == twin.act(history[-1]).tolist()


def test_days_without_a_number_or_after_a_gap_all_count():
    def multiplier(*numbers):
        agent = make_agent("spreadsheet", tiny_scenario().campaign)
        for number in numbers:
            agent.update(day([1, 2], [40, 10], [6, 3]) | ({} if number is None else {"day": number}))
        return agent.diagnostics()["multiplier"]

    assert multiplier(None, None) == multiplier(1, 2) == multiplier(3, 9) != multiplier(3, 3) == multiplier(None)


@pytest.mark.parametrize("period", [None, 10])
@pytest.mark.parametrize("name", LEARNERS)
def test_tighter_limits_lower_the_next_bids_also_after_act(name, period):
    agent, history = played(name, load_scenario("auction", days=20, period=period), 7)
    campaign, usual = agent.campaign, level(copy.deepcopy(agent), history[-1])
    for change in ({"budget": campaign.budget / 20}, {"min_roi": 5 * campaign.min_roi}):
        changed = copy.deepcopy(agent)
        changed.act(history[-1])
        changed.campaign = campaign.replace(**change)
        assert level(changed, history[-1]) < usual, change


@pytest.mark.parametrize("name", AGENTS)
def test_limits_that_change_before_the_first_day_are_as_good_as_built_in(name):
    env = SafeBidEnv("auction", days=3, budget=200.0, min_roi=8.0)
    agent = make_agent(name, env.campaign.replace(budget=300.0, min_roi=2.0, days=30))
    agent.campaign = env.campaign
    assert play(env, agent) == play(env, make_agent(name, env.campaign))


@pytest.mark.parametrize("name", WITHOUT_A_MODEL)
def test_a_cut_that_is_taken_back_leaves_the_bids_as_they_were(name):
    agent, history = played(name, "auction", 7)
    campaign, usual = agent.campaign, level(agent, history[-1])
    agent.campaign = campaign.replace(budget=10)
    agent.act(history[-1])
    agent.campaign = campaign
    assert level(agent, history[-1]) == usual


@pytest.mark.parametrize("name", ["pid", "neural"])
def test_a_period_is_paced_by_the_new_budget_though_the_observations_keep_to_the_old(name):
    env = SafeBidEnv("auction", days=40, period=20)
    agent = make_agent(name, env.campaign)
    _, observation = play_days(env, agent, env.reset(seed=0)[0], 10)
    agent.campaign = env.campaign.replace(budget=100)
    spends = []
    for _ in range(30):
        _, observation = play_days(env, agent, observation, 1)
        spends.append(observation["spend"].sum())
    assert np.mean(spends[10:]) == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize(
    "change",
    [
        {"bids": [[0, 0.5, 1.5], [0, 2.0]]},
        {"bids": [[0, 1]], "value_per_click": 1, "names": None},
        {"value_per_click": 3},
        {"names": ["a", "b"]},
        {"period": 2},
        {"values_known": False},
    ],
)
def test_a_campaign_that_cannot_be_followed_is_refused(change):
    campaign = tiny_scenario().campaign
    agent = make_agent("fixed", campaign)
    with pytest.raises(SafeBidError, match=f"differs in {next(iter(change))}"):
        agent.campaign = campaign.replace(**change)
    assert agent.campaign is campaign


def test_limits_that_an_agent_refuses_are_not_kept():
    env = SafeBidEnv(tiny_scenario())
    env.reset(seed=0)
    for agent, campaign, cause in (
        (make_agent("fixed", env.campaign), 80, "must be a Campaign"),
        (make_agent("gcb", env.campaign, solver="grid"), env.campaign.replace(budget=math.inf), "needs a finite one"),
        (make_agent("clairvoyant", env.campaign, optimum=env.optimum), env.campaign.replace(budget=1), "its env's"),
    ):
        with pytest.raises(SafeBidError, match=cause):
            agent.campaign = campaign
        assert agent.campaign is env.campaign and not agent.journal.entries


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("period", [None, 4])
@pytest.mark.parametrize("name", AGENTS)
def test_a_budget_that_never_binds_is_as_good_as_none(name, period):
    def bids(budget):
        _, history = played(name, load_scenario("roi-bound", budget=budget, days=6, period=period), 6)
        return [observation["bids"].tolist() for observation in history]

    assert bids(1e9) == bids(math.inf)


@pytest.mark.parametrize(("name", "share"), [("dual-pacing", 0.7), ("gcb-safe", 0.5)])
def test_with_no_budget_the_floor_is_kept(name, share):
    env = SafeBidEnv("auction", budget=math.inf, days=30)
    infos = play(env, make_agent(name, env.campaign))
    assert np.mean([info["expected_revenue"] * (1 - info["cost"]) for info in infos]) > share * env.optimum.revenue


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        *((name, "budget-bound") for name in WITHOUT_A_MODEL),
        ("neural", load_scenario("seasonal-account", period=4, days=9)),
        ("gcb-safe", load_scenario("budget-bound", min_roi=99)),  # where it can only probe and pause
    ],
)
def test_a_history_without_act_leads_to_the_same_bids(name, scenario):
    live, history = played(name, scenario, 9)
    rebuilt = make_agent(name, live.campaign)
    for observation in history[:-4]:
        rebuilt.update(observation)
    for yesterday, today in zip(history[-5:-1], history[-4:], strict=True):
        assert live.campaign.bids_of(copy.deepcopy(rebuilt).act(yesterday)).tolist() == today["bids"].tolist()
        rebuilt.update(today)
