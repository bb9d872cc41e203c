"""The prior over bids, and over each subcampaign's own drift. A bid is x = log(bid / the subcampaign's usual bid).

The model's outputs are the logs of the spend, of the clicks per unit of spend, and of the impressions per click.
"""

import gpytorch
import torch
from gpytorch.kernels import Kernel
from torch import Tensor
from torch.nn.functional import softplus

from safebid_agents.models.amplitudes import Amplitudes
from safebid_agents.models.curves.knots import Knots
from safebid_agents.models.kernels import with_length
from safebid_agents.models.settings import ModelSettings
from safebid_agents.models.timeline import matern

X = torch.linspace(-6, 3, 181, dtype=torch.float64)  # the shared bends are tabulated here, and are constant beyond
BENDS = 15  # the kernel's leading eigenfunctions that are kept
RATE_LEVEL = 2.0  # the sd of the log of an account's impressions per click


class BidPrior(gpytorch.Module):
    """The mean curves, the features of how the whole market departs from them, and each subcampaign's kernels."""

    def __init__(self, kernel: Kernel | None, settings: ModelSettings) -> None:
        super().__init__()
        self._settings = settings
        if kernel is None:
            kernel = with_length(gpytorch.kernels.RBFKernel(), settings.bend_length)
        self.kernel = kernel.requires_grad_(False)
        values, vectors = torch.linalg.eigh(kernel.forward(X[:, None], X[:, None]).to_dense())
        self._bends = vectors[:, -BENDS:] * values[-BENDS:].clamp(min=0).sqrt()

        # A row for each output. The columns are those of `features` without the bends, and of `kernels`.
        slope, share = settings.price_slope, settings.price_share
        trends = [[settings.level, settings.slope], [settings.price_level, slope], [RATE_LEVEL, slope]]
        trends = [[level, 2 * level, own_slope] for level, own_slope in trends]
        self._trends = X.new_tensor(trends) ** 2
        scales = X.new_tensor([[1.0], [share], [share]])
        # Where low bids have won nothing, the bends grow. So the model expects a cliff, and not a small market.
        self.bends = Amplitudes(scales * settings.bend, settings.wide_spread)
        levels = X.new_tensor([[settings.own_level], [settings.own_price], [settings.own_level]])
        others = scales * X.new_tensor([settings.own_bend, settings.own_bend, settings.own_steps, settings.drift])
        spreads = X.new_tensor([settings.own_spread] * 3 + [settings.wide_spread] * 2)
        self.own = Amplitudes(torch.cat([levels, others], 1), spreads)

    def mean(self, x: Tensor) -> Tensor:
        """Of the three outputs, up to a constant: shape (..., 3)."""
        low, high = self._settings.spend_elasticity, self._settings.price_elasticity
        return torch.stack([low * x - (low - high) * softplus(x, beta=2), -high * x, 0 * x], -1)

    def features(self, x: Tensor, first: Tensor) -> Tensor:
        """The shared ones: a level, the `first` bid (N, 1), a slope, and the bends. Shape (N, bids, features).

        People bid more where rivals do. Without the first bid as a covariate, comparing subcampaigns with each other
        would make all curves look flat.
        """
        place = ((x - X[0]) / (X[1] - X[0])).clamp(0, len(X) - 1.001)
        bends = torch.lerp(self._bends[place.long()], self._bends[place.long() + 1], place.frac()[..., None])
        return torch.cat([torch.stack([torch.ones_like(x), first.expand_as(x), x + 0.5], -1), bends], -1)

    def feature_variances(self) -> Tensor:
        """Shape (3, features)."""
        return torch.cat([self._trends, self.bends.variance.expand(-1, BENDS)], 1)

    def learn_bends(self, alpha: Tensor, precision: Tensor) -> None:
        """From the features' entries of C⁻¹ y, and of the diagonal of C⁻¹. Each has shape (3, features)."""
        sums = torch.stack([alpha**2, precision])[..., -BENDS:].sum(-1, keepdim=True)
        self.bends.learn(*(self.bends.variance * sums))

    def kernels(self, x: Tensor, y: Tensor) -> Tensor:
        """A subcampaign's level, its shift along x, its bend and its roughness: shape (N, 4, len(x), len(y))."""
        low, high = self._settings.spend_elasticity, self._settings.price_elasticity
        slope_x, slope_y = (low - (low - high) * torch.sigmoid(2 * own) for own in (x, y))
        rough = (-2 * (x[:, :, None] - y[:, None]).abs() / self._settings.bend_length).exp()
        bend = self.kernel.forward(x[..., None], y[..., None]).to_dense()
        return torch.stack([torch.ones_like(rough), slope_x[:, :, None] * slope_y[:, None], bend, rough], 1)

    def drift(self, days: Tensor, others: Tensor) -> Tensor:
        return matern((days[:, None] - others).abs() / self._settings.drift_days)

    def knot_kernels(self, knots: Knots) -> Tensor:
        """`kernels` and `drift` among a subcampaign's own weights: shape (N, 5, weights, weights)."""
        count, width = knots.x.shape
        kernels = X.new_zeros(count, 5, width + len(knots.days), width + len(knots.days))
        kernels[:, :4, :width, :width] = self.kernels(knots.x, knots.x)
        kernels[:, 4, width:, width:] = self.drift(knots.days, knots.days)
        return kernels
