"""Making a certificate hold where the model is wrong. It uses no more of the model than its means.

A certificate fails in two ways, and each gets a variance that assumes little about the curves:

- At bids never played, a step may hide. Curves never fall, so between two tried bids the error is at most their
  difference; and an error within a range R is sub-Gaussian with the scale R / 2, whatever its law (Hoeffding's lemma).
- At bids played before, the model may take errors for independent that are not. The daily totals show how far they
  really stray, together and from day to day. No total is taken to be known better than their mean is.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from safebid_agents.observations import Day
from safebid_agents.posterior import MARGIN, SPEND
from safebid_agents.rules.misfit import Misfit
from safebid_agents.rules.progress import Progress
from safebid_agents.tables import tried_neighbours
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

KEPT_DAYS = 100  # enough to measure the noise
LEAST_DAYS = 5  # fewer cannot, so nothing is certified before
DECAY = 0.8  # a day's weight in the recent bias against the next day's: the last five or so count
CHANCE_LEVEL = 2.5  # the squared bias that noise alone explains, in variances
WIDENING = 1.5  # times a bias beyond that, since what drifts goes on drifting
LONGEST_MEMORY = 0.7  # the most correlation from day to day that is put down to noise
STUDENT = 5.0  # a variance from n days counts 1 + STUDENT / n times, about as Student's t would have it
LEAST_VOLUME = 0.05
MARGIN_SHARE = 0.5  # of min_roi × a surprise in spend: it brings revenue too


class Audit(NamedTuple):
    """Of the daily totals against the model's means. Each is (curves,)."""

    squared_bias: Floats  # of the last few days
    by_chance: Floats  # what it would be from noise that is new each day
    persistence: Floats  # how many times larger a mean's variance is, as noise carries over
    variance: Floats  # of the mean of all days
    days: int


class Calibration:
    """`step` is the rise in spend that may hide above the highest bid tried, in even shares of the budget.

    `scale` turns a range into a standard deviation. A `smooth` model cannot follow steps even where it has seen
    them, so its misses at the bids played count too.
    """

    def __init__(self, campaign: Campaign, step: float = 1.0, scale: float = 0.5, smooth: bool = False) -> None:
        self._misfit = Misfit(campaign) if smooth else None
        self._campaign, self._step, self._scale = campaign, step, scale
        self._days: deque[tuple[Floats, Ints]] = deque(maxlen=KEPT_DAYS)
        self._count = 0

    def add(self, day: Day, cells: Ints) -> None:
        """`cells` are the bids' indices in their grids; bids off them (−1) have no prediction to miss."""
        counted = (cells >= 0) & (day.bids > 0)
        if counted.any() and (day.spend.any() or day.clicks.any()):  # a day with nothing may be an outage
            revenue, spend = self._campaign.value_per_click @ (day.clicks * counted), day.spend @ counted
            totals = np.array([revenue, spend, revenue - self._campaign.min_roi * spend])
            self._days.append((totals, np.where(counted, cells, -1)))
            self._count += 1
            if self._misfit:
                self._misfit.add(day, np.where(counted, cells, -1))

    def audit(self, mean: Floats) -> Audit | None:
        """None while there are too few days."""
        if len(self._days) < LEAST_DAYS:
            return None
        totals, cells = (np.array(column) for column in zip(*self._days, strict=True))
        expected = (mean[:, np.arange(cells.shape[1]), cells] * (cells >= 0)).sum(axis=2)
        errors = totals.T - expected
        if not self._campaign.values_known:  # sales come too late, and too seldom, to check a day by
            errors = errors * (np.arange(3) == SPEND)[:, None]
        errors = errors * (np.abs(errors) > 1e-3 * np.abs(totals).mean()).any(axis=1, keepdims=True)  # else rounding
        days = len(cells)
        weights = DECAY ** np.arange(days)[::-1]
        weights /= weights.sum()
        fresh = (np.diff(errors) ** 2).mean(axis=1) / 2  # differences cancel what carries over
        whole = errors.var(axis=1, ddof=1)
        memory = np.clip(1 - ratio(fresh, whole, 1.0), 0, LONGEST_MEMORY)
        persistence = (1 + memory) / (1 - memory)
        # Noise may grow with volume, so a day that spent less than the last few counts for less.
        volume = ratio(expected[SPEND], expected[SPEND] @ weights, 1.0).clip(LEAST_VOLUME, 1).mean()
        variance = whole / volume * persistence * (1 + STUDENT / days) / (volume * self._count)
        return Audit((errors @ weights) ** 2, fresh * (weights @ weights), persistence, variance, days)

    def doubt(self, audit: Audit, claimed: Floats, drifting: bool) -> Floats:
        """Variance to add to the totals at the last bids, for which the model has `claimed`. Each is (curves,)."""
        by_chance = 0.0 if drifting else CHANCE_LEVEL * audit.by_chance * audit.persistence
        return np.maximum(audit.variance - claimed, 0.0) + WIDENING**2 * np.maximum(audit.squared_bias - by_chance, 0.0)

    def surprise(self, mean: Floats, progress: Progress) -> Floats:
        """Variance to add at the bids never played. Shaped like `mean`."""
        campaign, spend, tried = self._campaign, mean[SPEND], progress.tried
        below, above, beyond = tried_neighbours(tried)
        step = self._step * campaign.budget / campaign.n_subcampaigns
        rise = np.where(beyond, spend + step, spend.take(above)) - spend.take(below)
        return self._with_margin((self._scale * rise * ~tried) ** 2)

    def misfit(self, mean: Floats) -> Floats | float:
        """Variance to add where the days at a bid contradict the model. Shaped like `mean`."""
        return self._with_margin(self._misfit.squared(mean[SPEND])) if self._misfit else 0.0

    def _with_margin(self, of_spend: Floats) -> Floats:
        variance = np.zeros((3, *of_spend.shape))
        variance[SPEND], variance[MARGIN] = of_spend, (MARGIN_SHARE * self._campaign.min_roi) ** 2 * of_spend
        return variance
