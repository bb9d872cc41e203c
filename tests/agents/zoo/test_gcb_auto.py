"""`gcb-auto` in whole runs. What it scores is in the benchmarks."""

import gymnasium as gym
import numpy as np
import pytest

from benchmarks.robustness import after_a_dead_start
from benchmarks.tuning import KINDS, tuning_scenario
from helpers import day, play, play_days
from safebid_agents import CurveModel, MonteCarloRule, agent_factory, load_agent, make_agent, save_agent
from safebid_gym import (
    AuctionMarket,
    Campaign,
    SafeBidError,
    SampledMarket,
    Scenario,
    TableMarket,
    evaluate,
    load_scenario,
    solve,
)


def variant(name="budget-bound", keep=slice(None), every=1, money=1.0, noise=1.0, dead=None, lowest=0, **changes):
    base = load_scenario(name)
    market, campaign = base.market, base.campaign
    clicks, spend, bids = (np.array(one)[keep, lowest::every] for one in (market.clicks, market.spend, campaign.bids))
    noises = noise * np.array([market.click_noise[keep], money * market.spend_noise[keep]])
    if dead is not None:
        clicks[dead] = noises[0, dead] = 0
    settings = {"min_roi": campaign.min_roi, "budget": money * campaign.budget, "days": 25} | changes
    campaign = Campaign(money * bids, value_per_click=money, **settings)
    return Scenario(campaign, TableMarket(clicks, money * spend, *noises))


def late_share(days, first):
    late = days.query(f"day >= {first}")
    return (late["expected_revenue"] * (1 - late["cost"])).sum() / late["optimum_revenue"].sum()


def thompson(model, campaign, observation, rng):
    draws = model.draw(1, rng)
    return solve(draws.revenue[0], draws.spend[0], campaign.budget, campaign.min_roi).choice


def test_the_currency_does_not_matter():
    usual, *scaled = (evaluate("gcb-auto", variant("mixed-4", money=m, days=12), 1).runs for m in (1, 1024, 1 / 1024))
    for metric in ("revenue_share", "violation_rate"):
        assert [own[metric][0] for own in scaled] == pytest.approx([usual[metric][0]] * 2, abs=0.015)


