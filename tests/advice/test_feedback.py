"""A model is held to its forecasts: its misses set the level, the width and the memory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import day
from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.feedback import Feedback
from safebid_advice.forecasting.engine.forecaster import Forecaster, days_to_hold_out
from safebid_advice.forecasting.engine.posterior import REVENUE, SPEND, Curves
from safebid_advice.forecasting.engine.tracking import GUESSES, Claim, Tracker
from safebid_advice.forecasting.engine.values import values_of
from safebid_agents.observations import read_day
from safebid_gym import Campaign

GRID = np.arange(101) / 100
CAMPAIGN = Campaign([GRID] * 2, min_roi=2.0, budget=100.0, days=60)
PLAYED = 40  # the index of the bid of every day, which the model expects to spend 80 in all
NOISE = 0.03


class NeverForgets(Feedback):
    def for_curves(self, evidence):
        return evidence

    for_values = for_curves


def at_once(forecaster, evidence):
    return forecaster.fit_in_stages(evidence, days_to_hold_out(len(evidence)))


class Averages:
    """Spend is a multiple of the bid, and a click costs 1. It learns the multiple as the mean of the days."""

    def __init__(self, claimed_sd):
        self.claimed_sd, self.seen = claimed_sd, []

    def __call__(self, evidence):
        self.seen.append(len(evidence))
        slope = 100.0
        if len(evidence):
            slope = np.average(evidence["spend"][:, 0] / evidence["bids"][:, 0], weights=evidence.weights)
        mean = np.array([[slope * GRID] * 2] * 2)
        return Curves(mean, mean[None][:0], self.claimed_sd * mean[None], 2 * NOISE * mean[None])


def played(factors, claimed_sd=0.02, daily=True):
    """The forecaster and its last fit, after days that spend these multiples of 80, with noise."""
    model = Averages(claimed_sd)
    forecaster, evidence = Forecaster(model, values_of), Evidence(CAMPAIGN)
    for factor in factors * np.random.default_rng(0).normal(1, NOISE, len(factors)):
        if daily:
            forecaster.fit_in_stages(evidence)
        evidence = evidence.after(read_day(CAMPAIGN, day([0.4] * 2, [40 * factor] * 2, [40 * factor] * 2)))
    return forecaster, forecaster.fit_in_stages(evidence) if daily else at_once(forecaster, evidence), model


def spend_at(index, forecaster, fit, model):
    """The forecast of the total spend, and its sd."""
    posterior = forecaster.posterior(fit)
    shared = posterior.shared[:, SPEND, :, index].sum(axis=1)
    return posterior.mean[SPEND, :, index].sum(), np.sqrt(posterior.variance[SPEND, :, index].sum() + shared @ shared)


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_misses_move_the_level_of_a_model_that_lags(factor):
    climb = np.append(np.ones(20), np.geomspace(1, factor, 12))
    forecaster, fit, model = played(climb)
    lag = abs(fit.curves.mean[1, :, PLAYED].sum() - 80 * factor)
    assert abs(spend_at(PLAYED, forecaster, fit, model)[0] - 80 * factor) < lag / 2


def test_the_width_narrows_at_the_bids_played_and_not_far_from_them():
    calm = played(np.ones(40), claimed_sd=0.2)
    near, far = (np.divide(*spend_at(index, *calm)[::-1]) for index in (PLAYED, 100))
    assert near < 0.03 and far > 0.1


def test_the_width_grows_where_the_market_wanders():
    walk = np.exp(np.random.default_rng(1).normal(0, 0.06, 40).cumsum())
    calm, wandering = (np.divide(*spend_at(PLAYED, *played(days))[::-1]) for days in (np.ones(40), walk))
    assert wandering > 2 * calm


@pytest.mark.parametrize("daily", [True, False])
def test_days_before_a_jump_stop_counting(daily):
    forecaster, fit, model = played(np.repeat([1, 0.5], [30, 5]), daily=daily)
    assert not fit.evidence.weights[:30].any() and fit.evidence.weights[30:].min() > 0.5
    assert spend_at(PLAYED, forecaster, fit, model)[0] == pytest.approx(40, rel=0.05)


def test_a_calm_market_and_one_of_bursts_are_remembered():
    bursts = np.random.default_rng(1).gamma(2, 0.5, 40)
    for days in (np.ones(40), bursts):
        assert played(days)[1].evidence.weights.min() > 0.5


def test_a_history_is_judged_on_days_that_the_model_had_not_seen():
    forecaster, _, model = played(np.ones(40), daily=False)
    assert model.seen == [33, 40] and forecaster.feedback.days == tuple(range(34, 41))


def test_one_day_is_bayes_rule_over_plain_kalman_filters():
    from safebid_advice.forecasting.engine.tracking import JUMP, SURPRISE, TAILS

    miss, claim = 0.2, Claim(error=0.03**2, new_error=0.0, noise=0.05**2)
    weights, biases = [], []
    for noise, error, _, drift, prior in zip(*GUESSES, strict=True):
        for chance, moved in ((1 - SURPRISE, drift), (SURPRISE, drift + JUMP**2)):
            variance = moved + noise * claim.noise + error * claim.error
            weights.append(prior * chance * stats.t.pdf(miss, TAILS, scale=variance**0.5))
            biases.append(miss * moved / variance)
    assert Tracker().after(miss, claim).bias == pytest.approx(np.average(biases, weights=weights))


def test_the_tracker_knows_how_far_a_walk_has_taken_it():
    rng, scores = np.random.default_rng(0), []
    for _ in range(60):
        tracker, walk = Tracker(), rng.normal(0, 0.02, 41).cumsum()
        for bias in walk[:-1]:
            tracker = tracker.after(bias + rng.normal(0, 0.05), Claim(0.0, 0.0, 0.1**2))
        scores.append((walk[-1] - tracker.bias) ** 2 / tracker.bias_variance)
    assert 0.5 < np.median(scores) / stats.chi2(1).median() < 2


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), *[st.sampled_from([0.0, 1e-8, 0.01, 1e9])] * 3), max_size=8))
def test_no_misses_upset_the_tracker(days):
    tracker = Tracker()
    for miss, *claim in days:
        tracker = tracker.after(miss, Claim(*claim))
    unchanged = tracker.unchanged_since()
    assert np.isfinite([tracker.bias, tracker.bias_variance]).all() and tracker.chances.sum() == pytest.approx(1)
    assert len(unchanged) == len(days) + 1 and (np.diff(unchanged) >= -1e-12).all() and unchanged[-1] == 1


def test_a_bid_that_was_raised_after_a_sale_is_no_more_evidence_of_value():
    def values(raised):
        campaign = Campaign([GRID] * 20, values_known=False)
        evidence, lucky = Evidence(campaign), np.arange(20) < 5
        for number in range(10):
            bids = np.where(lucky & raised & (number > 0), 0.8, 0.4)
            sales = {"conversions": 1.0 * lucky * (number == 0), "revenue": 9.0 * lucky * (number == 0)}
            evidence = evidence.after(read_day(campaign, day(bids, [1] * 20, [1] * 20) | sales))
        return values_of(evidence).mean

    assert values(raised=True) == pytest.approx(values(raised=False))


def test_a_refit_that_moves_away_from_the_totals_is_set_back():
    def stubborn(evidence):
        """It expects 80 a day, and then 96 once it has seen the last week."""
        mean = np.array([[(100 if len(evidence) < 40 else 120) * GRID] * 2] * 2)
        return Curves(mean, mean[None][:0], 0.02 * mean[None], 2 * NOISE * mean[None])

    evidence = played(np.repeat([1, 0.75], [33, 7]), daily=False)[1].evidence.faded(np.ones(40))
    forecaster = Forecaster(stubborn, values_of)
    assert spend_at(PLAYED, forecaster, at_once(forecaster, evidence), None)[0] < 81


def test_a_spend_too_small_to_measure_does_not_blow_up_the_revenues_interval():
    forecaster, fit, _ = played(np.ones(20))
    mean = fit.curves.mean * np.where(GRID < 0.1, [[[1.0]], [[1e-9]]], 1.0)
    own = np.eye(2)[..., None, None] * np.ones_like(mean)  # clicks and spend are each known to within 1
    posterior = forecaster.posterior(fit._replace(curves=fit.curves._replace(mean=mean, own=own)))
    assert posterior.variance[REVENUE, :, 5].max() < 3**2


def test_after_a_forecast_of_next_to_nothing_the_miss_is_not_counted_twice():
    def late_riser(evidence):
        """It expects 0.8 a day, and then 60 of the 80 that came in the last week."""
        mean = np.array([[(1 if len(evidence) < 40 else 75) * GRID] * 2] * 2)
        return Curves(mean, mean[None][:0], 0.02 * mean[None], 2 * NOISE * mean[None])

    evidence = played(np.repeat([0.01, 1], [33, 7]), daily=False)[1].evidence.faded(np.ones(40))
    forecaster = Forecaster(late_riser, values_of)
    forecaster.feedback = NeverForgets()
    assert 60 <= spend_at(PLAYED, forecaster, at_once(forecaster, evidence), None)[0] <= 90
