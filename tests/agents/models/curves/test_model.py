"""`CurveModel`, as its users call it."""

import copy
import math

import gpytorch
import numpy as np
import pytest

from helpers import day
from safebid_agents import CurveModel, ModelSettings
from safebid_gym import Campaign, SafeBidError

GRID = np.linspace(0, 2, 41)
VOLUMES = np.array([30.0, 60, 100, 200])
CAMPAIGN = Campaign([GRID] * 4, 2.0, 150.0, value_per_click=3.0)
USUAL = [12] * 4  # a bid of 0.6


def truth(bids):
    clicks = VOLUMES * bids**2 / (0.5 + bids**2)
    return clicks, 0.7 * bids * clicks


def history(days, factors=1.0, dispersion=1e-3, seed=0):
    rng = np.random.default_rng(seed)
    for number, factor in enumerate(np.broadcast_to(factors, (days, 4)), 1):
        bids = GRID[rng.integers(10, 15, 4)]
        clicks = rng.poisson(truth(bids)[0] * factor * rng.gamma(1 / dispersion, dispersion, 4))
        yield day(bids, clicks, 0.7 * bids * clicks * rng.lognormal(0, 0.02, 4)) | {"day": [number]}


def fitted(days, campaign=CAMPAIGN, **options):
    model = CurveModel(campaign, **options)
    for observation in days:
        model.update(observation)
    return model


def spend_of(model, action=USUAL):
    return model.totals(action).forecast(certified=False).spend


def holds(model, factor=1.0):
    spend = spend_of(model)
    return spend.low < factor * truth(GRID[USUAL])[1].sum() < spend.high


def test_draws_totals_and_the_posterior_are_one_distribution():
    model, action = fitted(history(6)), np.array([9, 0, 16, 20])
    draws, posterior = model.draw(20_000, np.random.default_rng(0)), model.posterior()
    assert isinstance(model, gpytorch.Module) and draws.spend.shape == (20_000, 4, 41) and not draws.spend[..., 0].any()
    drawn = np.array(draws)[:, :, np.arange(4), action].sum(axis=-1)
    totals = model.totals(action)
    np.testing.assert_allclose(totals.mean, drawn.mean(axis=1), rtol=0.005)
    np.testing.assert_allclose(totals.covariance, np.cov(drawn), rtol=0.08)
    np.testing.assert_allclose(model(action).mean, np.log(drawn).mean(axis=1), atol=0.005)
    np.testing.assert_allclose(3 * posterior.clicks[:, 8:20], draws.revenue.mean(axis=0)[:, 8:20], rtol=0.01)
    np.testing.assert_allclose(posterior.spend_sd[:, 8:20], draws.spend.std(axis=0)[:, 8:20], rtol=0.05)
    some = model.draw(20_000, np.random.default_rng(1), among=action[:, None])
    np.testing.assert_allclose(some.spend.sum(axis=(1, 2)).std(), drawn[1].std(), rtol=0.04)
    np.testing.assert_allclose(model.totals([action, USUAL]).mean[0], totals.mean)


def test_a_long_grid_is_drawn_whole():
    model = fitted(history(4), CAMPAIGN.replace(bids=[np.linspace(0, 2, 1001)] * 4))
    spend = model.draw(400, np.random.default_rng(0)).spend
    np.testing.assert_allclose(spend.mean(axis=0)[:, 250:350], model.posterior().spend[:, 250:350], rtol=0.03)


def test_its_limits_only_centre_the_prior_and_may_be_absent():
    usual = list(spend_of(fitted(history(20))))
    for limits in ({"min_roi": 0, "budget": math.inf}, {"min_roi": 9, "budget": 5}):
        assert list(spend_of(fitted(history(20), CAMPAIGN.replace(**limits)))) == pytest.approx(usual, rel=0.02)


@pytest.mark.parametrize("money", [1e-3, 1e4])
def test_the_currency_does_not_matter(money):
    campaign = Campaign([money * GRID] * 4, 2.0, 150 * money, value_per_click=3 * money)
    days = (one | {key: money * one[key] for key in ("bids", "spend")} for one in history(10))
    assert np.divide(spend_of(fitted(days, campaign)), money) == pytest.approx(spend_of(fitted(history(10))), rel=1e-6)


def test_a_gap_widens_the_forecast_of_a_drifting_market_and_so_does_looking_further_ahead():
    days = list(history(30, np.exp(0.5 * np.sin(np.arange(30) / 8))[:, None]))
    paused = day(*np.zeros((3, 4))) | {"day": [50]}
    usual, after_a_gap, weekly = (
        spend_of(one) for one in (fitted(days), fitted([*days, paused]), fitted(days, ahead=7))
    )
    assert usual.high / usual.low < weekly.high / weekly.low < after_a_gap.high / after_a_gap.low


