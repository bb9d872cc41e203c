import itertools

import gymnasium as gym
import numpy as np
import pytest

from helpers import play
from oracles import textbook_gp
from safebid_agents import agent_factory, make_agent
from safebid_agents.models import algebra
from safebid_agents.models.bank import Bank
from safebid_agents.models.mixture.shapes import SHAPES
from safebid_gym import Campaign, Scenario, TableMarket, evaluate, load_scenario
from safebid_gym.scenarios.paper import MIXED

JOINT = agent_factory("gcb-joint")


def variant(name="budget-bound", keep=slice(None), every=1, money=1.0, noise=1.0, dead=None, **changes):
    base = load_scenario(name)
    market, campaign = base.market, base.campaign
    clicks, spend, bids = (np.array(table)[keep, ::every] for table in (market.clicks, market.spend, campaign.bids))
    noises = noise * np.array([market.click_noise[keep], money * market.spend_noise[keep]])
    if dead is not None:
        clicks[dead] = noises[0, dead] = 0
    settings = {"min_roi": campaign.min_roi, "budget": money * campaign.budget, "days": 57} | changes
    return Scenario(
        Campaign(money * bids, value_per_click=money, **settings), TableMarket(clicks, money * spend, *noises)
    )


@pytest.mark.score
def test_mixed_markets_from_a_cold_start():
    means = evaluate(JOINT, MIXED, seeds=4).runs.mean(numeric_only=True)
    assert means["revenue_share"] > 0.8
    assert means["roi_violation_rate"] <= 0.08
    assert means["budget_violation_rate"] <= 0.005


@pytest.mark.parametrize(("name", "seeds"), [("s-shaped", 8), ("stepped", 16), ("auction", 8), ("auction-large", 2)])
@pytest.mark.score
def test_other_markets(name, seeds):
    means = evaluate(JOINT, name, seeds).runs.mean(numeric_only=True)
    assert means["revenue_share"] > 0.76
    assert means["violation_rate"] < 0.05


def test_the_currency_does_not_matter():
    # Rounding can tip a near tie in the solver, and that run then goes its own way; hence means over seeds.
    usual, *scaled = (evaluate(JOINT, variant("mixed-4", money=m), seeds=6).summary for m in (1, 1000, 0.001))
    for metric in ("revenue_share", "violation_rate"):
        assert [own[metric][0] for own in scaled] == pytest.approx([usual[metric][0]] * 2, abs=0.015)


@pytest.mark.parametrize(
    "changes",
    [
        {"keep": slice(1), "budget": 25.0},
        {"keep": slice(1)},
        {"noise": 0},
        {"dead": 2},
        {"budget": 1e12},
        {"min_roi": 0},
        {"min_roi": 0, "budget": 1e12},
        {"every": 10},
        {"budget": 15.0},
    ],
    ids=str,
)
def test_odd_campaigns(changes):
    days = evaluate(JOINT, variant(**changes), seeds=4).days
    late = days.query("day > 7")
    assert late["expected_revenue"].sum() > 0.8 * late["optimum_revenue"].sum()
    assert late["cost"].mean() <= 0.02
    assert days["cost"].mean() < 0.09


@pytest.mark.parametrize("min_roi", [20, 1e4])
def test_it_stops_spending_when_only_pausing_meets_the_floor(min_roi):
    days = evaluate(JOINT, variant(min_roi=min_roi), seeds=4).days
    assert days.query("day > 7")["cost"].mean() <= 0.05


def test_forecasts_cover_the_truth_and_certified_days_are_safe():
    covered, certified = [], []
    for name, seed in itertools.product(["mixed-2", "auction"], range(5)):
        env = gym.make("SafeBid-v0", scenario=name)
        agent, (observation, _) = make_agent("gcb-joint", env.unwrapped.campaign), env.reset(seed=seed)
        assert not agent.forecast().certified
        for _ in range(57):
            action, forecast = agent.act(observation), agent.forecast()
            observation, *_, info = env.step(action)
            agent.update(observation)
            covered.append(
                [
                    (i := getattr(forecast, k)).low <= info[f"expected_{k}"] <= i.high
                    for k in ("revenue", "spend", "roi")
                ]
            )
            certified += [info["cost"]] * forecast.certified
        assert forecast.spend.high - forecast.spend.low < 0.1 * forecast.spend.mean
        assert not agent.forecast([200] * 5).certified
        assert agent.forecast([0] * 5).certified
    assert np.mean(covered, axis=0).min() > 0.85
    assert len(certified) > 380
    assert np.mean(certified) < 0.01


