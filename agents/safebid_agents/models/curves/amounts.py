"""The likelihood where clicks are not counted, as in the paper's markets."""

import numpy as np
import torch
from torch import Tensor

from safebid_agents.models.amplitudes import Amplitudes
from safebid_agents.models.curves.likelihood import (
    CLICKS,
    LEAST_VARIANCE,
    NODES,
    SPEND,
    UNSEEN,
    Likelihood,
    Observed,
    Seen,
    log_bias,
)
from safebid_agents.models.settings import ModelSettings
from safebid_gym.internal.checks import Floats

DIRECTIONS = NODES.new_tensor([[1, 1], [0, 1]])  # of the day's two factors: on clicks and spend alike, and on spend
CLEAR = 3.0  # an amount is told from its noise at so many standard deviations
POOLED_DAYS = 2.0  # each subcampaign's noise is shrunk toward that of all, as if by so many more days


class Amounts(Likelihood):
    """Clicks and spend have additive Gaussian noise, whose size each subcampaign learns, and two log-normal factors."""

    additive: Tensor  # (N, 2): its variances in clicks and in spend

    def __init__(self, subcampaigns: int, settings: ModelSettings) -> None:
        super().__init__(subcampaigns)
        self.amplitudes = Amplitudes(NODES.new_full((2,), settings.day_noise), settings.wide_spread)
        self.register_buffer("additive", NODES.new_zeros(subcampaigns, 2))

    def move_on(self, seen: Seen, dropped: int, new: int) -> None:
        if not self.additive.any():
            self.additive = _first_noise(seen).repeat(len(self.additive), 1)
        super().move_on(seen, dropped, new)

    def channels(self, seen: Seen) -> Tensor:
        return torch.eye(2, dtype=NODES.dtype)

    def observed(self, seen: Seen) -> Observed:
        known = self._known(seen)
        factors = DIRECTIONS.T * self.amplitudes.variance @ DIRECTIONS / seen.exposure[..., None]
        covariance = torch.diag_embed(torch.where(known, self.variance + LEAST_VARIANCE, UNSEEN)) + factors
        a, b, _, d = covariance.flatten(-2).unbind(-1)
        inverse = torch.stack([d, -b, -b, a], -1) / (a * d - b * b)[..., None]
        value = self.value + log_bias(factors.diagonal(dim1=-2, dim2=-1))
        return Observed(value * known, inverse.unflatten(-1, (2, 2)))

    def noise(self, clicks: Floats, spend: Floats) -> Floats:
        # A paused subcampaign's noise counts too, or else pausing most of them would look like a way to learn.
        (of_both, of_price), additive = self.amplitudes.variance.tolist(), self.additive.numpy()
        of_spend = (of_both + of_price) * spend**2 + additive[:, SPEND]
        return np.array([of_both * clicks**2 + additive[:, CLICKS], of_both * clicks * spend, of_spend])

    def _known(self, seen: Seen) -> Tensor:
        return seen.known[..., :2]

    def _variances(self, seen: Seen) -> Tensor:
        return self.additive[:, None] / seen.exposure

    def _first_sites(self, seen: Seen) -> tuple[Tensor, Tensor]:
        # A small amount starts with no weight. Linearised at itself, positive noise would pass for signal.
        peak, sharpness = self._peak(seen)
        return peak, torch.where(2 * sharpness > CLEAR**2, 1 / (2 * sharpness), 1e4)

    def _peak(self, seen: Seen) -> tuple[Tensor, Tensor]:
        sd = self._variances(seen).sqrt()
        amounts = seen.amounts[..., :2].maximum(sd / 2)
        sharpness = (amounts / sd) ** 2 / 2
        return amounts.log(), sharpness * (sharpness > 1)

    def _log_likelihood(self, seen: Seen, logs: Tensor, means: Tensor) -> Tensor:
        return (seen.amounts[..., :2, None] - means) ** 2 / (-2 * self._variances(seen)[..., None])

    def _fisher(self, seen: Seen, means: Tensor) -> Tensor:
        return means**2 / self._variances(seen)

    def _for_noise(self, seen: Seen, means: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and the variance of each expected amount."""
        fitted = (weights * means).sum(-1)
        return fitted, (weights * (means - fitted[..., None]) ** 2).sum(-1)

    def _learn_noise(self, seen: Seen, for_noise: Tensor, alpha: Tensor, inverse: Tensor) -> None:
        factors = self.amplitudes.variance / seen.exposure
        explained = factors * (alpha @ DIRECTIONS.T) ** 2
        determined = factors * ((inverse @ DIRECTIONS.T) * DIRECTIONS.T).sum(-2)
        self.amplitudes.learn(explained.sum((0, 1)), determined.sum((0, 1)))

        # The squared residuals, over the degrees of freedom that the fit has left them.
        known, (fitted, unsure) = self._known(seen), for_noise.unbind(-1)
        freedom = ((1 - unsure / self._variances(seen)).clamp(0.05, 1) * known).sum(1)
        squares = ((seen.amounts[..., :2] - fitted) ** 2 * seen.exposure * known).sum(1)
        pooled = (squares.sum(0) + 0.3 * _first_noise(seen)) / (freedom.sum(0) + 0.3)
        self.additive = (squares + POOLED_DAYS * pooled) / (freedom + POOLED_DAYS)


def _first_noise(seen: Seen) -> Tensor:
    """A guess at the additive variances: half of the first amounts is noise, and all of any negative one."""
    amounts = seen.amounts[..., :2]
    squares = (amounts**2).sum(0) / seen.known[..., :2].sum(0).clamp(min=1)
    first = squares[(squares > 0).byte().argmax(0), [CLICKS, SPEND]]
    negative = (amounts.clamp(max=0) ** 2).sum((0, 1)) / (amounts < 0).sum((0, 1)).clamp(min=1)
    return (first / 4).maximum(negative).clamp(min=1e-30)
