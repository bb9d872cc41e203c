"""`gcb-auto` with a plain GPyTorch `ExactGP` as its model.

A few small bids say little of a GP's hyperparameters. So this sets the kernel's by hand, and lets the days choose only
the noise. On seeds 0 to 5 of `budget-bound` its safe share is 0.92 ± 0.04, and that of the agent's own model
0.91 ± 0.02. Inside `gcb-safe` it earns less than the paper's model, and now and then gets stuck at small bids.
"""

import argparse

import gpytorch
import torch

from safebid_agents import GPyTorchModel, agent_factory
from safebid_gym import evaluate


class PlainGP(gpytorch.models.ExactGP):
    def __init__(self, x: torch.Tensor, y: torch.Tensor, noise: float) -> None:
        exact_at_zero = noise * (x[:, 0] > 0) + 2e-4
        super().__init__(x, y, gpytorch.likelihoods.FixedNoiseGaussianLikelihood(exact_at_zero))
        self.kernel = gpytorch.kernels.ScaleKernel(gpytorch.kernels.RBFKernel())
        self.kernel.base_kernel.lengthscale = 0.3  # of the top bid
        self.kernel.outputscale = 1 + (0.3 / x.max()) ** 2  # the curve goes on rising past the bids tried

    def forward(self, x: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
        return gpytorch.distributions.MultivariateNormal(0 * x[:, 0], self.kernel(x))


class Plain(GPyTorchModel):
    def fit(self, x: torch.Tensor, y: torch.Tensor) -> PlainGP:
        gps: list[PlainGP] = [PlainGP(x, y, noise).double() for noise in (3e-4, 3e-3, 3e-2)]
        return max(gps, key=lambda gp: gp.likelihood(gp(x)).log_prob(y))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--out", help="store every day in this folder")
    arguments = parser.parse_args()
    agents = {"plain": agent_factory("gcb-auto", model=Plain), "its own": agent_factory("gcb-auto")}
    print(evaluate(agents, "budget-bound", arguments.seeds, days=arguments.days, out=arguments.out))
