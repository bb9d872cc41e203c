"""A market given as tables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Market
from safebid_gym.markets.days import MOST_DAYS, normal_quantiles


class TableMarket(Market):
    """A market given as tables of expected clicks and spend, which are seen with Gaussian noise.

    The noise is not clipped, so that observations stay unbiased. A small value may thus be seen as a negative one.

    Args:
        clicks: a row per subcampaign, with a value for each bid of its grid. None is negative, and a bid of 0 has 0.
        spend: a table of the same shape.
        click_noise: the standard deviation of a day's clicks: one number, or one per subcampaign.
        spend_noise: that of a day's spend.
    """

    def __init__(self, clicks: Any, spend: Any, click_noise: ArrayLike = 1.0, spend_noise: ArrayLike = 1.0) -> None:
        click_table, self._sizes = checks.amounts_table("clicks", clicks)
        spend_table, spend_sizes = checks.amounts_table("spend", spend)
        checks.same_shape("clicks", self._sizes, "spend", spend_sizes)
        self.n_subcampaigns = len(self._sizes)
        self.click_noise = checks.per_subcampaign("click_noise", click_noise, self.n_subcampaigns)
        self.spend_noise = checks.per_subcampaign("spend_noise", spend_noise, self.n_subcampaigns)
        self._tables = checks.frozen(np.array([click_table, spend_table]))

    @property
    def clicks(self) -> tuple[Floats, ...]:
        return self._rows(0)

    @property
    def spend(self) -> tuple[Floats, ...]:
        return self._rows(1)

    def _rows(self, which: int) -> tuple[Floats, ...]:
        return tuple(row[:size] for row, size in zip(self._tables[which], self._sizes, strict=True))

    def expected(self, campaign: Campaign, day: int) -> Floats:
        return self._tables

    def possible_days(
        self, rng: np.random.Generator, campaign: Campaign, action: Ints, day: int, outcomes: Floats
    ) -> Floats:
        # The noise in the clicks is independent of that in the spend, so a cap leaves it out of the average.
        spend_sd = np.linalg.norm(self.spend_noise * (campaign.bids_of(action) > 0))
        return outcomes.sum(axis=1, keepdims=True) + np.outer([0.0, spend_sd], normal_quantiles(MOST_DAYS))

    def check(self, campaign: Campaign) -> None:
        checks.same_shape("the market's tables", self._sizes, "the bid grids", campaign.grid_sizes)
        super().check(campaign)
        paused = campaign.bid_table[:, :1] == 0
        for name, table in zip(("clicks", "spend"), self._tables, strict=True):
            checks.refuse_cells(name, paused & (table[:, :1] != 0), "must be 0, since a bid of 0 pauses")


def noise_at(curves: Floats, snr_db: ArrayLike) -> Floats:
    """The noise of the paper's Experiment 4: each curve's root mean square, less `snr_db` decibels."""
    return np.sqrt((curves**2).mean(axis=-1)) * 10 ** (-np.asarray(snr_db, dtype=float) / 20)
