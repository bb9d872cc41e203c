"""GPyTorch kernels over bids, scaled so that a subcampaign's top bid is 1."""

import copy
import math
from dataclasses import dataclass
from typing import Any, Protocol

import torch
from gpytorch.kernels import InducingPointKernel, Kernel, RBFKernel
from torch import Tensor

from safebid_agents.models.torch_state import own_torch_state
from safebid_gym import SafeBidError


class KernelRecipe(Protocol):
    """A hashable description of a kernel, by which its tables are shared between agents."""

    def build(self) -> Kernel: ...

    def __hash__(self) -> int: ...


class Pinned(Kernel):
    """`base`, conditioned on the curve being exactly 0 at a bid of 0."""

    def __init__(self, base: Kernel) -> None:
        super().__init__(batch_shape=base.batch_shape)
        self.base = base

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        zero = torch.zeros_like(x1[..., :1, :])
        left, right = self.base.forward(x1, zero), self.base.forward(zero, x2)
        at_zero = self.base.forward(zero, zero)
        left = left / torch.where(at_zero > 0, at_zero, 1.0)  # a kernel that is 0 there is pinned already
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


class _Dense(Kernel):
    """`scale` × a user's kernel, called GPyTorch's usual way, whatever kind of operator it returns."""

    def __init__(self, base: Kernel, scale: float = 1.0) -> None:
        super().__init__()
        self.base, self.scale = base, scale

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        return self.scale * self.base(x1, x2, diag=diag).to_dense()


class Given:
    """A user's kernel with its hyperparameters as they are, `Pinned` to 0 and scaled to a largest variance of 1."""

    @own_torch_state()
    def __init__(self, kernel: Any) -> None:
        if not isinstance(kernel, Kernel):
            raise SafeBidError(f"kernel must be a GPyTorch kernel, such as MaternKernel(nu=1.5); got {kernel!r}")
        name = type(kernel).__name__
        if kernel.batch_shape:
            raise SafeBidError(f"the kernel {name} must have no batch_shape; it serves every subcampaign")
        if any(isinstance(part, InducingPointKernel) for part in kernel.modules()):
            raise SafeBidError(
                "an InducingPointKernel belongs to one model's likelihood and training points, and kernel= serves many "
                "small exact GPs; pass its base_kernel, or use it in a GPyTorchModel of your own"
            )
        self.kernel = _Dense(copy.deepcopy(kernel).double())
        bids = torch.linspace(0, 1, 33, dtype=torch.float64)[:, None]
        try:
            with torch.no_grad():
                largest = float(self.build().forward(bids, bids).diagonal().max())
        except (RuntimeError, IndexError, ValueError) as error:
            raise SafeBidError(f"the kernel {name} must take one input, the bid: {error}") from error
        if not 1e-12 < largest < math.inf:
            raise SafeBidError(
                f"the kernel {name} must let the curve vary with the bid, and gives a variance of {largest}"
            )
        self.kernel.scale = 1 / largest

    def build(self) -> Kernel:
        return Pinned(self.kernel)


def given_kernels(kernel: Any) -> tuple[Given, ...]:
    """The kernels in the option `kernel=`, which may be None, one kernel, or a list of them."""
    if kernel is None:
        return ()
    return tuple(map(Given, kernel if isinstance(kernel, list | tuple) and kernel else [kernel]))
