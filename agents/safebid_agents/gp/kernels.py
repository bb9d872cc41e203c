"""GPyTorch kernels over bids, scaled so that a subcampaign's top bid is 1."""

from dataclasses import dataclass
from typing import Any

import torch
from gpytorch.kernels import Kernel, RBFKernel
from torch import Tensor


class Pinned(Kernel):
    """`base`, conditioned on the curve being exactly 0 at a bid of 0."""

    def __init__(self, base: Kernel) -> None:
        super().__init__(batch_shape=base.batch_shape)
        self.base = base

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        zero = torch.zeros_like(x1[..., :1, :])
        left, right = self.base.forward(x1, zero), self.base.forward(zero, x2)
        explained = left[..., 0] * right[..., 0, :] if diag else left * right
        return self.base.forward(x1, x2, diag=diag) - explained


def with_length(kernel: Kernel, length: Any) -> Kernel:
    kernel = kernel.double()
    kernel.lengthscale = torch.as_tensor(length, dtype=torch.float64)  # a Python float would pass through float32
    return kernel


@dataclass(frozen=True)
class Smooth:
    """The paper's squared-exponential kernel."""

    length: float

    def build(self) -> Kernel:
        return Pinned(with_length(RBFKernel(), self.length))
