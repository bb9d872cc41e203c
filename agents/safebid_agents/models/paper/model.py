"""The paper's model: an independent squared-exponential GP for each subcampaign's clicks, and one for its spend."""

import copy
import math

import numpy as np
import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, RBFKernel
from torch import Tensor

from safebid_agents.models.kernels import KernelRecipe, Pinned
from safebid_agents.models.paper.gp import CurveGP, KernelPerCurve, quick_and_exact
from safebid_agents.models.paper.history import History
from safebid_agents.models.paper.prior import (
    LENGTH,
    MOST_DAYS_BETWEEN_FITS,
    NOISE_RATIO,
    Prior,
    hyperparameters_of,
    usual_sizes,
)
from safebid_agents.models.torch_state import own_torch_state
from safebid_agents.observations import read_day
from safebid_agents.posterior import Posterior
from safebid_agents.tables import fill_padding
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation

FIRST_STEPS, LATER_STEPS = 6, 2  # of the optimiser. Each fit goes on from the last one
LENGTH_STEP, NOISE_STEP = 0.15, 1.0  # its first steps, on the log scale
REFIT_GROWTH = 1.25  # the next fit comes when the days have grown by this factor


class PaperModel:
    """The GPs of all subcampaigns, as one `ExactGP`. Arrays lead with the curve: 0 for clicks, 1 for spend.

    The hyperparameters are the `prior`'s. Without one, they climb the marginal likelihood, on a schedule. Of the user's
    `kernels`, each curve takes the most probable, as it is.
    """

    @own_torch_state()
    def __init__(self, campaign: Campaign, prior: Prior | None = None, kernels: tuple[KernelRecipe, ...] = ()) -> None:
        self.campaign = campaign
        self.history = History(campaign)
        self.days = 0
        batch = torch.Size([2, campaign.n_subcampaigns])
        self.amplitude: Floats = np.ones(batch)
        lengths = np.full(batch, LENGTH.median)
        noise_ratio = np.full(batch, NOISE_RATIO.median)
        if prior is not None:
            self.amplitude, lengths, noise_ratio = hyperparameters_of(prior, campaign)
        self._log_noise_ratio = torch.tensor(np.log(noise_ratio), requires_grad=True)
        self._rbf = None if kernels else _rbf(lengths)
        which = torch.zeros(batch, dtype=torch.long)
        kernel = Pinned(self._rbf) if self._rbf else KernelPerCurve([recipe.build() for recipe in kernels], which)
        self._gp = CurveGP(campaign, kernel)
        self._fit_due = 0.0 if prior is None else math.inf
        self._steps = FIRST_STEPS

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is not None:
            self.history.add(day)
            self.days += 1

    def posterior(self) -> Posterior:
        mean, sd = self._fitted().predict()
        is_played = self.campaign.bid_table > 0
        return Posterior(*fill_padding(self.campaign, np.array([mean[0], sd[0], mean[1], sd[1]]) * is_played))

    @own_torch_state()
    def sample(self, rng: np.random.Generator) -> Floats:
        """One joint draw of each curve from the posterior: shape (2, subcampaigns, bids)."""
        return fill_padding(self.campaign, self._fitted().draw(rng)) * (self.campaign.bid_table > 0)

    @own_torch_state()
    def to_gpytorch(self) -> CurveGP:
        """A copy of the `ExactGP`, as it stands."""
        return copy.deepcopy(self._fitted())

    @property
    def noise_ratio(self) -> Floats:
        """A day's noise variance over the squared amplitude."""
        return self._log_noise_ratio.detach().exp().numpy()

    @own_torch_state()
    def _fitted(self) -> CurveGP:
        if self.days >= self._fit_due:
            with quick_and_exact():
                self._fit()
            self._fit_due = min(REFIT_GROWTH * self.days + 0.1, self.days + MOST_DAYS_BETWEEN_FITS)
        self._gp.observe(self.history, self.amplitude, torch.tensor(self.noise_ratio))
        return self._gp

    def _fit(self) -> None:
        groups = [{"params": [self._log_noise_ratio], "lr": NOISE_STEP}]
        if self._rbf is None:
            self._choose_kernels()
        else:
            groups.append({"params": self._rbf.parameters(), "lr": LENGTH_STEP})
        # Rprop follows only the gradient's sign, so each curve moves at its own pace, whatever its number of days.
        optimiser = torch.optim.Rprop(groups)
        for _ in range(self._steps):
            optimiser.zero_grad()
            (-self._log_posterior()[0].sum()).backward()
            optimiser.step()
            self._log_noise_ratio.data.clamp_(math.log(NOISE_RATIO.least), math.log(NOISE_RATIO.most))
            if self._rbf is not None:
                self._rbf.raw_lengthscale.data.clamp_(math.log(LENGTH.least), math.log(LENGTH.most))
        with torch.no_grad():
            self.amplitude = self._log_posterior()[1].numpy()
        self._steps = LATER_STEPS if self.days else FIRST_STEPS

    @torch.no_grad()
    def _choose_kernels(self) -> None:
        kernel = self._gp.covar_module
        scores = []
        for number in range(len(kernel.members)):
            kernel.which.fill_(number)
            scores.append(self._log_posterior()[0])
        kernel.which.copy_(torch.stack(scores).argmax(dim=0))

    def _log_posterior(self) -> tuple[Tensor, Tensor]:
        """Per curve, the log marginal likelihood of all its days plus the log prior; and the best amplitude.

        That amplitude has a closed form, which leaves the optimiser only the length and the noise.
        """
        gp, history = self._gp, self.history
        noise_ratio = self._log_noise_ratio.exp()
        gp.observe(history, np.ones_like(self.amplitude), noise_ratio)
        marginal = gp.likelihood(gp.forward(*gp.train_inputs)).lazy_covariance_matrix
        misfit, log_determinant = marginal.inv_quad_logdet(gp.train_targets[..., None], logdet=True)

        # The days' scatter around their bids' means completes the likelihood. One imaginary day keeps the amplitude
        # off zero while nothing is seen.
        days = torch.tensor(history.days)
        repeats = days - torch.tensor(history.sizes)
        scatter = torch.tensor(history.scatter()) / noise_ratio
        variance = (misfit + scatter + torch.tensor(usual_sizes(self.campaign, history)) ** 2) / (days + 1)
        score = -((days + 1) * variance.log() + log_determinant + repeats * self._log_noise_ratio) / 2

        score = score + NOISE_RATIO.log_density(self._log_noise_ratio)
        if self._rbf is not None:
            score = score + LENGTH.log_density(self._rbf.raw_lengthscale[..., 0, 0])
        return score, variance.sqrt()


def _rbf(lengths: Floats) -> Kernel:
    on_log_scale = Positive(transform=torch.exp, inv_transform=torch.log)
    kernel = RBFKernel(batch_shape=torch.Size(lengths.shape), lengthscale_constraint=on_log_scale).double()
    kernel.lengthscale = torch.tensor(lengths)[..., None, None]
    return kernel
