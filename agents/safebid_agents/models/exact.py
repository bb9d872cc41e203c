"""`model="gpytorch"`: GPyTorch's `ExactGP`, with hyperparameters fitted by gradient on its marginal likelihood."""

import copy
import math
import warnings
from typing import Any

import gpytorch
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel, RBFKernel, ScaleKernel
from gpytorch.priors import LogNormalPrior
from torch import Tensor

from safebid_agents.models.adapter import BIDS_AT_ONCE, KeptDays
from safebid_agents.models.kernels import Pinned
from safebid_agents.models.torch_state import own_torch_state
from safebid_agents.posterior import Posterior
from safebid_agents.tables import bid_shares
from safebid_gym import Campaign

# A few tiny bids say nothing about a hyperparameter, so each has a log-normal prior: (median, sd of the log).
LENGTH = (0.3, 0.4)  # as a share of the top bid, as in the paper's model
VARIANCE = (4.0, 2.0)  # the curve goes on past the largest value seen, which is 1
NOISE = (1e-3, 3.0)
LEAST_NOISE = 1e-8  # keeps repeated bids from making the covariance singular
IGNORED = 1e12  # the noise of a paused day, which tells nothing
FIRST_STEPS, DAILY_STEPS = 30, 5  # each day goes on from the last one's fit
LEARNING_RATE = 0.15


def _positive(least: float = 0.0) -> Any:
    """A parameter that is fitted on a log scale."""
    return gpytorch.constraints.GreaterThan(least, transform=torch.exp, inv_transform=torch.log)


def _prior(median: float, spread: float) -> LogNormalPrior:
    # GPyTorch maximises the density of the parameter itself, which peaks at exp(location − spread²).
    return LogNormalPrior(math.log(median) + spread**2, spread)


class _Curves(gpytorch.models.ExactGP):
    """Batch shape (2, subcampaigns), clicks first. A user's kernel has one set of hyperparameters for all."""

    def __init__(self, batch: torch.Size, kernel: Kernel | None) -> None:
        likelihood = gpytorch.likelihoods.FixedNoiseGaussianLikelihood(
            torch.ones(*batch, 1),
            learn_additional_noise=True,
            batch_shape=batch,
            noise_prior=_prior(*NOISE),
            noise_constraint=_positive(LEAST_NOISE),
        )
        super().__init__(None, None, likelihood)
        if kernel is None:
            kernel = RBFKernel(batch_shape=batch, lengthscale_prior=_prior(*LENGTH), lengthscale_constraint=_positive())
            kernel.lengthscale = LENGTH[0]
        self.covar_module = ScaleKernel(
            Pinned(kernel), batch_shape=batch, outputscale_prior=_prior(*VARIANCE), outputscale_constraint=_positive()
        )
        self.covar_module.outputscale, likelihood.second_noise = VARIANCE[0], NOISE[0]
        self.double()

    def forward(self, x: Tensor) -> MultivariateNormal:
        return MultivariateNormal(torch.zeros_like(x[..., 0]), self.covar_module(x))


class ExactModel(KeptDays):
    @own_torch_state()
    def __init__(self, campaign: Campaign, kernel: Kernel | None = None) -> None:
        super().__init__(campaign)
        self._gp = _Curves(torch.Size([2, campaign.n_subcampaigns]), copy.deepcopy(kernel))
        self._grid = torch.tensor(bid_shares(campaign)).expand(2, -1, -1)[..., None]
        self._optimiser = torch.optim.Adam(self._gp.parameters(), lr=LEARNING_RATE)
        self._steps_due, self._units = FIRST_STEPS, torch.ones(1)

    def update(self, observation: Any) -> None:
        super().update(observation)
        self._steps_due = min(self._steps_due + DAILY_STEPS, FIRST_STEPS)

    def posterior(self) -> Posterior:
        with own_torch_state(), warnings.catch_warnings():
            # The variance at a pause is exactly 0, which GPyTorch warns of.
            warnings.filterwarnings("ignore", "Negative variance")
            warnings.simplefilter("ignore", gpytorch.utils.warnings.GPInputWarning)
            gp = self.to_gpytorch()
            with torch.no_grad():
                beliefs = map(gp, self._grid.split(BIDS_AT_ONCE, dim=-2))
                moments = torch.cat([torch.stack([belief.mean, belief.stddev]) for belief in beliefs], dim=-1)
                mean, sd = (moments * self._units).numpy()
        return Posterior(mean[0], sd[0], mean[1], sd[1])

    def to_gpytorch(self) -> gpytorch.models.ExactGP:
        """The fitted GP. Inputs are shares of the top bid; outputs, of each curve's largest value seen."""
        if self._steps_due:
            with own_torch_state():
                self._fit()
        return self._gp

    def _fit(self) -> None:
        gp, (shares, targets, units) = self._gp, map(torch.tensor, self._training_data())
        x, self._units = shares.expand(2, -1, -1)[..., None], units[..., None]
        gp.train()
        gp.set_train_data(x, targets, strict=False)
        gp.likelihood.noise_covar.noise = IGNORED * (x[..., 0] == 0).double()
        marginal_likelihood = gpytorch.mlls.ExactMarginalLogLikelihood(gp.likelihood, gp)
        for _ in range(self._steps_due):
            self._optimiser.zero_grad()
            (-marginal_likelihood(gp(x), targets).sum()).backward()
            self._optimiser.step()
        self._steps_due = 0
        gp.eval()
