"""Kernels fitted beforehand on noisy samples of the true curves, as the paper's authors did."""

import numpy as np
from scipy.optimize import minimize_scalar

from safebid_agents import CurvePrior, Prior
from safebid_gym import Scenario, TableMarket
from safebid_gym.internal.checks import Floats

SAMPLES = 1100
LENGTHS = np.geomspace(0.2, 5, 41)


def fitted_prior(scenario: Scenario) -> Prior:
    """Per subcampaign and curve, the sd and length with the highest marginal likelihood, and the true noise.

    This is knowledge of the market, which no agent has outside the reproduction.
    """
    market, bids = scenario.market, scenario.campaign.bids[0]
    assert isinstance(market, TableMarket)
    spectra = [np.linalg.eigh(np.exp(-0.5 * ((bids[:, None] - bids) / length) ** 2)) for length in LENGTHS]
    rng = np.random.default_rng(0)

    def fit(curve: Floats, noise: float) -> tuple[float, float]:
        variance = noise**2 * len(bids) / SAMPLES  # the samples are spread evenly, and averaged per bid
        seen = rng.normal(curve, variance**0.5)
        fits = [_best_sd(values.clip(0), (seen @ vectors) ** 2, variance) for values, vectors in spectra]
        best = int(np.argmin([loss for loss, _ in fits]))
        return float(f"{fits[best][1]:.2g}"), round(float(LENGTHS[best]), 3)  # rounded, to be the same on any machine

    def prior(curves: tuple[Floats, ...], noise: Floats) -> CurvePrior:
        sd, length = zip(*map(fit, curves, noise), strict=True)
        return CurvePrior(sd, length, noise)

    return Prior(prior(market.clicks, market.click_noise), prior(market.spend, market.spend_noise))


def _best_sd(eigenvalues: Floats, squares: Floats, noise_variance: float) -> tuple[float, float]:
    def loss(log_sd: float) -> float:
        variances = np.exp(2 * log_sd) * eigenvalues + noise_variance
        return float((np.log(variances) + squares / variances).sum())

    found = minimize_scalar(loss, bounds=(0, 10), method="bounded")
    return found.fun, float(np.exp(found.x))
