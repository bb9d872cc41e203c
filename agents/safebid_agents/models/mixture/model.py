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
from safebid_agents.models.mixture.shapes import SHAPES, is_irregular
from safebid_agents.models.mixture.sites import Sites, money_units, sites_of
from safebid_agents.models.mixture.weights import COMPONENT, NOISE_RATIOS, SHARING, weigh
from safebid_agents.observations import FIRST_WEEK, days_after, read_day
from safebid_agents.posterior import JointPosterior, crowding
from safebid_agents.tables import fill_padding
from safebid_gym import Campaign
from safebid_gym.arithmetic import ratio
from safebid_gym.checks import Floats
from safebid_gym.spaces import Observation

REFIT_AFTER = 1 / 60  # of the days so far, while they only repeat bids
SHARED_ERROR = 0.25  # of the sd at untried bids: guesses there all lean on the same kernels, so they do not cancel


class MixtureModel:
    """The keyword arguments are its parts; an ablation passes another."""

    def __init__(
        self,
        campaign: Campaign,
        kernels: tuple[KernelRecipe, ...] = SHAPES,
        *,
        sharing: float = SHARING,
        sites: Callable[[Campaign, History], Sites] = sites_of,
        reconcile: Callable[[Floats, Floats, float], tuple[Floats, Floats]] = reconciled,
        hazards: Callable[[Campaign, Curves, NDArray[np.bool_], bool], Floats] = hazard_variance,
    ) -> None:
        self.campaign, self._history = campaign, History(campaign)
        self._sharing, self._sites, self._reconcile, self._hazards = sharing, sites, reconcile, hazards
        self._banks = make_banks([kernels] * campaign.n_subcampaigns, campaign.bids)
        self._irregular = np.array([is_irregular(kernel) for kernel in kernels])
        self._fitted: Curves | None = None
        self._days = self._days_played = self._unfitted_days = 0

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        sites_before = self._history.sizes.sum()
        self._history.add(day)
        self._days, self._unfitted_days = self._days + 1, self._unfitted_days + 1
        self._days_played = days_after(self._days_played, day)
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
        variance = curves.variance + self._hazards(self.campaign, curves, tried, self._days_played < FIRST_WEEK)
        shared_sd = SHARED_ERROR * crowding(len(tried)) * np.sqrt(variance) * ~tried
        return JointPosterior(curves.mean, variance, shared_sd)

    def _fit(self) -> Curves:
        campaign, sites = self.campaign, self._sites(self.campaign, self._history)
        count, kernels, kinds = campaign.n_subcampaigns, len(self._irregular), sites.spread.shape[-1]
        # The algebra takes the kinds and levels of noise as one axis: (subcampaigns, sites, kinds × levels).
        noise = (ratio(sites.spread, sites.counts[..., None])[..., None] * NOISE_RATIOS).reshape(
            *sites.counts.shape, -1
        )
        data = [(noise[j, :size], sites.means[j, :, :size].copy()) for j, size in enumerate(self._history.sizes)]

        evidence = [algebra.evidence(*self._prior(j), *data[j]) for j in range(count)]
        log_det, fit = (
            np.reshape(part, (count, -1, kernels, kinds, len(NOISE_RATIOS))) for part in zip(*evidence, strict=True)
        )
        units = money_units(campaign, sites)
        weight, squared_amplitude, irregular = weigh(sites, log_det, fit, units, self._irregular, self._sharing)

        moments = np.zeros((2, 3, *campaign.bid_table.shape))  # the mean and the variance of each curve
        for j, bank in enumerate(self._banks):
            own = weight[j].reshape(3, kernels, -1), squared_amplitude[j].reshape(3, kernels, -1)
            moments[:, :, j, : len(bank.grid)] = algebra.mixture(*self._prior(j), *data[j], bank.variance, *own)
        mean, variance = fill_padding(campaign, moments) * (campaign.bid_table > 0)
        amplitude = np.sqrt((weight * squared_amplitude).sum(axis=COMPONENT)).T
        return Curves(*self._reconcile(mean, variance, campaign.min_roi), amplitude, units, irregular)

    def _prior(self, subcampaign: int) -> Covariances:
        """Not kept between the two passes: off the shared grids, all subcampaigns' together would be large."""
        bids, cells, _ = self._history.of(subcampaign)
        return self._banks[subcampaign].at(bids, cells)
