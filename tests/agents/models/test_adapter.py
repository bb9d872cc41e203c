"""A long grid is predicted in parts, by every model that runs on GPyTorch."""

import gpytorch
import numpy as np
import pytest

from helpers import day
from safebid_agents import GPyTorchModel, make_agent
from safebid_agents.models.adapter import BIDS_AT_ONCE
from safebid_gym import Campaign


class Plain(GPyTorchModel):
    class GP(gpytorch.models.ExactGP):
        def forward(self, x):
            return gpytorch.distributions.MultivariateNormal(0 * x[..., 0], gpytorch.kernels.RBFKernel().double()(x))

    def fit(self, x, y):
        return self.GP(x, y, gpytorch.likelihoods.GaussianLikelihood())


@pytest.mark.parametrize("model", [None, "gpytorch", Plain])
def test_a_fine_grid_gives_the_same_beliefs_without_the_covariances_of_all_its_bids(model, monkeypatch):
    def beliefs(bids):
        agent = make_agent("gcb-safe", Campaign([np.linspace(0, 2, bids)]), model=model)
        for bid in (0.2, 0.4, 1.0):
            agent.update(day([bid], [100 * bid**0.5], [10 * bid]))
        return np.array(agent.model.posterior())

    sizes, forward = [], gpytorch.kernels.RBFKernel.forward

    def watched(kernel, x1, x2, **options):
        covariances = forward(kernel, x1, x2, **options)
        sizes.append(covariances.numel())
        return covariances

    monkeypatch.setattr(gpytorch.kernels.RBFKernel, "forward", watched)
    assert beliefs(2001)[..., ::20] == pytest.approx(beliefs(101), rel=1e-4, abs=1e-4)
    assert max(sizes) < 3 * BIDS_AT_ONCE**2
