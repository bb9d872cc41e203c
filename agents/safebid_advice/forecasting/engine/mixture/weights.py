"""How much each component of the mixture counts.

A component is a kernel K and a noise level. Under it a curve's n days are N(0, a²(K + D)), with D the
noise's variance relative to the amplitude a². That has an inverse-gamma prior worth ν days of size a₀, so

    log p(days) = −½ log|K + D| − ½ (n + ν) log S,    S = yᵀ(K + D)⁻¹y + ν a₀²,    E[a²] = S / (n + ν − 2).

Arrays have the axes (subcampaigns, curves, kernels, levels) unless they say otherwise.
"""

import numpy as np
from scipy.special import softmax

from safebid_advice.forecasting.engine.mixture.sites import Sites
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

COMPONENT = KERNEL, LEVEL = 2, 3
NOISE_RATIOS = np.geomspace(0.001, 0.5, 8) ** 2  # the noise levels: from almost none, to that of a few clicks a day
PRIOR_DAYS = 2.0  # ν: the least that gives the amplitude a mean
PRIOR_AMPLITUDE = 2.0  # a₀ of the spend, in even shares of the budget: above 1, since top bids overspend
MOST_GROWTH = 20.0  # the even share is capped at this multiple of the spend seen, since an idle budget sets no scale
LEAST_WEIGHT = 0.003  # lighter components are not worth conditioning


def weigh(campaign: Campaign, sites: Sites, log_det: Floats, fit: Floats) -> tuple[Floats, Floats]:
    """Each component's probability, and E[a²] under it. `log_det` and `fit` are log|K + D| and yᵀ(K + D)⁻¹y."""

    def summed(amounts: Floats) -> Floats:
        return sites.per_subcampaign(amounts, campaign.n_subcampaigns).reshape(-1, 1, 1, 1)

    # Repeats at a site add to both terms: log D for each, and their scatter over D.
    repeats = summed(sites.days - 1)
    scatter = np.concatenate([summed(row) for row in sites.scatter], axis=1)
    days = summed(sites.days) + PRIOR_DAYS
    squares = fit + scatter / NOISE_RATIOS + PRIOR_DAYS * _usual_amplitudes(campaign, sites)[:, None, None] ** 2
    log_likelihood = -(log_det + repeats * np.log(NOISE_RATIOS) + days * np.log(squares)) / 2

    # The floor keeps clear of subnormal numbers, which are slow.
    least = log_likelihood.max(axis=COMPONENT, keepdims=True) - 60
    weight = softmax(np.maximum(log_likelihood, least), axis=COMPONENT)
    weight *= weight >= LEAST_WEIGHT * weight.sum(axis=COMPONENT, keepdims=True)
    return weight / weight.sum(axis=COMPONENT, keepdims=True), squares / np.maximum(days - 2, PRIOR_DAYS)


def _usual_amplitudes(campaign: Campaign, sites: Sites) -> Floats:
    """a₀ of the clicks and of the spend. It comes from the budget, so that nothing depends on the currency."""
    clicks, spend = np.abs(sites.means)
    even_share = campaign.budget / campaign.n_subcampaigns
    usual_spend = PRIOR_AMPLITUDE * min(even_share, MOST_GROWTH * spend.max(initial=0.0) or even_share)
    price = ratio(spend.sum(), clicks.sum()) or campaign.bid_table.mean() or 1.0
    return np.array([usual_spend / price, usual_spend])
