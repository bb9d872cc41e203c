"""A model of the user's, under the rule of `gcb-auto`."""

from functools import cached_property

import numpy as np
import torch

from safebid_agents.beliefs import TINY
from safebid_agents.models.curves.model import CurveModel
from safebid_agents.models.money import LogCurves, MoneyModel
from safebid_agents.posterior import Model, Posterior, posterior_of
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import Observation


class OwnModel(MoneyModel):
    """Takes each cell of a `Posterior` as log-normal, with its mean and standard deviation.

    A `Posterior` has no correlations. So each curve moves as a whole, and independently of the others.
    """

    def __init__(self, campaign: Campaign, model: Model) -> None:
        super().__init__(campaign)
        object.__setattr__(self, "_model", model)  # not as a submodule, whose buffers would pass for ours

    def update(self, observation: Observation) -> None:
        self._model.update(observation)
        super().update(observation)

    def forget(self, factor: float) -> None:
        self._model.forget(factor)
        super().forget(factor)

    def posterior(self) -> Posterior:
        return posterior_of(self._model, self.campaign)

    def _fit_curves(self) -> None:
        posterior = self.posterior()
        tables = _tables(posterior)
        # A prior whose mean is 0 gives no reason ever to try a subcampaign. Until one has run, it gets our prior.
        is_blank = ~self.days.bids.any(axis=0) & ~posterior.spend.any(axis=1)
        if is_blank.any():
            tables[:, :, is_blank] = self._prior[:, :, is_blank]
        mean, sd = tables
        # An amount cannot be negative. If its normal distribution has a mean of 0, it has one of 0.4 sd.
        mean = np.maximum(mean, 0.4 * sd).clip(TINY)
        variance = np.log1p((sd / mean) ** 2)
        self._logs = np.array([np.log(mean) - variance / 2, np.sqrt(variance)])

    @cached_property
    def _prior(self) -> Floats:
        return _tables(CurveModel(self.campaign).posterior())

    def _log_curves(self, among: Ints) -> LogCurves:
        mean, sd = torch.tensor(np.take_along_axis(self._logs, among[None, None], -1)).transpose(1, 2).flatten(2)
        curve = torch.arange(2).repeat_interleave(among.shape[1])
        own = sd[:, :, None] * sd[:, None] * (curve[:, None] == curve)
        return LogCurves(mean, own, sd.new_zeros(*sd.shape, 1), sd.new_zeros(1, 1))


def _tables(posterior: Posterior) -> Floats:
    """Shape (mean and sd, clicks and spend, subcampaigns, bids)."""
    return np.array([[posterior.clicks, posterior.spend], [posterior.clicks_sd, posterior.spend_sd]], float)
