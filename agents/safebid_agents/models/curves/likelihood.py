"""Expectation propagation (EP): it replaces each observation by a Gaussian one of a logarithm, called its site.

A cell, which is one subcampaign on one row of days, has several channels, such as its clicks and its price. Each
observes a sum of the model's outputs. A site is refined by taking it out of the posterior, which leaves the cavity,
and giving it the effect that the true likelihood has on that cavity. So a day without a click, or one that is lost
in its noise, only bounds a curve from above.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import gpytorch
import numpy as np
import torch
from torch import Tensor

from safebid_agents.days import Days
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.parts import in_parts

CLICKS, SPEND, IMPRESSIONS = range(3)
UNSEEN = 1e9  # the variance of what was not observed
LEAST_VARIANCE = 1e-5  # keeps the algebra well conditioned in a market without noise
LEAST_CLICKS = 0.01  # the least part of a click that a spend can stand for
LEAST_CURVATURE = 0.15  # of the Fisher information. EP may ask for a negative precision, which a site cannot have
NODES = torch.linspace(-4.75, 4.75, 20, dtype=torch.float64)  # of the quadrature, in standard deviations


class Seen(NamedTuple):
    """The tables of `Days` as tensors."""

    amounts: Tensor  # (N, T, 3): a day's clicks, spend and impressions; 0 where unknown
    known: Tensor  # the same shape
    exposure: Tensor  # (T, 1): the number of days that each row counts for
    has_impressions: bool

    def on(self, rows: slice) -> "Seen":
        return Seen(self.amounts[:, rows], self.known[:, rows], self.exposure[rows], self.has_impressions)


class Observed(NamedTuple):
    """The Gaussian stand-in for each cell."""

    value: Tensor  # (N, T, channels)
    precision: Tensor  # (N, T, channels, channels)


class Tilted(NamedTuple):
    """Of the cavity times the true likelihood."""

    mean: Tensor  # (N, T, sites), of the logarithm
    variance: Tensor
    for_noise: Tensor  # (N, T, sites, 2): the expectations from which the size of the noise is learned


def seen_in(days: Days) -> Seen:
    amounts = np.stack([days.clicks, days.spend, days.impressions]).T
    known = np.isfinite(amounts) & ((days.bids > 0).T & ~days.outages)[..., None]
    exposure = (days.exposure * days.weights).clip(1e-6)[:, None]
    amounts = np.where(known, amounts, 0.0)
    # A spend that is next to nothing counts as none. Its exact log, however low, would bend the whole curve.
    amounts[..., SPEND] *= (amounts[..., CLICKS] != 0) | (abs(amounts[..., SPEND]) > LEAST_CLICKS * days.bids.T)
    if days.buys_nothing:
        # Zeros alone bound the clicks only at the bids tried, and would leave a hope for far higher ones.
        amounts[..., CLICKS] = LEAST_CLICKS * (amounts[..., SPEND] > 0)
    has_impressions = bool(amounts[..., IMPRESSIONS].any())
    return Seen(torch.tensor(amounts), torch.tensor(known), torch.tensor(exposure), has_impressions)


def log_bias(variance: Tensor) -> Tensor:
    """How far the mean of a noisy amount's log lies under the log of its mean, given the variance of that log.

    It is bounded, since a large shift would itself raise the variance that is learned next.
    """
    return variance.clamp(max=1) / 2


class Likelihood(gpytorch.Module, ABC):
    """The first channels have sites. Any others are Gaussian as they are."""

    value: Tensor  # (N, T, sites)
    variance: Tensor

    def __init__(self, subcampaigns: int) -> None:
        super().__init__()
        for name in ("value", "variance"):
            self.register_buffer(name, NODES.new_zeros(subcampaigns, 0, 0))

    def move_on(self, seen: Seen, dropped: int, new: int) -> None:
        """Follow the window of days. All sites start afresh if they are not those of the last window."""
        value, variance = self._first_sites(seen)
        kept = value.shape[1] - new
        if self.value[:, dropped:].shape == value[:, :kept].shape:
            value[:, :kept], variance[:, :kept] = self.value[:, dropped:], self.variance[:, dropped:]
        self.value, self.variance = value, variance

    def learn(self, seen: Seen, observed: Observed, mean: Tensor, covariance: Tensor) -> None:
        """Refine the sites and the size of the noise, given each cell's posterior `mean` and `covariance`."""
        sites, precision = self.value.shape[-1], observed.precision
        alpha = (precision * (observed.value - mean)[..., None, :]).sum(-1)
        inverse = precision - precision @ covariance @ precision
        # The leave-one-out formulas of a Gaussian process give the cavity.
        diagonal, known = inverse.diagonal(dim1=-2, dim2=-1)[..., :sites], self._known(seen)
        cavity_variance = torch.where(known, (1 / diagonal - self.variance).clamp(LEAST_VARIANCE, 25), 1.0)
        cavity_mean = torch.where(known, self.value - alpha[..., :sites] / diagonal, 0.0).clamp(-80, 80)

        count, rows, _ = known.shape
        parts = [self._tilted(seen.on(at), cavity_mean[:, at], cavity_variance[:, at]) for at in in_parts(rows, count)]
        tilted = Tilted(*(torch.cat(tables, 1) for tables in zip(*parts, strict=True)))
        least = LEAST_CURVATURE * self._fisher(seen, tilted.mean.exp())
        self.variance = 1 / (1 / tilted.variance - 1 / cavity_variance).maximum(least).clamp(1e-6, 1 / LEAST_VARIANCE)
        self.value = tilted.mean + (tilted.mean - cavity_mean) * self.variance / cavity_variance
        self._learn_noise(seen, tilted.for_noise, alpha, inverse)

    def _tilted(self, seen: Seen, cavity_mean: Tensor, cavity_variance: Tensor) -> Tilted:
        # The nodes go where the cavity and the likelihood's peak, if it has one, put the mass.
        peak, sharpness = self._peak(seen)
        node_sd = (1 / cavity_variance + sharpness).rsqrt()
        centre = node_sd**2 * (cavity_mean / cavity_variance + sharpness * peak)
        logs = centre[..., None] + node_sd[..., None] * NODES
        means = logs.exp()
        log_cavity = (logs - cavity_mean[..., None]) ** 2 / (-2 * cavity_variance[..., None])
        weights = (self._log_likelihood(seen, logs, means) + log_cavity).softmax(-1)
        shift = weights @ NODES
        variance = node_sd**2 * (weights @ NODES**2 - shift**2).clamp(min=0.05)
        return Tilted(centre + node_sd * shift, variance, torch.stack(self._for_noise(seen, means, weights), -1))

    @abstractmethod
    def channels(self, seen: Seen) -> Tensor:
        """Each channel as a sum of the logs of clicks, spend and, if any are known, impressions."""

    @abstractmethod
    def observed(self, seen: Seen) -> Observed: ...

    @abstractmethod
    def noise(self, clicks: Floats, spend: Floats) -> Floats:
        """For cells (..., N) with these means: a day's variance of clicks, covariance, and variance of spend."""

    @abstractmethod
    def _known(self, seen: Seen) -> Tensor: ...

    @abstractmethod
    def _first_sites(self, seen: Seen) -> tuple[Tensor, Tensor]:
        """A value and a variance for each site, from its observation alone."""

    @abstractmethod
    def _peak(self, seen: Seen) -> tuple[Tensor, Tensor]:
        """Where each likelihood peaks, and a precision a little under that of its peak. It is 0 without a clear one."""

    @abstractmethod
    def _log_likelihood(self, seen: Seen, logs: Tensor, means: Tensor) -> Tensor: ...

    @abstractmethod
    def _fisher(self, seen: Seen, means: Tensor) -> Tensor: ...

    @abstractmethod
    def _for_noise(self, seen: Seen, means: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        """From the expected amount at each node of the quadrature, and its weight. Each is (N, T, sites, nodes)."""

    @abstractmethod
    def _learn_noise(self, seen: Seen, for_noise: Tensor, alpha: Tensor, inverse: Tensor) -> None:
        """`alpha` and `inverse` are each cell's part of C⁻¹ y and C⁻¹, as in `Amplitudes`."""
