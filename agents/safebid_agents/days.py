"""The days that a model has seen, as tables."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from safebid_agents.observations import Day
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

SURE_CLICKS = 8.0  # where so many clicks were to be expected, a day without any is not bad luck
OUTAGE_DAYS = 3  # an outage that still lasts after so many days is taken for a change of the market


@dataclass(frozen=True, eq=False)
class Days:
    """A row per observation, oldest first. A row stands for `lengths` days, the last of which is day `numbers`.

    The tables are (rows, subcampaigns). They hold the amounts of one whole day, and NaN where nothing was reported.
    """

    numbers: Floats
    lengths: Floats
    served: Floats  # the share of the day before the ads stopped
    days_left: Floats  # in the period, after that day
    weights: Floats  # 1 for a new row; less once it has been partly forgotten
    bids: Floats
    clicks: Floats
    spend: Floats
    impressions: Floats
    conversions: Floats
    revenue: Floats

    @classmethod
    def none(cls, subcampaigns: int) -> Self:
        return cls(*np.empty((5, 0)), *np.empty((6, 0, subcampaigns)))

    def __len__(self) -> int:
        return len(self.numbers)

    def after(self, day: Day) -> Self:
        """A copy with one more row. If its number does not come after the last one's, it is taken as the next."""
        number = max(day["day"].max(), self.numbers.max(initial=-np.inf) + day.length)
        row = dict(day, numbers=number, lengths=day.length, served=day.served, days_left=day.days_left, weights=1.0)
        missing = np.full_like(day.bids, np.nan)
        return type(self)(*(np.concatenate([table, [row.get(name, missing)]]) for name, table in self._tables()))

    def recent(self, days: float) -> Self:
        """The rows that ended less than so many days before the last one did."""
        first = np.count_nonzero(self.ages >= days)
        return type(self)(*(table[first:] for _, table in self._tables()))

    def since_priced_out(self) -> Self:
        """The rows since bids that had won many clicks last stopped winning any. Earlier ones are of another market."""
        clicks, level = self.clicks.sum(axis=1), self.bids.sum(axis=1)
        wins_nothing = ~self.clicks.any(axis=1) & ~self.outages
        for last in np.flatnonzero((clicks[:-1] >= SURE_CLICKS) & wins_nothing[1:])[::-1]:
            after = slice(last + 1, last + 2 + OUTAGE_DAYS)
            if np.count_nonzero(wins_nothing[after] & (level[after] >= 0.9 * level[last])) > OUTAGE_DAYS:
                return self.recent(self.ages[last])
        return self

    def faded(self, factor: float) -> Self:
        return replace(self, weights=self.weights * factor)

    @property
    def ages(self) -> Floats:
        return self.numbers[-1:] - self.numbers

    @property
    def exposure(self) -> Floats:
        """For how many days the ads of each row really ran."""
        return self.lengths * self.served

    @property
    def idle(self) -> float:
        """For how many days all subcampaigns have been paused. It is infinite if none has ever run."""
        return float(self.ages[self.bids.any(axis=1)].min(initial=np.inf))

    @property
    def buys_nothing(self) -> bool:
        """Whether there has never been a click, although the spend would have bought many at the price of the bids."""
        return bool(not self.clicks.any() and ratio(self.spend, self.bids).sum() >= SURE_CLICKS)

    @property
    def first_bids(self) -> Floats:
        """Each subcampaign's earliest bid above 0, or 0 if it has never run."""
        return _first_positive(self.bids)

    @property
    def last_bids(self) -> Floats:
        """Each subcampaign's latest bid above 0, or 0 if it has never run."""
        return _first_positive(self.bids[::-1])

    @cached_property
    def outages(self) -> NDArray[np.bool_]:
        """The rows without any click on which the ads or their tracking were down. They say nothing of the market.

        Such a row has a spend that would have bought many clicks, or it has bids that won many on the working days
        just before and after it. While no working day has followed yet, that counts for `OUTAGE_DAYS` only.
        """
        clicks, spend, level = self.clicks.sum(axis=1), self.spend.sum(axis=1), self.bids.sum(axis=1)
        silent = ~self.clicks.any(axis=1)
        working = np.flatnonzero(~silent)
        if not len(working):
            return (spend > 0) & (len(self) <= OUTAGE_DAYS) & self.buys_nothing
        untracked = spend * ratio(clicks.sum(), spend[working].sum()) >= SURE_CLICKS
        place = working.searchsorted(np.arange(len(self)))
        neighbours = working[[(place - 1).clip(0), place.clip(max=len(working) - 1)]]
        should_have_won = ((clicks[neighbours] >= SURE_CLICKS) & (level >= 0.9 * level[neighbours])).all(axis=0)
        is_short = (place < len(working)) | (self.ages[working[-1]] <= OUTAGE_DAYS)
        return silent & (untracked | (should_have_won & is_short))

    def _tables(self) -> list[tuple[str, Floats]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]


def _first_positive(table: Floats) -> Floats:
    table = np.vstack([table, np.zeros(table.shape[1])])
    return table[(table > 0).argmax(axis=0), np.arange(table.shape[1])]
