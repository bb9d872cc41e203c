"""The one store of days, which our agents' models and their rule both read.

The curves are learned from the last `CURVE_DAYS` days, and the values per click from the last `KEPT_DAYS`. A day
without a click, when the other days suggest at least `SURE_CLICKS`, is taken for an outage of the ads or of their
tracking, and is left out.
"""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safebid_agents.observations import Day
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

KEPT_DAYS = 730  # sales can be rare, so learning the values takes this many days
CURVE_DAYS = 156  # older days say little of today's curves
SURE_CLICKS = 8.0  # if this many clicks are expected, a day without any is an outage
CALENDAR_ROWS = {"clicks": 0, "impressions": 0, "spend": 1}  # which row of the calendar's factors applies to each table


class Evidence:
    """The days seen so far, oldest first. Tables are (days, subcampaigns). It never changes: `after` gives the next.

    `memory` is the age in days at which a day counts half.
    """

    def __init__(self, campaign: Campaign, memory: float | None = None) -> None:
        self.campaign = campaign
        self.memory = memory
        self.count = 0  # the number of days seen, including those no longer kept
        self.numbers: Floats = np.empty(0)  # the days' numbers: increasing, with gaps where days are missing
        # Each day's `Decision.status`, or None if the bids played were not the agent's own.
        self.statuses: tuple[str | None, ...] = ()
        self._days: tuple[dict[str, Any], ...] = ()
        self._calendar: Floats | None = None
        self._relevance: Floats | None = None
        self._shift = 0.0
        self._as_seen: dict[str, Any] = {}  # the tables stacked so far. Copies with the same days share this dict
        self._tables: dict[str, Any] = {}  # the tables as this copy reads them

    def after(self, day: Day, status: str | None = None) -> "Evidence":
        """A copy with one more day. If its number does not come after the last one's, it is taken as the next."""
        number = float(day["day"].flat[0]) + self._shift
        skipped = max(self.numbers[-1] + 1 - number, 0.0) if len(self) else 0.0
        later = copy.copy(self)
        later.count += 1
        later.numbers = np.append(self.numbers, number + skipped)
        later.statuses += (status,)
        row: dict[str, Any] = dict(day, served=day.served, days_averaged=day.days_averaged)
        row["action"] = self.campaign.nearest_action(day.bids)
        later._days += (row,)
        later._as_seen = {key: np.vstack([table, row[key]]) for key, table in self._as_seen.items() if key in row}
        later._shift += skipped
        return later.last(KEPT_DAYS)

    def last(self, days: int) -> "Evidence":
        return self._part(slice(-days, None))

    def without_last(self, days: int) -> "Evidence":
        earlier = self._part(slice(-days or None))
        earlier.count -= days
        return earlier

    def on(self, campaign: Campaign) -> "Evidence":
        """The same days, for a campaign with the same subcampaigns and other grids or limits."""
        other = self._part(slice(None))
        other.campaign = campaign
        if not np.array_equal(campaign.bid_table, self.campaign.bid_table):
            other._days = tuple(dict(day, action=campaign.nearest_action(day["bids"])) for day in self._days)
            other._as_seen = {}
        return other

    def without_calendar(self, factors: Floats) -> "Evidence":
        """A copy whose clicks, impressions and spend read as if every day had been an ordinary one.

        `factors` (3, days) are each day's clicks, spend and value per click, as multiples of an ordinary day's.
        """
        other = self._part(slice(None))
        other._calendar = factors
        return other

    def faded(self, relevance: Floats) -> "Evidence":
        """A copy whose days count by their `relevance`: the chance that the market is still as it was on each."""
        other = self._part(slice(None))
        other._relevance = relevance
        return other

    def __len__(self) -> int:
        return len(self._days)

    def has(self, key: str) -> bool:
        return bool(self._days) and all(key in day for day in self._days)

    def __getitem__(self, key: str) -> Any:
        """The table of a key of the observations; or of "action", the index of the nearest bid in each grid."""
        if key not in self._as_seen:
            rows = np.array([day[key] for day in self._days], int if key == "action" else float)
            self._as_seen[key] = rows.reshape(len(self), self.campaign.n_subcampaigns)
        if self._calendar is None or key not in CALENDAR_ROWS:
            return self._as_seen[key]
        if key not in self._tables:
            self._tables[key] = self._as_seen[key] / self._calendar[CALENDAR_ROWS[key], :, None]
        return self._tables[key]

    @property
    def served(self) -> Floats:
        """The share of each day before its ads stopped. The tables have the clicks and spend of whole days."""
        return np.array([day["served"] for day in self._days], float)

    @property
    def days_averaged(self) -> int:
        """The last day's `Day.days_averaged`."""
        return int(self._days[-1]["days_averaged"])

    @property
    def period_lengths(self) -> Floats:
        """For each day, the number of days that its tables are the average of: 1, except in a report of totals."""
        lengths = np.array([day["days_averaged"] for day in self._days], float)
        ends = np.flatnonzero(lengths)
        return lengths[ends[np.searchsorted(ends, np.arange(len(lengths)))]]

    @property
    def selling_clicks(self) -> Floats:
        """The clicks really served, each day's converted to the number that would sell as much on an ordinary day."""
        factors = self.served if self._calendar is None else self.served * self._calendar[0] * self._calendar[2]
        return self["clicks"] * factors[:, None]

    @property
    def last_action(self) -> Ints:
        """The last day's action. Before the first day it is the lowest bid of each grid."""
        return self._days[-1]["action"] if self._days else np.zeros(self.campaign.n_subcampaigns, np.int64)

    @property
    def weights(self) -> Floats:
        """What each day counts for: less with age under a `memory`, and nothing if it was an outage."""
        if "weights" not in self._tables:
            ages = self.numbers[-1:] - self.numbers
            relevance = 1.0 if self._relevance is None else self._relevance
            self._tables["weights"] = 0.5 ** (ages / (self.memory or np.inf)) * relevance * ~self._outages()
        return self._tables["weights"]

    def additive_noise(self, key: str) -> float:
        """The sd of the noise that a table has even at no volume.

        It is estimated from the negative values, since only such noise can cause them.
        """
        negative = self[key][self[key] < 0]
        return float(np.sqrt((negative**2).mean())) if len(negative) else 0.0

    def tried(self) -> NDArray[np.bool_]:
        """Per subcampaign and bid, whether it has been played. A pause needs no trying."""
        tried = self.campaign.bid_table == 0
        tried[np.arange(len(tried)), self["action"][self.weights > 0]] = True
        return tried

    def _outages(self) -> NDArray[np.bool_]:
        """The days without any click, where the other days promise many: the ads or their tracking were down."""
        clicks = self["clicks"].sum(axis=1)
        silent = ~self["clicks"].any(axis=1)
        if silent.all() or not silent.any():
            return np.zeros_like(silent)
        spend = self["spend"].sum(axis=1)
        by_spend = spend * ratio(clicks.sum(), spend[~silent].sum())
        level = self["bids"].sum(axis=1)
        no_higher = level <= level[silent, None] * 1.1
        by_bids = np.zeros(len(silent))
        by_bids[silent] = (no_higher @ clicks) / no_higher.sum(axis=1)
        return silent & (np.maximum(by_spend, by_bids) >= SURE_CLICKS)

    def _part(self, days: slice) -> "Evidence":
        part = copy.copy(self)
        part.numbers = self.numbers[days]
        part.statuses = self.statuses[days]
        part._days = self._days[days]
        part._calendar = None if self._calendar is None else self._calendar[:, days]
        part._relevance = None if self._relevance is None else self._relevance[days]
        if len(part) < len(self):
            part._as_seen = {key: table[days] for key, table in self._as_seen.items()}
        part._tables = {}
        return part
