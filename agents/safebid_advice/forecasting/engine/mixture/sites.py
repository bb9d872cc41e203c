"""The days, collapsed to sites. A site is a distinct bid of one subcampaign: repeats of it collapse exactly."""

from typing import Any, NamedTuple

import numpy as np

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_agents.tables import bid_shares
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

KNOTS = np.linspace(0, 1, 512) ** 2  # closer among the low bids, where curves bend most


class Sites(NamedTuple):
    """What was seen at each site, in the order of the subcampaigns. Tables of two rows have clicks, then spend."""

    knots: Floats  # the shares of the top bid at which the kernels are tabulated
    owner: Ints  # (sites,): the subcampaign
    knot: Ints  # (sites,): the index of the knot nearest to the bid
    days: Floats  # (sites,): the days on which the bid was played, each counted by its weight
    means: Floats  # (2, sites)
    scatter: Floats  # (2, sites): summed squared deviations from the means

    def per_subcampaign(self, amounts: Floats, count: int) -> Floats:
        return np.bincount(self.owner, amounts, count).astype(float)


def sites_of(evidence: Evidence) -> Sites:
    campaign = evidence.campaign
    day, subcampaign = np.nonzero((evidence["bids"] > 0) & (evidence.weights[:, None] > 1e-3))
    shares = ratio(evidence["bids"], campaign.bid_table[:, -1])[day, subcampaign]
    knots = _knots(bid_shares(campaign), shares)
    keys, site = np.unique(subcampaign * len(knots) + _nearest_knot(knots, shares), return_inverse=True)
    weights = evidence.weights[day]
    seen = np.array([evidence["clicks"][day, subcampaign], evidence["spend"][day, subcampaign]])
    days = np.bincount(site, weights).astype(float)
    means = np.array([np.bincount(site, weights * row) for row in seen]) / days
    scatter: Any = np.array([np.bincount(site, weights * row**2) for row in seen - means[:, site]])
    return Sites(knots, keys // len(knots), keys % len(knots), days, means, scatter)


def _nearest_knot(knots: Floats, shares: Floats) -> Ints:
    """The index of the knot nearest to each share. It is never the knot at 0, which stands for a pause."""
    nearest = np.searchsorted((knots[1:] + knots[:-1]) / 2, shares)
    return np.maximum(nearest, 1)


def _knots(grids: Floats, played: Floats) -> Floats:
    """The shares of the top bid at which to tabulate the kernels, for all subcampaigns at once.

    They are the grids' own bids if those are few and no others were played, and otherwise `KNOTS`.
    """
    knots = np.union1d(grids.round(13), [0.0, 1.0])  # rounded, so that one grid in two currencies is one grid
    on_grid = np.allclose(knots[_nearest_knot(knots, played)], played)
    return knots if on_grid and len(knots) <= len(KNOTS) else KNOTS