def test_less_risk_earns_less_and_unsure_values_widen_the_forecast():
    agents = {str(risk): agent_factory("gcb-joint", risk=risk) for risk in (1e-6, 0.9)}
    careful, bold = evaluate(agents, "mixed-1", seeds=4).summary["revenue_share"]
    assert careful < bold - 0.02
    env = gym.make("SafeBid-v0")
    agent = make_agent("gcb-joint", env.unwrapped.campaign, value_per_click_sd=0.2)
    play(env, agent)
    revenue = agent.forecast([20] * 5).revenue
    assert (revenue.high - revenue.mean) / revenue.mean == pytest.approx(1.96 * 0.2 / 5**0.5, rel=0.15)


@pytest.mark.score
def test_drift_is_followed_without_being_told_to_forget():
    agents = {"told": agent_factory("gcb-joint", memory=7), "own": JOINT}
    told, own = evaluate(agents, "auction-drift", seeds=3).summary["safe_revenue_share"]
    assert own > max(0.85, told - 0.02)


def test_a_short_memory_under_a_tight_floor_costs_revenue_and_not_safety():
    runs = evaluate(agent_factory("gcb-joint", memory=5), load_scenario("mixed-6", days=200), seeds=2).runs
    assert runs["violation_rate"].mean() < 0.15
    assert runs["safe_revenue_share"].mean() > 0.3


def test_late_repeats_enter_the_forecast_within_days_and_a_new_bid_at_once():
    agent = make_agent("gcb-joint", Campaign([[0, 1, 2]], min_roi=0, budget=1000))

    def expected_after(days, bid, clicks):
        for _ in range(days):
            agent.update({"bids": [float(bid)], "clicks": [clicks], "spend": [10.0]})
            revenue = agent.forecast([bid]).revenue.mean
        return revenue

    assert expected_after(300, 1, 100.0) == pytest.approx(100, rel=1e-3)
    assert expected_after(1, 2, 150.0) == pytest.approx(150, rel=0.02)
    assert expected_after(6, 2, 150.3) > 150.2


def test_evidence_and_mixture_equal_a_textbook_gp():
    rng, grid, cells = np.random.default_rng(0), np.linspace(0, 1, 30), np.array([3, 20, 7, 8, 29])
    bank = Bank(SHAPES, grid, shared=True)
    prior, noise, y = bank.at(grid[cells], cells), rng.uniform(1e-3, 0.1, (5, 2)), rng.normal(size=(1, 5))
    weights = rng.dirichlet(np.ones(2 * len(SHAPES))).reshape(1, -1, 2)
    log_det, fit = algebra.evidence(*prior, noise, y)
    moments = np.zeros((2, 30))
    for k, level in np.ndindex(len(SHAPES), 2):
        gram = prior.table[k][np.ix_(cells, cells)] + np.diag(noise[:, level])
        assert (log_det[k, level], fit[0, k, level]) == pytest.approx(
            (np.linalg.slogdet(gram)[1], y[0] @ np.linalg.solve(gram, y[0]))
        )
        mean, sd = textbook_gp(lambda a, b, k=k: prior.table[k][a, b], cells, y[0], noise[:, level], np.arange(30))
        moments += weights[0, k, level] * np.array([mean, mean**2 + 4 * sd**2])
    mixed = algebra.mixture(*prior, noise, y, bank.variance, weights, np.full(weights.shape, 4.0))
    np.testing.assert_allclose(mixed[:, 0], [moments[0], moments[1] - moments[0] ** 2], atol=1e-9)
