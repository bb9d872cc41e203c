"""The mixture model: weigh every component by its marginal likelihood, and average their posteriors."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from safebid_agents.models import algebra
from safebid_agents.models.bank import Covariances, make_banks
from safebid_agents.models.history import History
from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.models.mixture.curves import Curves, reconciled
from safebid_agents.models.mixture.hazards import hazard_variance
from safebid_agents.models.mixture.shapes import is_irregular, price_level, shapes_around
from safebid_agents.models.mixture.sites import money_units, sites_of
from safebid_agents.models.mixture.weights import COMPONENT, NOISE_RATIOS, SHARING, weigh
from safebid_agents.observations import read_day
from safebid_agents.posterior import JointPosterior, crowding
from safebid_agents.tables import fill_padding
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation

REFIT_AFTER = 1 / 60  # of the days so far, while they only repeat bids
SHARED_ERROR = (
    0.25  # of each sd adds up: guesses lean on the same kernels, and the best-looking bids are the lucky ones
)


class MixtureModel:
    """The keyword arguments are its parts; an ablation passes another. `kernels` gives those for a price level."""

    def __init__(
        self,
        campaign: Campaign,
        kernels: Callable[[float], tuple[KernelRecipe, ...]] = shapes_around,
        *,
        sharing: float = SHARING,
        reconcile: Callable[[Floats, Floats, float], tuple[Floats, Floats]] = reconciled,
        hazards: Callable[[Campaign, Curves, NDArray[np.bool_]], Floats] = hazard_variance,
    ) -> None:
        self.campaign, self._history = campaign, History(campaign)
        self._sharing, self._reconcile, self._hazards = sharing, reconcile, hazards
        self._kernels_at = kernels
        self._kernels: tuple[KernelRecipe, ...] = ()
        self._fitted: Curves | None = None
        self._days = self._unfitted_days = 0

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        sites_before = self._history.sizes.sum()
        self._history.add(day)
        self._days, self._unfitted_days = self._days + 1, self._unfitted_days + 1
        # Late repeats barely move the posterior, and one that leaves them out is still a posterior.
        if self._unfitted_days >= int(REFIT_AFTER * self._days) or self._history.sizes.sum() > sites_before:
            self._fitted = None

    def forget(self, factor: float) -> None:
        """Count every past day `factor` times as much."""
        self._history.fade(factor)
        self._fitted = None

    def posterior(self) -> JointPosterior:
        if self._fitted is None:
            self._fitted, self._unfitted_days = self._fit(), 0
        curves, tried = self._fitted, self._history.tried()
        variance = curves.variance + self._hazards(self.campaign, curves, tried)
        shared_sd = SHARED_ERROR * crowding(len(tried)) * np.sqrt(variance)
        return JointPosterior(curves.mean, variance, shared_sd)

    def _fit(self) -> Curves:
        campaign, sites = self.campaign, sites_of(self.campaign, self._history)
        if (wanted := self._kernels_at(price_level(sites))) != self._kernels:
            self._kernels, self._banks = wanted, make_banks([wanted] * campaign.n_subcampaigns, campaign.bids)
            self._irregular = np.array([is_irregular(kernel) for kernel in wanted])
        count, noise = campaign.n_subcampaigns, ratio(NOISE_RATIOS, sites.counts[..., None])  # of each site's mean
        data = [(noise[j, :size], sites.means[j, :, :size].copy()) for j, size in enumerate(self._history.sizes)]

        evidence = [algebra.evidence(*self._prior(j), *data[j]) for j in range(count)]
        log_det, fit = map(np.array, zip(*evidence, strict=True))
        units = money_units(campaign, sites)
        weight, squared_amplitude, irregular = weigh(
            sites, log_det[:, None], fit, units, self._irregular, self._sharing
        )

        moments = np.zeros((2, 3, *campaign.bid_table.shape))  # the mean and the variance of each curve
        for j, bank in enumerate(self._banks):
            own = weight[j], squared_amplitude[j]
            moments[:, :, j, : len(bank.grid)] = algebra.mixture(*self._prior(j), *data[j], bank.variance, *own)
        mean, variance = fill_padding(campaign, moments) * (campaign.bid_table > 0)
        amplitude = np.sqrt((weight * squared_amplitude).sum(axis=COMPONENT)).T
        return Curves(*self._reconcile(mean, variance, campaign.min_roi), amplitude, units, irregular)

    def _prior(self, subcampaign: int) -> Covariances:
        """Not kept between the two passes: off the shared grids, all subcampaigns' together would be large."""
        bids, cells, _ = self._history.of(subcampaign)
        return self._banks[subcampaign].at(bids, cells)
