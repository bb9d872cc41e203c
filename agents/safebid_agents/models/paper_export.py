"""The paper's model, as it stands, in the form of one batched GPyTorch `ExactGP`."""

from typing import Any

import gpytorch
import numpy as np
import torch
from gpytorch.kernels import Kernel
from torch import Tensor

from safebid_agents.models.adapter import exact_solves
from safebid_agents.models.history import CLICKS, COUNT, SPEND, History
from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.tables import bid_shares
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

PADDING_NOISE = 1e12  # subcampaigns with fewer distinct bids are padded with observations too noisy to matter


class _EachItsOwn(Kernel):
    """A batch of shape (2, subcampaigns), in which each member has one of a few kernels."""

    def __init__(self, recipes: list[list[KernelRecipe]]) -> None:
        super().__init__(batch_shape=torch.Size([len(recipes), len(recipes[0])]))
        index = {recipe: number for number, recipe in enumerate(dict.fromkeys(recipes[0] + recipes[1]))}
        self.members = torch.nn.ModuleList(recipe.build() for recipe in index)
        self.register_buffer("which", torch.tensor([[index[recipe] for recipe in row] for row in recipes]))

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        x1, x2 = (x.expand(*self.which.shape, -1, -1) for x in (x1, x2))
        covariance = x1.new_zeros(x1.shape[:-1] if diag else (*x1.shape[:-1], x2.shape[-2]))
        for number, member in enumerate(self.members):
            chosen = self.which == number
            covariance[chosen] = member.forward(x1[chosen], x2[chosen], diag=diag)
        return covariance


class CurveGP(gpytorch.models.ExactGP):
    """Batch shape (2, subcampaigns), clicks first. Inputs are shares of the top bid; outputs, of the amplitude.

    `recipes`, `amplitude` and `noise_ratio` have one entry per curve and subcampaign.
    """

    def __init__(
        self,
        campaign: Campaign,
        history: History,
        recipes: list[list[KernelRecipe]],
        amplitude: Floats,
        noise_ratio: Floats,
    ) -> None:
        sites = slice(max(history.sizes.max(), 1))
        sums, self.amplitude = history.sums[:, sites], amplitude[..., None].copy()
        counts = sums[..., COUNT]
        shares = ratio(np.nan_to_num(history.bids[:, sites]), campaign.bid_table[:, -1:])
        targets = ratio([sums[..., CLICKS], sums[..., SPEND]], counts) / self.amplitude
        noise = ratio(noise_ratio[..., None], counts, if_empty=PADDING_NOISE)
        with gpytorch.settings.min_fixed_noise(double_value=0.0):
            likelihood = gpytorch.likelihoods.FixedNoiseGaussianLikelihood(torch.tensor(noise))
        super().__init__(torch.tensor(np.array([shares, shares]))[..., None], torch.tensor(targets), likelihood)
        self.covar_module = _EachItsOwn(recipes)
        self.grid = torch.tensor(np.array([bid_shares(campaign)] * 2))[..., None]
        self.double().eval()

    def forward(self, x: Tensor) -> gpytorch.distributions.MultivariateNormal:
        return gpytorch.distributions.MultivariateNormal(torch.zeros_like(x[..., 0]), self.covar_module(x))

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        with exact_solves():
            return super().__call__(*inputs, **options)

    def predict(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation on the grid, each (2, subcampaigns, bids), in the curves' own units."""
        with torch.no_grad():
            posterior = self(self.grid)
            variance = posterior.lazy_covariance_matrix.diagonal().clamp_min(0)
            return posterior.mean.numpy() * self.amplitude, variance.sqrt().numpy() * self.amplitude
