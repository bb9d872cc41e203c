"""How much each component of the mixture counts.

A component is a kernel K and a noise level. Under it a curve's n days are N(0, a²(K + D)), with D the
noise's variance relative to the amplitude a². That has an inverse-gamma prior worth ν days of size a₀, so

    log p(days) = −½ log|K + D| − ½ (n + ν) log S,    S = yᵀ(K + D)⁻¹y + ν a₀²,    E[a²] = S / (n + ν − 2).

Arrays have the axes (subcampaigns, curves, kernels, levels) unless they say otherwise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from safebid_agents.models.mixture.sites import Sites
from safebid_agents.posterior import REVENUE, SPEND
from safebid_gym.internal.checks import Floats

COMPONENT = KERNEL, LEVEL = 2, 3
NOISE_RATIOS = np.geomspace(0.001, 0.5, 8) ** 2  # the levels: from all but exact to a few clicks a day
USUAL_NOISE, NOISE_SPREAD = 0.02, 3.0  # their log-normal prior: near the paper's, and wide
NOISE_LOG_PRIOR = -0.5 * (np.log(NOISE_RATIOS / USUAL_NOISE**2) / NOISE_SPREAD) ** 2
PRIOR_DAYS = 2.0  # ν: the least that gives the amplitude a mean
PRIOR_AMPLITUDES = np.array([2.0, 2.0, 1.0])  # a₀ in money units: top bids overspend, and margins partly cancel
LEAST_WEIGHT = 0.003  # lighter components are not worth conditioning
SHARING = 0.8  # the chance that a subcampaign has the same kind of curve as the others

IRREGULAR_PRIOR = 1.0  # log odds of steps and kinks before any data: missing them costs more than fearing them
OUTLIER = 0.03  # the chance that a curve says nothing of its market, so that no single one settles the odds
IRREGULAR_PULL, STRONGEST_PULL = 0.3, 20.0  # how those odds, whose curves are not independent, move the kernels' own


class Weights(NamedTuple):
    weight: Floats  # sums to 1 over the components
    squared_amplitude: Floats
    irregular: float  # the chance that this market's curves have kinks or steps


def weigh(
    sites: Sites, log_det: Floats, fit: Floats, units: Floats, irregular: NDArray[np.bool_], sharing: float
) -> Weights:
    """`log_det` (which has one curve for all) and `fit` are log|K + D| and yᵀ(K + D)⁻¹y of the sites' means.

    `units` is (curves,), and `irregular` marks the kernels with kinks or steps.
    """
    likelihood, squared_amplitude = _marginal_likelihood(sites, log_det, fit, units)
    own_choice = likelihood.sum(axis=LEVEL)
    odds = _irregular_log_odds(own_choice, irregular)
    pull = np.where(irregular, np.clip(IRREGULAR_PULL * odds, -STRONGEST_PULL, STRONGEST_PULL), 0.0)

    weight = likelihood * _others_choice(own_choice, pull, sharing)[..., None]
    weight *= weight >= LEAST_WEIGHT * weight.sum(axis=COMPONENT, keepdims=True)
    weight /= weight.sum(axis=COMPONENT, keepdims=True)
    return Weights(weight, squared_amplitude, float(expit(odds)))


def _marginal_likelihood(sites: Sites, log_det: Floats, fit: Floats, units: Floats) -> tuple[Floats, Floats]:
    """Each component's probability given one curve's own days, and E[a²] under it."""
    # Repeats at a site add to both terms: log D for each, and their scatter over D.
    repeats = (sites.counts - (sites.counts > 0)).sum(axis=1).reshape(-1, 1, 1, 1)
    scatter = np.expand_dims(sites.scatter.sum(axis=2), COMPONENT)
    prior_squares = (PRIOR_DAYS * (PRIOR_AMPLITUDES * units) ** 2).reshape(1, -1, 1, 1)
    days = (sites.counts.sum(axis=1) + PRIOR_DAYS).reshape(-1, 1, 1, 1)

    squares = fit + scatter / NOISE_RATIOS + prior_squares
    log_likelihood = -(log_det + repeats * np.log(NOISE_RATIOS) + days * np.log(squares)) / 2
    return _softmax(NOISE_LOG_PRIOR + log_likelihood, COMPONENT), squares / np.maximum(days - 2, PRIOR_DAYS)


def _others_choice(own_choice: Floats, pull: Floats, sharing: float) -> Floats:
    """Each subcampaign's prior over kernels, from what all the others chose. `pull` is (kernels,)."""
    at_random = (1 - sharing) / own_choice[0, 0].size
    votes = np.log(sharing * own_choice + at_random)
    others_votes = votes.sum(axis=0) - votes + pull
    return sharing * _softmax(others_votes, (KERNEL,)) + at_random


def _irregular_log_odds(own_choice: Floats, irregular: NDArray[np.bool_]) -> float:
    """Pooled over all subcampaigns' revenue and spend."""
    share = irregular.mean()
    if share in (0, 1):
        return 0.0
    chance = own_choice[:, REVENUE : SPEND + 1, irregular].sum(axis=KERNEL).clip(0, 1)
    if_irregular = (1 - OUTLIER) * chance / share + OUTLIER
    if_smooth = (1 - OUTLIER) * (1 - chance) / (1 - share) + OUTLIER
    return IRREGULAR_PRIOR + float(np.log(if_irregular / if_smooth).sum())


def _softmax(scores: Floats, axes: tuple[int, ...]) -> Floats:
    # The floor keeps clear of subnormal numbers, which are slow.
    weights = np.exp(np.maximum(scores - scores.max(axis=axes, keepdims=True), -60.0))
    return weights / weights.sum(axis=axes, keepdims=True)
