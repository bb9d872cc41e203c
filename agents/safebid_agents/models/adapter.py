"""Any GPyTorch model as a SafeBid model."""

import math
from collections import deque
from typing import Any

import numpy as np
import torch

from safebid_agents.models.torch_state import own_torch_state
from safebid_agents.observations import Day, read_day
from safebid_agents.posterior import Posterior
from safebid_agents.tables import bid_shares
from safebid_gym import Campaign, SafeBidError
from safebid_gym.budgets import spend_scale
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation

LEAST_WEIGHT = 0.25  # a GPyTorch model cannot weigh days, so it keeps those of the last two half-lives
# GPyTorch builds the covariances between all points that it predicts, so a long grid is taken in parts.
BIDS_AT_ONCE = 256


class KeptDays:
    """The days as GPyTorch's models want them: inputs in [0, 1], and targets near 1."""

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self._days: deque[Day] = deque()
        self._weights = np.empty(0)

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is not None:
            self._days.append(day)
            self._weights = np.append(self._weights, 1.0)

    def forget(self, factor: float) -> None:
        self._weights = self._weights * factor
        while len(self._weights) and self._weights[0] < LEAST_WEIGHT:
            self._days.popleft()
            self._weights = self._weights[1:]

    def _training_data(self) -> tuple[Floats, Floats, Floats]:
        """Bids' shares (subcampaigns, days), targets (2, subcampaigns, days), and their units (2, subcampaigns).

        The first day is the one that every advertiser knows: a pause, which brings nothing.
        """
        campaign, tops = self.campaign, self.campaign.bid_table[:, -1]
        pause = np.zeros((3, campaign.n_subcampaigns))
        days = np.stack([pause, *([day.bids, day.clicks, day.spend] for day in self._days)], axis=-1)
        # Until a curve shows its size, spend is guessed at an even share of the budget, and clicks at what that buys.
        largest = np.abs(days[1:]).max(axis=-1)
        even_share = np.full_like(tops, spend_scale(campaign, largest[1].sum()) / campaign.n_subcampaigns)
        units = np.where(largest > 0, largest, [ratio(even_share, tops, if_empty=1.0), even_share])
        return ratio(days[0], tops[:, None]), days[1:] / units[..., None], units


class GPyTorchModel(KeptDays):
    """The base class for a GPyTorch or BoTorch model of your own. Subclass it, write `fit`, and pass it as `model=`.

    Each day `fit` is called for each subcampaign's clicks, and for its spend. This class then predicts on the bid grid
    with exact solves, and scales the answer back. Whatever the model draws from torch comes from the agent's seed, so
    its runs repeat. Under `memory=`, a day is dropped once it counts under a quarter.

    Args:
        campaign: passed by the agent.
    """

    def fit(self, x: torch.Tensor, y: torch.Tensor) -> Any:
        """A GPyTorch or BoTorch model, exact or variational, trained on these data.

        Args:
            x: shape (n, 1), float64: bids as shares of the top bid. The first is 0.
            y: shape (n,), float64: what they brought, scaled so that the largest is 1. The first is 0.
        """
        raise NotImplementedError(f"{type(self).__name__} must define fit(x, y)")

    def posterior(self) -> Posterior:
        shares, targets, units = self._training_data()
        grids = bid_shares(self.campaign)
        mean, sd = np.zeros((2, 2, *grids.shape))
        for curve, j in np.ndindex(units.shape):
            played = shares[j] > 0
            played[0] = True
            mean[curve, j], sd[curve, j] = self._predict(shares[j, played], targets[curve, j, played], grids[j])
        mean, sd = mean * units[..., None], sd * units[..., None]
        return Posterior(mean[0], sd[0], mean[1], sd[1])

    def _predict(self, x: Floats, y: Floats, grid: Floats) -> tuple[Floats, Floats]:
        if len(x) == 1:  # never played, so there is nothing to fit
            return np.zeros_like(grid), np.ones_like(grid)
        with own_torch_state(torch.get_default_dtype()):  # the user's code may count on the type that they set
            gp = self.fit(torch.tensor(x)[:, None], torch.tensor(y))
            if not isinstance(gp, torch.nn.Module):
                raise SafeBidError(f"{type(self).__name__}.fit must return a GPyTorch model, got {type(gp).__name__}")
            gp.double().eval()
            parts = np.array_split(grid, math.ceil(len(grid) / BIDS_AT_ONCE))
            mean, sd = np.hstack([self._moments(gp, part) for part in parts])
        return mean, sd

    def _moments(self, gp: torch.nn.Module, grid: Floats) -> tuple[Floats, Floats]:
        with torch.no_grad():
            # BoTorch's `posterior` undoes the model's own scaling of the targets.
            belief = getattr(gp, "posterior", gp)(torch.tensor(grid)[:, None])
            mean, variance = belief.mean.numpy(), belief.variance.numpy()
        if mean.size > grid.size and np.squeeze(mean).shape[-1] == grid.size:
            # An ensemble has a row for each member. Where they disagree, that adds to the variance.
            means = mean.reshape(-1, grid.size)
            mean, variance = means.mean(axis=0), variance.reshape(means.shape).mean(axis=0) + means.var(axis=0)
        if mean.size != grid.size:
            raise SafeBidError(
                f"the model of {type(self).__name__}.fit predicts shape {mean.shape} for {len(grid)} bids"
            )
        return mean.ravel(), np.sqrt(variance.ravel())
