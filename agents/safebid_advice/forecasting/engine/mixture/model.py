"""The mixture model: weigh every component by its marginal likelihood, and average their posteriors.

A component is a GP with one of the kernels (shapes.py) and one of the noise levels (weights.py).
"""

from itertools import pairwise

import numpy as np
from scipy.special import expit

from safebid_advice.forecasting.engine.evidence import CURVE_DAYS, Evidence
from safebid_advice.forecasting.engine.mixture.shapes import SHAPES, is_rough
from safebid_advice.forecasting.engine.mixture.sites import sites_of
from safebid_advice.forecasting.engine.mixture.weights import COMPONENT, LEVEL, NOISE_RATIOS, weigh
from safebid_advice.forecasting.engine.posterior import Curves
from safebid_agents.models import algebra
from safebid_agents.models.bank import Bank
from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.tables import bid_shares
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

UNCORRELATED_DAYS = 3.0  # imaginary days without correlation, which keep the first real days from deciding it
# Among many subcampaigns up to this share of each error adds up, since the best-looking bids are the lucky ones.
SHARED_ERROR = 0.5
UNCROWDED = 5  # with at most this many subcampaigns errors were seen to cancel, so none of them is shared
OUTLIER = 0.03  # the chance that a curve says nothing of its market, so that no single one settles how rough that is


class MixtureModel:
    def __init__(self, kernels: tuple[KernelRecipe, ...] = ()) -> None:
        self._kernels = kernels or SHAPES

    def curves(self, evidence: Evidence) -> Curves:
        evidence = evidence.last(CURVE_DAYS)
        campaign = evidence.campaign
        sites = sites_of(evidence)
        bank = Bank(self._kernels, sites.knots, shared=True)
        table = bank.gram()
        noise = NOISE_RATIOS / sites.days[:, None]  # the noise variance of the mean at each site, a distinct bid played
        starts = np.searchsorted(sites.owner, np.arange(campaign.n_subcampaigns + 1))
        data = [
            (table, sites.knot[start:end], sites.knot[start:end], noise[start:end], sites.means[:, start:end].copy())
            for start, end in pairwise(starts)
        ]
        log_det, fit = map(np.array, zip(*(algebra.evidence(*own) for own in data), strict=True))
        weight, squared_amplitude = weigh(campaign, sites, log_det[:, None], fit)

        moments = np.empty((4, *campaign.bid_table.shape))  # the two curves' means, and then their variances
        for j, shares in enumerate(bid_shares(campaign).round(13)):
            at_knots = algebra.mixture(*data[j], bank.variance, weight[j], squared_amplitude[j])
            moments[:, j] = [np.interp(shares, sites.knots, row) for row in at_knots.reshape(4, -1)]
        played = campaign.bid_table > 0
        mean, variance = moments.reshape(2, 2, *played.shape) * played

        mean[1] = np.maximum.accumulate(mean[1], axis=1)  # a higher bid never spends less

        noise_sd = np.sqrt((weight * squared_amplitude * NOISE_RATIOS).sum(axis=COMPONENT)).T
        correlation = _correlation(evidence, mean, noise_sd)
        own = _sources(np.sqrt(variance), correlation)
        shared = SHARED_ERROR * max(1 - np.sqrt(UNCROWDED / campaign.n_subcampaigns), 0.0) * own
        day_noise = _sources(noise_sd[..., None] * played, correlation)
        return Curves(mean.clip(0), own, shared, day_noise, self._chance_of_steps(weight))

    def _chance_of_steps(self, weight: Floats) -> float:
        """The chance that this market's curves are rough, from the weights that all its curves give rough kernels."""
        rough = np.array([is_rough(kernel) for kernel in self._kernels])
        if rough.all() or not rough.any():
            return 0.5  # these kernels cannot tell
        chance = weight.sum(axis=LEVEL)[..., rough].sum(axis=-1).clip(0, 1)
        if_rough = (1 - OUTLIER) * chance / rough.mean() + OUTLIER
        if_smooth = (1 - OUTLIER) * (1 - chance) / (1 - rough.mean()) + OUTLIER
        return float(expit(np.log(if_rough / if_smooth).sum()))


def _correlation(evidence: Evidence, mean: Floats, noise_sd: Floats) -> float:
    """The correlation of the noise in clicks with that in spend. The two curves' errors have about the same one."""
    expected = mean[:, np.arange(mean.shape[1]), evidence["action"]]
    seen = np.array([evidence["clicks"], evidence["spend"]])
    clicks, spend = (seen - expected) / noise_sd[:, None] * evidence.weights[:, None]
    return float(ratio((clicks * spend).sum(), np.sqrt((clicks**2).sum() * (spend**2).sum()) + UNCORRELATED_DAYS))


def _sources(sd: Floats, correlation: float) -> Floats:
    """Two independent sources that give clicks and spend these standard deviations, and this correlation."""
    return np.array([[1.0, correlation], [0.0, np.sqrt(1 - correlation**2)]])[..., None, None] * sd
