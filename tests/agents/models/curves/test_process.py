"""The process in weight space, against one dense Gaussian process over (subcampaign, bid, day) in plain NumPy."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import expit

from helpers import day
from safebid_agents import CurveModel, ModelSettings
from safebid_agents.models.curves import knots
from safebid_agents.models.curves.likelihood import seen_in
from safebid_gym import Campaign

GRID = np.linspace(0, 2, 41)
NUMBERS = [1, 2, 3, 4, 6, 7, 8, 9, 10, 11, 14, 15]
MIX = np.array([[1.0, 1.0], [1.0, 0.0]])  # clicks and spend, from the log spend and the log clicks per spend
PRIOR = ModelSettings()


def matern(apart):
    distance = 3**0.5 * np.abs(apart) / PRIOR.drift_days
    return (1 + distance) * np.exp(-distance)


def kernel(process, output, points, first):
    """docs/gcb-auto.md, written out. `points` has rows of subcampaign, x, day, and whether that day was seen."""
    (j, x, t, seen), (k, y, s, also_seen) = points.T[:, :, None], points.T[:, None, :]
    level, shift, bend, rough, drift = process.bids.own.variance[output].numpy()
    trend, shock, week, _ = process.timeline.amplitudes.variance[output].numpy()
    low, high = PRIOR.spend_elasticity, PRIOR.price_elasticity
    smooth = np.exp(-((x - y) ** 2) / 2 / PRIOR.bend_length**2)
    own = level + shift * (low - (low - high) * expit(2 * x)) * (low - (low - high) * expit(2 * y)) + bend * smooth
    own = own + rough * np.exp(-2 * np.abs(x - y) / PRIOR.bend_length) + drift * matern(t - s)
    shared = (PRIOR.level, PRIOR.price_level)[output] ** 2 * (1 + 4 * first[j.astype(int)] * first[k.astype(int)])
    shared = shared + PRIOR.slope**2 * (x + 0.5) * (y + 0.5)
    shared = shared + float(process.bids.bends.variance[output]) * smooth + trend * matern(t - s)
    shared = shared + seen * also_seen * (shock * 0.4 ** np.abs(t - s) + week * (((t - s) % 7 == 0) - 1 / 7))
    jumps = (np.minimum(t, s)[..., None] > NUMBERS) @ process.timeline.jumps[output].numpy()
    return own * (j == k) + shared + jumps


def dense_forecast(model, asked):
    """The mean and covariance of the logs of clicks and spend, given the model's own sites and amplitudes."""
    process, days, usual = model.process, model.days, model.usual_bids
    likelihood, seen = model._curves.likelihood, seen_in(days)
    observed, channels = likelihood.observed(seen), likelihood.channels(seen).numpy() @ MIX
    cells = [(j, np.log(days.bids[t, j] / usual[j]), NUMBERS[t], 1) for j in range(3) for t in range(len(NUMBERS))]
    points = np.array(cells + [(j, np.log(bid / usual[j]), 16, 0) for j in range(3) for bid in asked])
    j, x = points[:, 0].astype(int), points[:, 1]
    low, high = PRIOR.spend_elasticity, PRIOR.price_elasticity
    shape = np.column_stack([low * x - (low - high) * np.logaddexp(0, 2 * x) / 2, -high * x])
    mean = (process.levels[j, :2] + shape).ravel()
    first = np.log(days.bids[0] / usual) - np.log(days.bids[0] / usual).mean()
    prior = sum(np.kron(kernel(process, output, points, first), np.diag(np.eye(2)[output])) for output in range(2))

    design = np.kron(np.eye(len(cells), len(points)), channels)
    noise = block_diag(*np.linalg.inv(observed.precision.flatten(0, 1).numpy()))
    gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T + noise)
    mean = mean + gain @ (observed.value.flatten().numpy() - design @ mean)
    coming = np.kron(np.eye(len(points))[len(cells) :], MIX)
    shocks = np.tile(MIX @ process.timeline.noise()[:2].numpy() / 2, len(points) - len(cells))
    return coming @ mean + shocks, coming @ (prior - gain @ design @ prior) @ coming.T


@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.parametrize(("is_exact", "tolerance"), [(True, 0.01), (False, 0.25)])
def test_it_is_the_dense_process_given_all_knots_and_near_it_with_fewer(counted, is_exact, tolerance, monkeypatch):
    distinct_bids = 5 if is_exact else 12
    if is_exact:
        monkeypatch.setattr(knots, "KNOT_AGES", np.arange(16.0))
    rng, model = np.random.default_rng(1), CurveModel(Campaign([GRID] * 3, 2.0, 100.0, value_per_click=[2, 3, 4]))
    for index, number in enumerate(NUMBERS):
        bids = GRID[8 + (np.array([0, 3, 7]) + 7 * index) % distinct_bids]
        clicks = np.array([40, 90, 60]) * bids**1.5 * (1.5 if number > 8 else 1)
        clicks = rng.poisson(clicks) if counted else clicks + rng.normal(0, 2, 3)
        model.update(day(bids, clicks, 0.7 * bids * clicks * rng.lognormal(0, 0.05, 3)) | {"day": [number]})
    model.values()
    assert (model._curves.knots.x.shape[1] == knots.BID_KNOTS) == (distinct_bids > knots.BID_KNOTS)
    asked = np.array([0.3, 0.5, 1.1])
    mean, covariance = dense_forecast(model, asked)

    curves = model.process.predict(model._curves, np.tile(asked, (3, 1)))
    shared = (curves.shared @ curves.root).flatten(0, 1).numpy()
    order = np.arange(18).reshape(3, 2, 3).transpose(0, 2, 1).ravel()
    found = (block_diag(*curves.own.numpy()) + shared @ shared.T)[np.ix_(order, order)]
    sd = np.sqrt(np.diag(covariance))
    # In standard deviations. Even with all knots, the shared bend keeps only the kernel's leading eigenfunctions.
    assert np.abs((curves.mean.flatten().numpy()[order] - mean) / sd).max() < tolerance
    assert np.abs((found - covariance) / np.outer(sd, sd)).max() < tolerance
