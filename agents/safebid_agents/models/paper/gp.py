"""The paper's GPs as one batched GPyTorch `ExactGP`: shape (2, subcampaigns), clicks first."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gpytorch
import numpy as np
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from torch import Tensor

from safebid_agents.models.adapter import BIDS_AT_ONCE
from safebid_agents.models.paper.history import COUNT, History
from safebid_agents.models.torch_state import exact_solves, own_torch_state
from safebid_agents.tables import bid_shares
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

PADDING_NOISE = 1e12  # subcampaigns with fewer distinct bids are padded with observations too noisy to matter
MOST_COVARIANCES = 2e6  # a prediction takes the grid in parts, so that it never holds more than this many
KNOTS = 48  # a draw is exact at so many bids of each grid, and follows the GP between them


@contextmanager
def quick_and_exact() -> Iterator[None]:
    """Exact solves, without GPyTorch's costly checks, and with no covariance computed before it is needed."""
    settings = gpytorch.settings
    with own_torch_state(), settings.debug(False), settings.max_eager_kernel_size(0):
        yield


class KernelPerCurve(Kernel):
    """A batch in which each curve has one of a few kernels: `members[which]`."""

    which: Tensor

    def __init__(self, members: Sequence[Kernel], which: Tensor) -> None:
        super().__init__(batch_shape=which.shape)
        self.members = torch.nn.ModuleList(members).requires_grad_(False)
        self.register_buffer("which", which)

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        x1, x2 = (x.expand(*self.which.shape, -1, -1) for x in (x1, x2))
        covariance = x1.new_zeros(x1.shape[:-1] if diag else (*x1.shape[:-1], x2.shape[-2]))
        for number, member in enumerate(self.members):
            chosen = self.which == number
            covariance[chosen] = member.forward(x1[chosen], x2[chosen], diag=diag)
        return covariance


class CurveGP(gpytorch.models.ExactGP):
    """Inputs are shares of the top bid, and outputs are multiples of each curve's `amplitude`.

    The days at one bid are one observation: their mean, with a day's noise divided by their number.
    """

    def __init__(self, campaign: Campaign, kernel: Kernel) -> None:
        super().__init__(None, None, gpytorch.likelihoods.FixedNoiseGaussianLikelihood(torch.ones(1)))
        self.covar_module = kernel
        self.grid = torch.tensor(np.array([bid_shares(campaign)] * 2))[..., None]
        self.amplitude: Floats = np.ones((2, campaign.n_subcampaigns, 1))
        self._top_bids = campaign.bid_table[:, -1:]
        self._grid_sizes = np.asarray(campaign.grid_sizes)
        self.double().eval()

    def forward(self, x: Tensor) -> MultivariateNormal:
        return MultivariateNormal(torch.zeros_like(x[..., 0]), self.covar_module(x))

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        with exact_solves():
            return super().__call__(*inputs, **options)

    def observe(self, history: History, amplitude: Floats, noise_ratio: Tensor) -> None:
        """Condition on the history. `noise_ratio` is a day's noise variance over the squared `amplitude`."""
        sites = slice(max(history.sizes.max(), 1))
        shares = ratio(np.nan_to_num(history.bids[:, sites]), self._top_bids)
        self.amplitude = amplitude[..., None].copy()
        means = history.means()[..., sites]
        inputs = torch.tensor(np.array([shares, shares]))[..., None]
        self.set_train_data(inputs, torch.tensor(means / self.amplitude), strict=False)
        counts = torch.tensor(history.sums[:, sites, COUNT])
        noise = torch.where(counts > 0, noise_ratio[..., None] / counts.clamp_min(1), PADDING_NOISE)
        self.likelihood.noise_covar.noise = noise

    def predict(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation on the grid, each (2, subcampaigns, bids), in the curves' own units."""
        with quick_and_exact(), torch.no_grad():
            beliefs = map(self, self._grid_in_parts())  # one at a time, as each holds its covariances
            moments = [torch.stack([belief.mean, belief.lazy_covariance_matrix.diagonal()]) for belief in beliefs]
            mean, variance = torch.cat(moments, dim=-1)
        return mean.numpy() * self.amplitude, variance.clamp_min(0).sqrt().numpy() * self.amplitude

    def draw(self, rng: np.random.Generator) -> Floats:
        """One joint draw of each curve on the grid: (2, subcampaigns, bids), in the curves' own units."""
        cells = torch.tensor(np.linspace(0, self._grid_sizes - 1, KNOTS).T.round().astype(np.int64))
        knots = self.grid.take_along_dim(cells[None, ..., None], dim=-2)
        with quick_and_exact(), torch.no_grad():
            # The covariance of a smooth curve is singular, so only the directions in which it varies are drawn.
            variances, directions = torch.linalg.eigh(self(knots).covariance_matrix)
            scales = torch.where(variances > 1e-13, variances.rsqrt(), 0.0)
            weights = directions @ (scales * torch.tensor(rng.standard_normal(scales.shape)))[..., None]
            parts = []
            for part in self.grid.split(2 * KNOTS, dim=-2):
                belief = self(torch.cat([knots, part], dim=-2))
                deviation = belief.covariance_matrix[..., KNOTS:, :KNOTS] @ weights
                parts.append(belief.mean[..., KNOTS:] + deviation[..., 0])
        return torch.cat(parts, dim=-1).numpy() * self.amplitude

    def _grid_in_parts(self) -> Sequence[Tensor]:
        size = max(int(MOST_COVARIANCES / self.train_targets.numel()), KNOTS)
        return self.grid.split(min(size, BIDS_AT_ONCE), dim=-2)