def test_totals_over_weeks_say_about_what_their_days_do():
    rng, bids = np.random.default_rng(0), GRID[USUAL]
    clicks = rng.poisson(truth(bids)[0], (28, 4))
    daily = fitted(day(bids, own, 0.7 * bids * own) | {"day": [number]} for number, own in enumerate(clicks, 1))
    weeks = enumerate(clicks.reshape(4, 7, 4).sum(axis=1), 1)
    weekly = fitted(day(bids, own, 0.7 * bids * own) | {"day": [7 * number], "period_days": 7} for number, own in weeks)
    assert holds(weekly) and spend_of(weekly) == pytest.approx(spend_of(daily), rel=0.08)


def test_impressions_show_the_response_that_clicks_are_too_few_for_also_where_some_are_unknown():
    def response(with_impressions):
        rng, model = np.random.default_rng(0), CurveModel(CAMPAIGN.replace(budget=2))
        for number in range(20):
            bids = GRID[rng.choice([10, 14], 4)]
            shown = rng.poisson(200 * bids**4).astype(float)
            clicks = rng.binomial(shown.astype(int), 0.004)
            shown[number % 4] = np.nan
            model.update(day(bids, clicks, bids * clicks) | ({"impressions": shown} if with_impressions else {}))
        draws = model.draw(500, rng, [[10, 14]] * 4).revenue.sum(axis=1)
        return np.log(draws[:, 1] / draws[:, 0]) / np.log(1.4)

    assert response(True).mean() == pytest.approx(4, abs=0.6) and response(True).std() < 0.6 * response(False).std()


def test_a_subcampaign_that_starts_later_is_forecast_from_the_others_and_then_from_its_own_days():
    def paused(observation):
        return observation | {key: observation[key] * [1, 1, 0, 1] for key in ("bids", "clicks", "spend")}

    days, alone = list(history(24)), [0, 0, 12, 0]
    model = fitted(map(paused, days[:20]))
    before = spend_of(model, alone)
    for observation in days[20:]:
        model.update(observation)
    after, true = spend_of(model, alone), truth(GRID[USUAL])[1][2]
    assert before.low < after.low < true < after.high < before.high


@pytest.mark.parametrize("factor", [0.5, 1.6])
def test_a_jump_of_the_market_is_followed_within_two_days(factor):
    days = list(history(32, np.repeat([1, factor], [30, 2])[:, None]))
    model = fitted(days[:30])
    for observation in days[30:]:
        model.values()
        model.update(observation)
    assert holds(model, factor) and spend_of(model).mean == pytest.approx(
        factor * truth(GRID[USUAL])[1].sum(), rel=0.15
    )
    assert model.diagnostics()["spend_bias"] == pytest.approx(factor - 1, abs=0.2)


def test_a_burst_in_a_bursty_market_is_not_taken_for_a_jump():
    days = list(history(30, dispersion=2.0))
    bids = GRID[USUAL]
    burst = day(bids, *(np.array(truth(bids)) * [1, 1, 1, 8]).round()) | {"day": [31]}
    assert holds(fitted(days)) and spend_of(fitted([*days, burst])).mean < 1.3 * spend_of(fitted(days)).mean


def test_noise_at_bids_that_win_nothing_is_not_taken_for_signal():
    rng, campaign = np.random.default_rng(0), Campaign([GRID] * 40, 2.0, 150.0, value_per_click=3.0)
    model = fitted((day([0.05] * 40, *rng.normal(0, 3, (2, 40))) for _ in range(8)), campaign)
    assert model.totals([1] * 40).forecast(certified=False).spend.low < 3 * np.sqrt(40 / 8)


def test_a_users_kernel_shapes_the_bends_and_is_left_as_it_was():
    def sd_between(length):
        kernel = gpytorch.kernels.MaternKernel(nu=1.5)
        kernel.lengthscale = length
        days = (day(GRID[[index] * 4], *np.round(truth(GRID[[index] * 4]))) for index in [6, 24] * 5)
        posterior = fitted(days, kernel=[kernel, kernel]).posterior()
        assert kernel.raw_lengthscale.requires_grad
        return (posterior.spend_sd / posterior.spend)[0, 12]

    assert sd_between(0.3) > 1.3 * sd_between(3.0)


def test_a_copy_goes_on_like_the_original_and_forgetting_widens_the_forecast():
    *days, last = history(12)
    model = fitted(days)
    usual, twin = spend_of(model), copy.deepcopy(model)
    twin.forget(0.1)
    assert spend_of(twin).high - spend_of(twin).low > 1.3 * (usual.high - usual.low)
    twin = copy.deepcopy(model)
    for one in (model, twin):
        one.update(last)
    assert spend_of(model) == spend_of(twin)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda model: model.draw(0, np.random.default_rng()), "count must be"),
        (lambda model: model.draw(2, np.random.default_rng(), [1, 2, 3, 4]), "a row of bid indices"),
        (lambda model: model.draw(2, np.random.default_rng(), [[41]] * 4), "out of range"),
        (lambda model: model.totals([1, 2]), "wrong length"),
        (lambda model: CurveModel(CAMPAIGN, usual_bids=[1, 2]), "one per subcampaign"),
        (lambda model: ModelSettings(shock=-1), "shock must be"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(SafeBidError, match=cause):
        call(CurveModel(CAMPAIGN))
