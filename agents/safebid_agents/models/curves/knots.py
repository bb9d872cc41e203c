"""Each subcampaign's own weights: the values of its curve at some bids, and of its drift on some days.

An observation between two knots is interpolated linearly. So the model is the exact Gaussian process while a
subcampaign has no more distinct bids than knots, and its cost stays linear in the days after that.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from safebid_agents.days import Days
from safebid_gym.internal.checks import Floats

BID_KNOTS = 10
KNOT_AGES = np.array([0.0, 7.0, 24.0, np.inf])  # in days


class Knots(NamedTuple):
    x: Tensor  # (N, knots), increasing
    days: Tensor  # increasing

    def features(self, x: Tensor, days: Days) -> Tensor:
        """For the bids `x` (N, T) of these days: shape (N, T, knots of both kinds)."""
        drift = _interpolation(self.days, torch.tensor(days.numbers - (days.lengths - 1) / 2))
        return torch.cat([_interpolation(self.x, x), drift.expand(len(x), -1, -1)], -1)


def knots_of(x: Floats, days: Days) -> Knots:
    """Knots at the bids `x` (N, T) that were played. Those played often or lately are the last to be dropped."""
    importance = 1 + 3 * 0.8**days.ages
    rows = [_thinned(own[ran], importance[ran]) for own, ran in zip(x, days.bids.T > 0, strict=True)]
    width = max(2, *map(len, rows))
    # A short row is filled up with knots above all of its bids, which no observation touches.
    table = [np.append(own, own.max(initial=0.0) + 1 + np.arange(width - len(own))) for own in rows]
    times = np.maximum(days.numbers[-1] - KNOT_AGES, days.numbers[0] - days.lengths[0])
    return Knots(torch.tensor(np.array(table)), torch.tensor(np.unique(times)))


def _thinned(x: Floats, importance: Floats) -> Floats:
    knots, index = np.unique(x, return_inverse=True)
    knots, use = knots.tolist(), np.bincount(index, importance).tolist()
    while len(knots) > BID_KNOTS:
        # Interpolating a knot from its neighbours loses about the variance of a Brownian bridge between them.
        triples = zip(knots, knots[1:], knots[2:], use[1:], strict=False)
        losses = [uses * (middle - low) * (high - middle) / (high - low) for low, middle, high, uses in triples]
        drop = 1 + losses.index(min(losses))
        nearer = drop + 1 if knots[drop + 1] - knots[drop] < knots[drop] - knots[drop - 1] else drop - 1
        use[nearer] += use[drop] / 2
        del knots[drop], use[drop]
    return np.array(knots)


def _interpolation(knots: Tensor, points: Tensor) -> Tensor:
    """The weights (..., points, knots) that interpolate linearly between the knots, and are constant beyond them."""
    share = ((points[..., None] - knots[..., None, :-1]) / knots.diff()[..., None, :]).clamp(0, 1)
    return pad(share, (1, 0), value=1.0) - pad(share, (0, 1))
