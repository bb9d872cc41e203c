"""The model's forecast at every bid of some grids, as tables that can be summed over subcampaigns.

A step ranks many thousands of changes, and needs the totals' errors after each. The model's hundreds of shared errors
are too many for that, so the tables keep the few mixes of them that move the account's totals. What the advice says of
its own bids comes from the model itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from safebid_advice.forecasting.learner import Learner
from safebid_agents.beliefs import LARGEST_LOG, REVENUE, TAILS
from safebid_agents.models.money import BIDS_AT_ONCE
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.parts import in_parts

WIDTH_95 = float(stdtrit(TAILS, 0.975))  # in standard deviations


@dataclass(frozen=True)
class GridForecast:
    """Each table ends in the axes (subcampaigns, bids). `mean` and `shared` have revenue and spend before those."""

    campaign: Campaign  # for its grids
    mean: Floats
    own: Floats  # the variance of the revenue, that of the spend, and their covariance, without the shared errors
    shared: Floats  # how far each of some independent standard normals moves each cell
    allowed: NDArray[np.bool_]  # whether a bid may be chosen
    width: float  # how many standard deviations certified bids keep from each limit
    others: Floats  # the revenue and spend outside the subcampaigns

    def revenue(self, action: Ints) -> float:
        return float(total(self.mean[REVENUE], action))

    def band(self, curve: int) -> tuple[Floats, Floats]:
        """The ends of the 95% interval of the revenue, or of the spend, at each bid."""
        mean = self.mean[curve]
        variance = np.log1p((self.own[curve] + (self.shared[:, curve] ** 2).sum(axis=0)) / mean.clip(1e-100) ** 2)
        low, high = (np.exp(sign * WIDTH_95 * np.sqrt(variance) - variance / 2) for sign in (-1, 1))
        return mean * low, mean * np.maximum(high, 1.0)


def forecast_of(learner: Learner, grids: Sequence[Floats], typical: Floats, risk: float) -> GridForecast:
    """The shared errors are exact for the totals of each row of `typical` bids."""
    campaign = learner.model.campaign.replace(bids=grids, names=learner.account.names)
    cells = learner.cells(typical.T)
    mixes = np.linalg.qr(np.einsum("npi,npis->spi", cells.mean, cells.shared).reshape(-1, 2 * len(typical))).Q

    count, width = campaign.bid_table.shape
    mean, own, shared = (np.empty((*first, count, width)) for first in ((2,), (3,), (mixes.shape[1], 2)))
    for part in in_parts(width, count, BIDS_AT_ONCE):
        cells = learner.cells(campaign.bid_table[:, part])
        kept = cells.shared @ mixes
        # The other shared errors cancel in those totals, as a subcampaign's own do.
        of_logs = cells.own + cells.shared @ cells.shared.mT - kept @ kept.mT
        covariance = cells.mean[..., None] * cells.mean[..., None, :] * np.expm1(of_logs.clip(max=LARGEST_LOG))
        mean[..., part] = np.moveaxis(cells.mean, -1, 0)
        own[..., part] = covariance[..., 0, 0].clip(0), covariance[..., 1, 1].clip(0), covariance[..., 0, 1]
        shared[..., part] = (cells.mean[..., None] * kept).transpose(3, 2, 0, 1)
    allowed = np.arange(width) < campaign.grid_sizes[:, None]
    return GridForecast(campaign, mean, own, shared, allowed, -float(stdtrit(TAILS, min(risk, 0.5))), learner.others)


def total(tables: NDArray, action: Ints) -> Floats:
    """The tables' entries at `action`, summed over the subcampaigns."""
    return tables[..., np.arange(len(action)), action].sum(axis=-1)
