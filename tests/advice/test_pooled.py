"""The pooled model, and the advice that uses it."""

import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch

from benchmarks.accounts import report_of
from benchmarks.weekly import follow
from safebid_advice.forecasting.engine.pooled import priors
from safebid_advice.forecasting.engine.pooled.regression import (
    DAY_SCALES,
    OWN,
    OWN_SCALE,
    SHARED,
    SHARED_SCALE,
    Data,
    Regression,
)
from safebid_advice.forecasting.engine.pooled.response import response_of
from safebid_agents import advise, agent_factory, make_agent
from safebid_cli import read_report
from safebid_gym import SafeBidError, evaluate, load_scenario


def test_the_laplace_posterior_is_near_that_of_nuts():
    pyro = pytest.importorskip("pyro")
    rng, count, days = np.random.default_rng(0), 6, np.arange(10.0)
    bids = rng.lognormal(0, 0.3, (count, len(days)))
    clicks = rng.poisson(np.array([[0.05], [0.3], [0.5], [1], [3], [6]]) * bids**1.5 * rng.lognormal(0, 0.2, len(days)))
    fit = Regression(priors.COUNTS, priors.RESPONSE_KERNEL, count)
    fit.fit(Data(clicks.astype(float), np.ones(bids.shape), bids, np.ones(count), days, np.ones(len(days))))
    asked = np.tile([0.7, 1.0, 1.3], (count, 1))
    response = response_of(fit, asked, np.ones(count))

    # The same model, written out plainly, at the same scales. The last day is tomorrow's drift.
    def features(at, waves):
        x, index = priors.x_index(at, np.ones(count))
        own = np.concatenate([fit.own_table[index], np.broadcast_to(waves, (*x.shape, priors.OWN_WAVES))], axis=-1)
        return [torch.tensor(table) for table in (priors.COUNTS.mean(x), own, fit.shared_table[index])]

    past, coming = features(bids, priors.wave_features(days)), features(asked, priors.wave_features(days)[-1])
    kernels = fit.scales[DAY_SCALES, None, None] ** 2 * priors.day_kernels(np.arange(11.0), np.arange(11.0))
    kernels[:2, -1] = kernels[:2, :, -1] = 0
    root, y = torch.tensor(np.linalg.cholesky(kernels.sum(axis=0))), torch.tensor(clicks)
    own_sd, shared_sd = torch.tensor(fit.scales[OWN_SCALE]), torch.tensor(fit.scales[SHARED_SCALE])

    def logs(z, mean, own, shared):
        """The first numbers are the account's level, and each keyword's with it."""
        levels, own_z, shared_z, day_z = z.split([1 + count, count * (OWN - 1), SHARED - 1, 11])
        own_part = (own[..., 1:] * (own_z.reshape(count, 1, -1) * own_sd)).sum(-1)
        return mean + levels[1:, None] + own_part + shared[..., 1:] @ (shared_z * shared_sd), root @ day_z

    def potential(values):
        z, shape = values["z"], 1 / fit.noise[1]
        log_rate, by_day = logs(z, *past)
        log_rate, level = log_rate + by_day[:-1], z[1 : 1 + count] - z[0]
        likelihood = (y * log_rate - (y + shape) * torch.log(shape + log_rate.exp())).sum()
        prior = fit.level_shape * (level - level.exp()).sum() - ((z[0] / 5) ** 2 + (z[1 + count :] ** 2).sum()) / 2
        return -likelihood - prior

    pyro.set_rng_seed(0)
    start = {"z": torch.zeros(1 + count * OWN + SHARED - 1 + 11, dtype=torch.float64)}
    sampler = pyro.infer.NUTS(potential_fn=potential, max_tree_depth=5)
    chain = pyro.infer.MCMC(sampler, 500, 150, initial_params=start, disable_progbar=True)
    chain.run()
    average = (fit.scales[DAY_SCALES][:2] ** 2).sum() / 2
    draws = np.array(
        [(rate + by_day[-1] + average).exp() for rate, by_day in (logs(z, *coming) for z in chain.get_samples()["z"])]
    )
    for column in range(3):
        mean = response.mean[:, column]
        variance = (mean @ response.shared_sd[:, column]) ** 2 + mean**2 @ response.own_sd[:, column] ** 2
        assert mean.sum() == pytest.approx(draws[..., column].sum(axis=1).mean(), rel=0.08)
        assert variance**0.5 == pytest.approx(draws[..., column].sum(axis=1).std(), rel=0.2)
    np.testing.assert_allclose(response.mean[:, 1], draws[..., 1].mean(axis=0), rtol=0.15, atol=0.03)


