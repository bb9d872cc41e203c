"""GPyTorch kernels over bids, scaled so that a subcampaign's top bid is 1."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel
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


class Brownian(Kernel):
    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        return torch.minimum(x1, x2)[..., 0] if diag else torch.minimum(x1, x2.mT)


class Trending(Kernel):
    """A random multiple of the rising curve `warp`, plus `wiggle` times a GP over the warped bid."""

    def __init__(self, base: Kernel, shape: "Shape") -> None:
        super().__init__()
        self.base, self.shape = base, shape

    def warp(self, x: Tensor) -> Tensor:
        """0 at a bid of 0, and 1 at the top bid."""
        knee, steepness = self.shape.knee, self.shape.steepness
        if steepness == 1:
            return torch.expm1(-x / knee) / math.expm1(-1 / knee)
        return x**steepness * (1 + knee**steepness) / (x**steepness + knee**steepness)

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        w1, w2 = self.warp(x1), self.warp(x2)
        trend = (w1 * w2)[..., 0] if diag else w1 * w2.mT
        same_bid = ((x1 == x2) & (x1 > 0))[..., 0] if diag else (x1 == x2.mT) & (x1 > 0)
        return (
            trend
            + self.shape.wiggle**2 * self.base.forward(w1, w2, diag=diag)
            + self.shape.jitter**2 * same_bid.double()
        )


@dataclass(frozen=True)
class Shape:
    """A kind of curve: it saturates around `knee`, after a flat start if `steepness` is above 1.

    `texture` is "smooth" (squared-exponential), "kinked" (Matérn 3/2) or "rough" (Brownian).
    """

    texture: str
    knee: float
    length: float = 1.0
    wiggle: float = 0.5
    steepness: float = 1
    jitter: float = 0.0

    def build(self) -> Kernel:
        if self.texture == "rough":
            return Trending(Brownian(), self)
        base = RBFKernel() if self.texture == "smooth" else MaternKernel(nu=1.5)
        return Trending(Pinned(with_length(base, self.length)), self)
