"""The paper's model as one batched GPyTorch `ExactGP`."""

from typing import TYPE_CHECKING, Any

import gpytorch
import numpy as np
import torch

from safebid_agents.gp.history import CLICKS, COUNT, SPEND
from safebid_agents.gp.kernels import Pinned, with_length
from safebid_gym.checks import Floats

if TYPE_CHECKING:
    from safebid_agents.gp.paper_model import PaperModel


class CurveGP(gpytorch.models.ExactGP):
    """Batch shape (2, subcampaigns), clicks first. Inputs are shares of the top bid; outputs, of the amplitude."""

    def __init__(self, model: "PaperModel") -> None:
        history, banks = model.history, model.banks
        sites = slice(max(history.sizes.max(), 1))
        sums, tops = history.sums[:, sites], np.array([[bank.top] for bank in banks])
        counts = sums[..., COUNT]
        inputs = np.tile(np.nan_to_num(history.bids[:, sites]) / tops, (2, 1, 1))[..., None]
        targets = np.array([sums[..., CLICKS], sums[..., SPEND]]) / counts.clip(1) / model.amplitude[..., None]
        # Subcampaigns with fewer sites are padded with observations too noisy to matter.
        noise = np.where(counts > 0, model.noise_ratio[..., None] / counts.clip(1), 1e12)
        with gpytorch.settings.min_fixed_noise(double_value=0.0):
            likelihood = gpytorch.likelihoods.FixedNoiseGaussianLikelihood(torch.tensor(noise))
        super().__init__(torch.tensor(inputs), torch.tensor(targets), likelihood)

        shapes: list[list[Any]] = [[bank.shapes[k] for bank, k in zip(banks, row, strict=True)] for row in model.kernel]
        lengths = np.array([[shape.length for shape in row] for row in shapes])
        kernel = with_length(
            gpytorch.kernels.RBFKernel(batch_shape=torch.Size(lengths.shape)), lengths[..., None, None]
        )
        self.covar_module = Pinned(kernel)
        self.grid = torch.tensor(np.tile(model.campaign.bid_table / tops, (2, 1, 1))[..., None])
        self.amplitude = model.amplitude[..., None].copy()
        self.double().eval()

    def forward(self, x: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
        return gpytorch.distributions.MultivariateNormal(torch.zeros_like(x[..., 0]), self.covar_module(x))

    def predict(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation on the grid, each (2, subcampaigns, bids), in the curves' own units."""
        settings = gpytorch.settings
        # GPyTorch's fast solves are approximate past 800 points.
        with torch.no_grad(), settings.fast_computations(False, False, False), settings.fast_pred_var(False):
            posterior = self(self.grid)
            variance = posterior.lazy_covariance_matrix.diagonal().clamp_min(0)
            return posterior.mean.numpy() * self.amplitude, variance.sqrt().numpy() * self.amplitude