@pytest.mark.score
def test_account_daily_and_weekly():
    agents = {name: agent_factory(name) for name in ("gcb-auto", "known-curves")}
    ours, reference = evaluate(agents, load_scenario("account", days=14), seeds=4).summary.to_dict("records")
    assert ours["safe_revenue_share"] > reference["safe_revenue_share"] - 0.1
    days = follow("advice", 0, load_scenario("account"))
    assert days["expected_revenue"].sum() > 0.6 * days["optimum_revenue"].sum()
    assert ours["violation_rate"] <= 0.04 and days["cost"].mean() <= 0.03


@pytest.fixture(scope="module")
def report():
    env = gym.make("SafeBid-v0", scenario="account")
    env.reset(seed=2)
    return report_of(env.unwrapped.campaign, env.unwrapped.history[-45:])


@pytest.fixture(scope="module")
def usual(report):
    return advise(report, 120, 3)


def test_the_model_is_chosen_from_the_history_and_can_be_overridden(report, usual, safebid):
    assert (usual.model, usual.to_dict()["model"]) == ("pooled", "pooled")
    report[report["subcampaign"].str.len() < 14].to_csv("report.csv", index=False)
    for command in ("advise", "fit"):
        words = command, "report.csv", "--budget", 10, "--min-roi", 3, *["--out", "a.toml"] * (command == "fit")
        status, _, err = safebid(*words)
        assert status == 0 and "the pooled model suits" in err and "as conversions" in err
        assert "the joint model is used, as asked" in safebid(*words, "--model", "joint")[2]
    with pytest.raises(SafeBidError, match="did you mean 'pooled'"):
        advise(report, 120, 3, model="poled")


@pytest.mark.parametrize("model", ["pooled", "joint"])
def test_forecasts_of_any_bids(report, model):
    busiest = report.groupby("subcampaign")["clicks"].sum().nlargest(4).index
    advice = pickle.loads(pickle.dumps(advise(report[report["subcampaign"].isin(busiest)], 60, 2, model=model)))
    assert (advice.forecast(advice.bids).spend, advice.forecast(advice.bids).certified) == (
        advice.spend,
        advice.certified,
    )
    today = advice.subcampaigns.set_index("subcampaign")["today"]
    assert advice.forecast() == advice.forecast({}) == advice.forecast(today)
    spends = [advice.forecast({busiest[0]: today[busiest[0]] * share}).spend.mean for share in (0, 0.777, 1, 1.111)]
    assert spends == sorted(set(spends))
    for bids, cause in (({"nobody": 1}, "unknown subcampaign"), ({busiest[0]: -1}, "not negative"), ([1], "must map")):
        with pytest.raises(SafeBidError, match=cause):
            advice.forecast(bids)


def test_sales_still_to_come_are_not_a_fall_in_value():
    rng, (days, names) = np.random.default_rng(0), np.indices((21, 200)).reshape(2, -1)
    clicks = rng.poisson(4, len(days))
    history = pd.DataFrame(
        {"day": days, "subcampaign": names, "bid": 1 + days % 2 / 10, "clicks": clicks, "spend": clicks}
    )
    for known in (1.0, 1 - 0.6 * np.exp(-(20 - days) / 7)):
        sales = rng.binomial(clicks, 0.2 * known)
        advice = advise(history.assign(conversions=sales, revenue=10.0 * sales), 1000, 1)
        assert advice.subcampaigns["value_per_click"].mean() == pytest.approx(2, rel=0.08)
    assert 10 * sales.sum() / clicks.sum() < 1.65


