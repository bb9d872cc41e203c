"""Standard normal noise for clicks and spend, drawn many days at a time: one call per env and day would be slow."""

from collections.abc import Sequence

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats

BLOCK = 300  # subcampaign-days drawn at once, per env


class Noise:
    def __init__(self, campaign: Campaign, batch: tuple[int, ...]) -> None:
        count = campaign.n_subcampaigns
        self._days = max(1, min(campaign.days, BLOCK // count))
        rows = np.arange(int(np.prod(batch)) * self._days * 2).reshape(*batch, self._days, 2)
        self._spent = True
        self._draws = np.empty((rows.size, count))  # by env, then day, then curve
        self._rows = np.moveaxis(rows, (-2, -1), (0, 1)).copy()  # (days, 2, *batch)

    def discard(self) -> None:
        """Drop what was drawn ahead, so that new generators count from the next day on."""
        self._spent = True

    def on(self, day: int, rngs: Sequence[np.random.Generator]) -> Floats:
        """Shape (2, *batch, subcampaigns). The days must come in order, from 0."""
        row = day % self._days
        if row == 0 or self._spent:
            self._spent = False
            for rng, out in zip(rngs, self._draws.reshape(len(rngs), -1), strict=True):
                rng.standard_normal(out=out)
        return self._draws.take(self._rows[row], axis=0)
