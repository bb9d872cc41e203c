"""Variances that are learned from the data."""

import gpytorch
from torch import Tensor

LARGEST_STEP = 4.0  # as a factor; the fixed point is only trusted near where it was linearised


class Amplitudes(gpytorch.Module):
    """The variances of some terms of a Gaussian model, each under a log-normal prior on its standard deviation.

    Args:
        sd: the priors' medians.
        spread: the standard deviation of their logarithms: one number, or a tensor that broadcasts with `sd`.
    """

    variance: Tensor

    def __init__(self, sd: Tensor, spread: Tensor | float) -> None:
        super().__init__()
        self.register_buffer("variance", sd**2)
        self._median, self._spread = sd**2, spread

    def learn(self, explained: Tensor, determined: Tensor) -> None:
        """One step of MacKay's fixed point, toward the most probable variances.

        Take a term with the covariance K, in a model whose data y have the covariance C. Then `explained` is
        yᵀ C⁻¹ K C⁻¹ y, and `determined` is tr(C⁻¹ K). Their difference is the slope of the log evidence in log sd.
        """
        pull = (self.variance / self._median).log() / (2 * self._spread**2)
        curvature = 0.5 / self._spread**2
        rise = explained.clamp(min=0) + curvature + (-pull).clamp(min=0)
        fall = determined.clamp(min=0) + curvature + pull.clamp(min=0)
        self.variance = self.variance * (rise / fall).clamp(1 / LARGEST_STEP, LARGEST_STEP)
