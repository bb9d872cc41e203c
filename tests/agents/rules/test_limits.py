"""Our agents, the pacers and the shield under limits over a period."""

import gymnasium as gym
import numpy as np
import pytest

from helpers import day, play
from safebid_agents import SafetyShield, make_agent
from safebid_agents.days import Days
from safebid_agents.observations import read_day
from safebid_agents.registry import AGENTS
from safebid_agents.rules.limits import limits_of
from safebid_gym import Campaign, SafeBidError, Scenario, TableMarket, evaluate
from safebid_gym.env import SafeBidEnv

GRID = np.linspace(0, 2, 101)
PACERS = ["mirror-descent", "min-pacing", "pid"]


def smooth(budget, min_roi, **limits):
    """At bids of b, it earns 400 b and spends 100 b²."""
    campaign = Campaign([GRID] * 2, min_roi, budget, **{"days": 40, "period": 20} | limits)
    return Scenario(campaign, TableMarket([200 * GRID] * 2, [50 * GRID**2] * 2, 2.0, 0.5))


def next_bid(scenario, **standing):
    """`gcb-auto`'s, ten days before the end of its second period, if that stood otherwise."""
    env = SafeBidEnv(scenario)
    agent, (observation, _) = make_agent("gcb-auto", env.campaign), env.reset(seed=0)
    for _ in range(30):
        observation = env.step(agent.act(observation))[0]
        agent.update(observation)
    return env.campaign.bids_of(agent.act(observation | standing)).mean()


def test_it_spends_what_is_left():
    for left in (490, 1000, 1440):
        assert next_bid(smooth(100, 1), budget_left=[left]) == pytest.approx(np.sqrt(left / 1000), abs=0.07)
    assert next_bid(smooth(100, 1), budget_left=[0]) == 0


@pytest.mark.slow
def test_it_mends_a_shortfall_and_spends_a_surplus():
    for margin in (-750, 0, 840):  # 400 b − 400 b² a day makes up for these at bids of 0.75, 1 and 1.18
        just_enough = (1 + np.sqrt(1 + margin / 1000)) / 2
        assert just_enough - 0.12 < next_bid(smooth(1000, 4), margin=[margin]) <= just_enough


@pytest.mark.slow
def test_a_lower_risk_keeps_further_above_the_floor():
    def last_margin(risk):
        noisy = TableMarket([200 * GRID] * 2, [50 * GRID**2] * 2, 10.0, 2.5)
        env = SafeBidEnv(Scenario(smooth(1000, 4).campaign, noisy))
        infos = play(env, make_agent("gcb-auto", env.campaign, risk=risk))[20:]
        return sum(info["expected_revenue"] - 4 * info["expected_spend"] for info in infos)

    assert 0 < last_margin(0.2) < last_margin(1e-6)


@pytest.mark.parametrize("name", ["gcb-auto", *PACERS])
@pytest.mark.parametrize(("budget", "min_roi"), [(50, 2), (1000, 4)])
def test_it_nears_the_optimum_whichever_limit_binds(name, budget, min_roi):
    (run,) = evaluate(name, smooth(budget, min_roi), 1).runs.to_dict("records")
    assert run["safe_revenue_share"] > (0.92 if name == "gcb-auto" else 0.8)


@pytest.mark.slow
def test_it_keeps_its_money_for_the_sale_week():
    results = evaluate(["gcb-auto", "pid"], "seasonal", 1, days=30)
    ours, even = results.runs["safe_revenue_share"]
    assert ours > 0.95 > 0.9 > even


def test_every_agent_plays_a_period_in_which_ads_stop():
    results = evaluate(list(AGENTS), smooth(2, 1, days=7, period=3, daily_cap=1.1), 1)
    assert not results.failures and results.days["served"].min() < 0.02


def test_a_day_cut_short_is_learned_as_a_whole_one():
    campaign = smooth(100, 1).campaign
    short = read_day(campaign, day([1, 1], [50, 50], [10, 10]) | {"served": [0.25]})
    assert (short.clicks.tolist(), short.spend.tolist()) == ([200, 200], [40, 40])
    assert Days.none(2).after(short).exposure.tolist() == [0.25]
    assert not read_day(campaign, day([1, 1], [0, 0], [0, 0]) | {"served": [0]}).bids.any()


@pytest.mark.parametrize("name", ["gcb-auto", *PACERS])
def test_a_bad_standing_is_named(name):
    agent = make_agent(name, smooth(100, 1).campaign)
    seen = day([1, 1], [9, 9], [3, 3])
    standing = {"budget_left": [50], "days_left": [5], "margin": [0], "served": [1]}
    for observation, cause in (
        (seen | {"served": [1]}, "needs 'budget_left'"),
        (seen | {key: standing[key] for key in ("budget_left", "days_left", "margin")}, "needs 'served'"),
        (seen | standing | {"served": [2]}, "from 0 to 1"),
        (seen | standing | {"margin": [np.nan]}, "one finite number"),
        (seen | standing | {"days_left": [-1]}, "days_left must be from 0"),
    ):
        with pytest.raises(SafeBidError, match=cause):
            agent.update(observation)


@pytest.mark.parametrize(("first_number", "months"), [(1, (20, 20)), (0, (20, 20)), (7, (5, 21))])
def test_periods_are_told_by_their_days_left_and_not_by_the_days_numbers(first_number, months):
    agent = make_agent("gcb-auto", smooth(100, 1).campaign)
    left = [*range(months[0], 0, -1), *range(months[1], months[1] - 4, -1)]
    for number, days_left in enumerate(left, first_number - 1):
        standing = {"day": [number], "budget_left": [500], "days_left": [days_left], "margin": [0], "served": [1]}
        if number < first_number:
            agent.act(day(*np.zeros((3, 2))) | standing)
        else:
            agent.update(day([1, 1], [200, 200], [50, 50]) | standing)
    limits = limits_of(agent.model, agent.campaign, standing)
    assert limits.earned / limits.share == pytest.approx(3 * 400)


@pytest.mark.slow
def test_the_shield_keeps_the_floor_and_leaves_the_pace_to_the_policy():
    def infos(scenario):
        env = SafetyShield(gym.make("SafeBid-v0", scenario=scenario))
        env.reset(seed=0)
        return [env.step([70, 70])[4] for _ in range(40)]

    floor_binds = infos(smooth(1000, 4))
    assert not any(info["cost"] for info in floor_binds)
    assert sum(info["expected_revenue"] for info in floor_binds) > 0.85 * 40 * 400
    budget_binds = infos(smooth(150, 1))[20:]
    assert not budget_binds[0]["shield_intervened"] and budget_binds[-1]["served"] == 0


def test_the_spreadsheet_recovers_from_a_day_without_clicks():
    campaign = Campaign([GRID] * 2, min_roi=1.5, budget=60.0, value_per_click=3.0)
    agent = make_agent("spreadsheet", campaign)
    for number in range(57):
        bids = campaign.bids_of(agent.act(day(*np.zeros((3, 2)))))
        agent.update(day(bids, np.floor(10 * bids**3) * (number > 0), 7 * bids**4))
    assert bids == pytest.approx([1.4, 1.4], abs=0.1)
