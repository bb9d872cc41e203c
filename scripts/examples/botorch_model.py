"""GCB-safe with BoTorch's `SingleTaskGP` as its model. It needs `pip install botorch`."""

import argparse

import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from gpytorch.mlls import ExactMarginalLogLikelihood

from safebid_agents import GPyTorchModel, agent_factory
from safebid_gym import evaluate, load_scenario


class BoTorchModel(GPyTorchModel):
    def fit(self, x: torch.Tensor, y: torch.Tensor) -> SingleTaskGP:
        gp = SingleTaskGP(x, y[:, None])
        fit_gpytorch_mll(ExactMarginalLogLikelihood(gp.likelihood, gp))
        return gp


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--out", help="store every day in this folder")
    arguments = parser.parse_args()
    agents = {"BoTorch": agent_factory("gcb-safe", model=BoTorchModel), "the paper's": agent_factory("gcb-safe")}
    print(evaluate(agents, load_scenario("budget-bound", days=arguments.days), arguments.seeds, out=arguments.out))