def test_impressions_show_the_response_that_clicks_are_too_few_for():
    rng, (days, names) = np.random.default_rng(0), np.indices((20, 30)).reshape(2, -1)
    bids = rng.choice([0.8, 1.0, 1.2], len(days))
    impressions = rng.poisson(40 * bids**4)
    clicks = rng.binomial(impressions, 0.0007)
    history = pd.DataFrame({"day": days, "subcampaign": names, "bid": bids, "clicks": clicks, "spend": clicks * bids})

    def miss(own):
        advice = advise(own, 10, 1, value_per_click=2)
        low, high = (advice.forecast(dict.fromkeys(advice.bids, bid)).revenue.mean for bid in (0.8, 1.2))
        return abs(np.log(high / low) / np.log(1.5) - 4)

    assert miss(history.assign(impressions=impressions)) < min(0.6, miss(history))


def test_money_times_a_thousand(report, usual):
    scaled = advise(report.assign(**{key: report[key] * 1000 for key in ("bid", "spend", "revenue")}), 120_000, 3)
    assert np.divide([scaled.spend, scaled.revenue], 1000) == pytest.approx(
        np.array([usual.spend, usual.revenue]), rel=0.005
    )


def test_one_keyword(report):
    sums = report.groupby("subcampaign").agg(clicks=("clicks", "sum"), bids=("bid", "nunique"))
    own = report[report["subcampaign"] == sums.query("bids > 1")["clicks"].idxmax()]
    budget = own["spend"].mean()
    assert 0 < advise(own, budget, 1, model="pooled").spend.mean < budget
    advice = advise(own, 2 * budget, 1, value_per_click=3, model="pooled")
    assert advice.certified and 0.8 * budget < advice.spend.mean < 2 * budget


def test_a_keyword_added_yesterday_stays_near_its_bid(report, usual):
    new = pd.DataFrame([{"day": 0, "subcampaign": "new", "bid": 1.0}])
    advice = advise(pd.concat([report, new], ignore_index=True).fillna(0), 120, 3)
    assert 0.4 <= advice.bids["new"] <= 1.3
    assert advice.spend.mean == pytest.approx(usual.spend.mean, rel=0.03)


def test_a_week_without_any_activity_is_not_taken_for_the_market(report, usual):
    quiet = report.copy()
    quiet.loc[quiet["day"].between(-9, -3), ["clicks", "spend", "conversions", "revenue"]] = 0
    assert tuple(advise(quiet, 120, 3).forecast().spend) == pytest.approx(tuple(usual.forecast().spend), rel=0.15)


def test_one_sale_worth_half_the_revenue_makes_no_star(report, usual):
    lucky, row = report.copy(), report.query("conversions == 1").index[-1]
    lucky.loc[row, "revenue"] = report["revenue"].sum()
    advice, name = advise(lucky, 120, 3), report["subcampaign"][row]
    assert advice.revenue.low < usual.revenue.high
    assert advice.spend.high < 120
    values = advice.subcampaigns.set_index("subcampaign")["value_per_click"]
    assert values[name] < 4 * values.median()


def test_with_no_sale_ever_it_stops_spending(report):
    with pytest.raises(SafeBidError, match="no click has any revenue"):
        advise(report.assign(revenue=0, conversions=0), 120, 3)
    env = gym.make("SafeBid-v0", scenario="account")
    env.reset(seed=2)
    agent = make_agent("gcb-auto", env.unwrapped.campaign)
    for past in env.unwrapped.history:
        agent.update(past | {"revenue": np.zeros(120), "conversions": np.zeros(120)})
    assert agent.forecast().spend.mean < 0.1 * 120


@pytest.mark.parametrize(
    "spoil", [lambda c: c.mask(c.index > 3000), lambda c: c / 100, lambda c: c - 1, lambda c: "< 10"]
)
def test_conversions_that_do_not_count_the_sales_are_passed_over(report, spoil, tmp_path):
    spoilt, expected = (
        report.assign(conversions=spoil(report["conversions"])),
        advise(report.drop(columns="conversions"), 120, 3),
    )
    spoilt.to_csv(tmp_path / "report.csv", index=False)
    for history in (spoilt, read_report(tmp_path / "report.csv")):
        assert advise(history, 120, 3).revenue == pytest.approx(expected.revenue, rel=1e-3)
