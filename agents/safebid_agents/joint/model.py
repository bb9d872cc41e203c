"""The model of `gcb-joint`: per subcampaign, a mixture of GPs for each of revenue, spend and the ROI margin.

A component is a kernel, a kind of noise (even, or growing with volume) and a noise level, as a share of the amplitude.
The amplitude has an inverse-gamma prior and is integrated out. Weights are the components' marginal likelihoods.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from safebid_agents.gp import algebra
from safebid_agents.gp.bank import fill_padding, make_banks
from safebid_agents.gp.history import History
from safebid_agents.joint.design import MARGIN, REVENUE, SPEND, Design
from safebid_agents.observations import Day
from safebid_gym import Campaign
from safebid_gym.checks import Floats, Ints

NOISE_RATIOS = np.geomspace(0.001, 0.5, 8) ** 2
NOISE_LOG_PRIOR = -0.5 * (np.log(NOISE_RATIOS / 0.02**2) / 3) ** 2
PRIOR_DAYS = 2.0  # the weight of the amplitude's prior
PRIOR_AMPLITUDES = np.array([2.0, 2.0, 1.0])  # in even shares of the limits
LEAST_WEIGHT = 0.003
REFIT_AFTER = 1 / 60  # of the days so far, while they only repeat bids


class Curves(NamedTuple):
    mean: Floats  # (curves, subcampaigns, bids)
    variance: Floats
    amplitude: Floats  # (curves, subcampaigns)
    units: Floats  # (curves,): a subcampaign's even share of the money at stake
    irregular: float  # the chance that this market's curves have kinks or steps


class _Sites(NamedTuple):
    """The history, padded to one number of sites."""

    counts: Floats  # (subcampaigns, sites); 0 in the padding
    means: Floats  # (subcampaigns, curves, sites)
    scatter: Floats  # the same shape: squared deviations from the means
    spread: Floats  # (subcampaigns, sites, kinds of noise): the noise's relative variance


class JointModel:
    def __init__(self, campaign: Campaign, design: Design) -> None:
        self.campaign, self.design, self.history = campaign, design, History(campaign)
        self._banks = make_banks([design.shapes] * campaign.n_subcampaigns, campaign.bids)
        self._irregular = np.array([shape.texture != "smooth" for shape in design.shapes])
        self._fitted: Curves | None = None
        self._days = self._unfitted_days = 0

    def add(self, day: Day, fading: float | None) -> Ints:
        """Record a day, the earlier ones counting `fading` times as much. Returns what `History.add` does."""
        if fading is not None:
            self.history.fade(fading)
        sites, cells = self.history.sizes.sum(), self.history.add(day)
        self._days, self._unfitted_days = self._days + 1, self._unfitted_days + 1
        # Late repeats barely move the posterior, and one that leaves them out is still a posterior.
        due = self._unfitted_days >= int(REFIT_AFTER * self._days)
        if due or fading is not None or self.history.sizes.sum() > sites:
            self._fitted = None
        return cells

    def curves(self) -> Curves:
        if self._fitted is None:
            self._fitted, self._unfitted_days = self._fit(), 0
        return self._fitted

    def _fit(self) -> Curves:
        campaign, sites = self.campaign, self._sites()
        count, units = campaign.n_subcampaigns, self._units(sites)
        noise = (sites.spread / np.where(sites.counts > 0, sites.counts, 1)[..., None])[..., None] * NOISE_RATIOS
        noise = noise.reshape(*sites.counts.shape, -1)
        components = len(self.design.shapes), noise.shape[-1]
        data = [(noise[j, :size], sites.means[j, :, :size].copy()) for j, size in enumerate(self.history.sizes)]
        # Those off the shared grids are not kept between the two passes: they would be large.
        log_det, fit = np.empty((count, *components)), np.empty((count, 3, *components))
        for j, bank in enumerate(self._banks):
            log_det[j], fit[j] = algebra.evidence(*bank.at(*self.history.of(j)[:2]), *data[j])
        weights, scales, irregular = self._weigh(sites, log_det, fit, units)

        moments = np.zeros((2, 3, *campaign.bid_table.shape))
        for j, bank in enumerate(self._banks):
            prior = bank.at(*self.history.of(j)[:2])
            moments[:, :, j, : len(bank.grid)] = algebra.mixture(*prior, *data[j], bank.variance, weights[j], scales[j])
        mean, variance = fill_padding(campaign, moments) * (campaign.bid_table > 0)
        if not self.design.models_margin:
            mean[MARGIN] = mean[REVENUE] - campaign.min_roi * mean[SPEND]
            variance[MARGIN] = variance[REVENUE] + campaign.min_roi**2 * variance[SPEND]
        _reconcile(mean, variance, campaign.min_roi)
        return Curves(mean, variance, np.sqrt((weights * scales).sum(axis=(2, 3))).T, units, irregular)

    def _sites(self) -> _Sites:
        used = slice(max(self.history.sizes.max(), 1))
        counts, clicks, spend, clicks_squared, spend_squared, product = self.history.sums[:, used].transpose(2, 0, 1)
        value, floor = self.campaign.value_per_click[:, None], self.campaign.min_roi
        revenue, revenue_squared = value * clicks, value**2 * clicks_squared
        margin_squared = revenue_squared - 2 * floor * value * product + floor**2 * spend_squared
        sums, squares = np.array(
            [[revenue, spend, revenue - floor * spend], [revenue_squared, spend_squared, margin_squared]]
        )
        means = sums / np.where(counts > 0, counts, 1)

        # A site's volume is the most spend seen at or below its bid, relative to the highest.
        by_bid = np.arange(len(counts))[:, None], self.history.bids[:, used].argsort(axis=1)
        volume = np.empty_like(counts)
        volume[by_bid] = np.maximum.accumulate(np.abs(means[SPEND])[by_bid], axis=1)
        highest = volume.max(axis=1, keepdims=True)
        spread = np.ones((*counts.shape, 2))
        if self.design.volume_noise:
            spread[..., 1] = np.maximum(np.divide(volume, highest, out=np.ones_like(volume), where=highest > 0), 0.03)
        return _Sites(counts, means.swapaxes(0, 1), np.maximum(squares - sums * means, 0.0).swapaxes(0, 1), spread)

    def _units(self, sites: _Sites) -> Floats:
        """Scales from the limits, so that nothing depends on the currency; from the data where a limit is idle."""
        campaign, sizes = self.campaign, np.abs(sites.means)
        shares = self.history.bids[:, : sizes.shape[2]] / np.maximum(campaign.bid_table[:, -1:], 1e-300)
        # What would be spent at a quarter of the top bid, if spend grew in proportion.
        in_sight = np.nan_to_num(sizes[:, SPEND] / np.minimum(4 * shares, 1)).max(axis=1).mean()
        spend = min(campaign.budget / campaign.n_subcampaigns, 10 * in_sight or np.inf)
        revenue_seen, spend_seen = sizes[:, :MARGIN].sum(axis=(0, 2))
        roi_seen = revenue_seen / spend_seen if revenue_seen and spend_seen else campaign.min_roi or 1.0
        revenue = spend * min(max(campaign.min_roi, roi_seen / 20), roi_seen * 20)
        return np.array([revenue, spend, max(revenue, spend * campaign.min_roi)])

    def _weigh(self, sites: _Sites, log_det: Floats, fit: Floats, units: Floats) -> tuple[Floats, Floats, float]:
        """Each component's weight and squared amplitude, and the chance that the market is irregular."""
        shape, axes = (*fit.shape[:3], 2, len(NOISE_RATIOS)), (2, 3, 4)  # subcampaigns, curves, kernels, kinds, levels
        # Repeats at one site inform the noise through their scatter.
        repeats = sites.counts - (sites.counts > 0)
        log_noise = (repeats[:, None] @ np.log(sites.spread))[:, 0, :, None] + np.multiply.outer(
            repeats.sum(axis=1), np.log(NOISE_RATIOS)
        )[:, None]
        squares = fit.reshape(shape) + (sites.scatter @ (1 / sites.spread))[:, :, None, :, None] / NOISE_RATIOS
        squares += (PRIOR_DAYS * (PRIOR_AMPLITUDES * units) ** 2)[:, None, None, None]
        days = (sites.counts.sum(axis=1) + PRIOR_DAYS)[:, None, None, None, None]
        log_det = log_det.reshape(shape[0], 1, *shape[2:]) + log_noise[:, None, None]
        likelihood = _softmax(NOISE_LOG_PRIOR - (log_det + days * np.log(squares)) / 2, axes)

        own = likelihood.sum(axis=4)
        odds, sharing = self._irregular_log_odds(own), self.design.sharing
        even = (1 - sharing) / own[0, 0].size
        votes = np.log(sharing * own + even)
        others = votes.sum(axis=0) - votes + (self._irregular * min(max(0.3 * odds, -20), 20))[:, None]
        weights = likelihood * (sharing * _softmax(others, (2, 3)) + even)[..., None]
        weights *= weights >= LEAST_WEIGHT * weights.sum(axis=axes, keepdims=True)
        weights /= weights.sum(axis=axes, keepdims=True)
        scales = squares / np.maximum(days - 2, PRIOR_DAYS)
        return weights.reshape(fit.shape), scales.reshape(fit.shape), float(expit(odds))

    def _irregular_log_odds(self, own: Floats) -> float:
        """Pooled over all subcampaigns' revenue and spend, no single curve counting for too much."""
        share = self._irregular.mean()
        if share in (0, 1):
            return 0.0
        chance = own[:, :MARGIN, self._irregular].sum(axis=(2, 3)).clip(0, 1)
        return 1.0 + float(np.log((0.97 * chance / share + 0.03) / (0.97 * (1 - chance) / (1 - share) + 0.03)).sum())


def _reconcile(mean: Floats, variance: Floats, min_roi: float) -> None:
    """Make margin = revenue − min_roi × spend, in place. Each curve weighs the kernels its own way, so they differ.

    The least certain curve gives way most, and the disagreement adds to the margin's variance.
    """
    signs = np.array([-1.0, min_roi, 1.0])[:, None, None]
    excess, pulls = (signs * mean).sum(axis=0), signs * variance
    mean -= pulls * (excess / np.maximum((signs * pulls).sum(axis=0), 1e-200))
    np.maximum(mean[:MARGIN], 0.0, out=mean[:MARGIN])
    mean[MARGIN] = mean[REVENUE] - min_roi * mean[SPEND]
    variance[MARGIN] += excess**2


def _softmax(scores: Floats, axes: tuple[int, ...]) -> Floats:
    # The floor keeps clear of subnormal numbers, which are slow.
    weights = np.exp(np.maximum(scores - scores.max(axis=axes, keepdims=True), -60.0))
    return weights / weights.sum(axis=axes, keepdims=True)