@pytest.mark.parametrize(
    "changes",
    [
        {"keep": slice(1), "budget": 25.0},
        {"noise": 0},
        {"dead": 2},
        {"budget": np.inf},
        {"min_roi": 0},
        {"min_roi": 0, "budget": np.inf},
        {"every": 10},
        {"lowest": 3},
        {"budget": 15.0},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_campaigns(changes):
    days = evaluate("gcb-auto", variant(**changes), seeds=1).days
    assert late_share(days, 8) > 0.8 and days["cost"].sum() <= 4


@pytest.mark.parametrize("min_roi", [20, 1e4])
def test_it_stops_spending_when_only_pausing_meets_the_floor(min_roi):
    days = evaluate("gcb-auto", variant(min_roi=min_roi), seeds=2).days.query("day > 7")
    assert days["cost"].mean() <= 0.2 and days["expected_spend"].mean() < 0.05 * days["budget"].mean()


def test_forecasts_cover_the_truth_and_certified_days_are_safe():
    runs = evaluate("gcb-auto", [variant(every=10), "auction"], seeds=2).runs
    assert runs["forecast_coverage"].mean() > 0.85
    assert runs["certified_rate"].max() > 0 and not runs["certified_violation"].any()


def test_asking_for_a_decision_changes_no_later_one_and_says_why():
    def bids(asks):
        env = gym.make("SafeBid-v0", scenario="auction", days=6)
        agent, (observation, _) = make_agent("gcb-auto", env.unwrapped.campaign), env.reset(seed=0)
        for _ in range(6):
            if asks:
                agent.forecast([50] * 5), agent.nearest_certified([200] * 5)
                decision = agent.decision()
                assert decision.action.tolist() == agent.act(observation).tolist()
                assert decision.status == ("certified" if agent.forecast().certified else "exploring")
                assert ("chance of" in decision.reason) == (decision.status == "exploring")
            _, observation = play_days(env, agent, observation, 1)
        assert agent.certifies([0] * 5) and not agent.certifies([200] * 5)
        return agent.decision().bids.tolist()

    assert bids(asks=True) == bids(asks=False)


def test_unsure_values_widen_the_forecast():
    env = gym.make("SafeBid-v0", days=12)
    agent = make_agent("gcb-auto", env.unwrapped.campaign, value_per_click_sd=0.2)
    play(env, agent)
    assert np.sqrt(agent.model.totals([20] * 5).log_covariance[0, 0]) == pytest.approx(0.2 / 5**0.5, rel=0.25)


class Jump(SampledMarket):
    """Each subcampaign offers 200 clicks a day. Their prices lie evenly from 0.3 to 0.6, and later from 0.9 to 1.2."""

    drifts = True

    def curves(self, bids, day):
        lowest = 0.3 if day < 12 else 0.9
        won = ((bids - lowest) / 0.3).clip(0, 1)
        return np.array([200 * won, 200 * won * (lowest + 0.15 * won)])

    def expected(self, campaign, day):
        return self.curves(campaign.bid_table, day)

    def sample(self, rng, bids, day):
        return self.curves(bids, day) * rng.gamma(100, 1 / 100, len(bids))


def test_when_it_is_priced_out_it_raises_its_bids():
    campaign = Campaign([np.linspace(0, 2, 101)] * 3, min_roi=2.0, budget=120.0, days=45, value_per_click=4.0)
    assert late_share(evaluate("gcb-auto", Scenario(campaign, Jump()), seeds=1).days, 33) >= 0.4


def test_a_short_outage_does_not_make_it_raise_its_bids():
    env = gym.make("SafeBid-v0", scenario="auction")
    agent = make_agent("gcb-auto", env.unwrapped.campaign)
    play_days(env, agent, env.reset(seed=0)[0], 12)
    usual = agent.decision().bids
    for _ in range(2):
        agent.update(day(agent.decision().bids, [0] * 5, [0] * 5))
    assert agent.decision().bids.sum() < 1.15 * usual.sum()


class RareSales(AuctionMarket):
    def check(self, campaign):
        """It has sales, so it accepts a campaign whose values must be learned."""

    def sample(self, rng, bids, day):
        clicks, spend = super().sample(rng, bids, day)
        sales = rng.binomial(clicks.astype(int), 0.003) * (day >= 8)
        return np.array([clicks, spend, sales, sales * 4 / 0.003])


def test_a_new_account_whose_first_hundreds_of_clicks_sell_nothing_is_not_given_up():
    campaign = Campaign([np.linspace(0, 3, 61)] * 5, 3.0, 80.0, 30, value_per_click=4.0, values_known=False)
    assert late_share(evaluate("gcb-auto", Scenario(campaign, RareSales([800] * 5, 0.05, 0.8)), 2).days, 1) > 0.25


def test_early_bad_luck_does_not_shut_out_a_subcampaign_for_good():
    env = gym.make("SafeBid-v0", scenario="mixed-7")
    agent, (observation, _) = make_agent("gcb-auto", env.unwrapped.campaign), env.reset(seed=0)
    best, shares = env.unwrapped.optimum.choice.argmax(), []
    for number in range(57):
        observation, *_, info = env.step(agent.act(observation))
        observation["clicks"][best] *= 0.75 if number < 2 else 1
        agent.update(observation)
        shares.append(info["expected_revenue"] / env.unwrapped.optimum.revenue)
    assert np.mean(shares[-15:]) > 0.7


@pytest.mark.parametrize(("scenario", "seed"), [("s-shaped", 0), ("auction,days=25", 1001)])
def test_it_recovers_from_a_start_without_clicks(scenario, seed):
    assert after_a_dead_start("gcb-auto", scenario, seed) > 0.8


def test_a_market_that_never_clicks_costs_little():
    campaign = Campaign([np.arange(151) / 50] * 20, min_roi=0.16, budget=140, days=40)
    agent, spent = make_agent("gcb-auto", campaign), []
    for _ in range(40):
        bids = campaign.bids_of(agent.act(day(*np.zeros((3, 20)))))
        agent.update(day(bids, 0 * bids, 1.0 * (bids > 0.2)))
        spent.append((bids > 0.2).sum())
    assert np.mean(spent[10:]) < 0.05 * 140


def test_a_past_of_late_sales_corrects_a_bad_guess_at_the_values():
    env = gym.make("SafeBid-v0", scenario="account")
    env.reset(seed=0)
    past = env.unwrapped.history
    earned = sum(one["revenue"].sum() for one in past) / sum(one["clicks"].sum() for one in past)
    campaign = env.unwrapped.campaign.replace(value_per_click=5 * earned)
    agent = make_agent("gcb-auto", campaign)
    for one in past:
        agent.update(one)
    revenue = agent.forecast(campaign.nearest_action(past[-1]["bids"])).revenue.mean
    assert revenue == pytest.approx(np.mean([one["revenue"].sum() for one in past[-60:]]), rel=0.3)


def test_a_rule_of_the_users_gets_the_model_and_is_forecast_and_saved(tmp_path):
    env = gym.make("SafeBid-v0", scenario="auction")
    agent = make_agent("gcb-auto", env.unwrapped.campaign, seed=3, rule=thompson)
    _, observation = play_days(env, agent, env.reset(seed=0)[0], 4)
    save_agent(agent, tmp_path / "agent.npz")
    with pytest.raises(SafeBidError, match="rule="):
        load_agent(tmp_path / "agent.npz")
    expected = thompson(agent.model, agent.campaign, observation, np.random.default_rng([3, 4]))
    assert load_agent(tmp_path / "agent.npz", rule=thompson).act(observation).tolist() == expected.tolist()
    assert agent.forecast() == agent.forecast(expected)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [(3, "rule must be a function"), (MonteCarloRule, "an instance"), (lambda *_: [0.5] * 5, "must return an action")],
)
def test_a_bad_rule_is_named(rule, cause):
    with pytest.raises(SafeBidError, match=cause):
        make_agent("gcb-auto", load_scenario("auction").campaign, rule=rule).decision()


@pytest.mark.parametrize("name", ["gcb-safe", "gp-thompson"])
def test_the_papers_rules_run_on_our_model(name):
    days = evaluate(agent_factory(name, model=CurveModel), "budget-bound", seeds=1, days=15).days
    assert late_share(days, 9) > 0.35


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_it_earns_most_of_the_optimum_on_every_kind_of_market(kind):
    assert evaluate("gcb-auto", tuning_scenario(kind, 0), seeds=1).runs["safe_revenue_share"][0] > 0.5
