"""What the model of `gcb-auto` gives its rule, and what the agent forecasts. All of it is NumPy, without torch."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from safebid_agents.days import Days
from safebid_gym.internal.checks import Floats

REVENUE, SPEND, ROI = range(3)
TINY = 1e-100  # stands for 0 in a logarithm
LARGEST_LOG = 150.0  # keeps far guesses, and their squares, finite
# The degrees of freedom of the Student's t that the log of a total follows. A normal distribution would take the
# model's variances as known, and they are estimates.
TAILS = 8.0


class Draws(NamedTuple):
    """Joint draws of the next day's expected values. The day's own noise is not in them.

    Attributes:
        revenue: shape (draws, subcampaigns, bids).
        spend: the same shape.
    """

    revenue: Floats
    spend: Floats


class Interval(NamedTuple):
    """An estimate for the average day, with its 95% interval. A single day's noise comes on top.

    Attributes:
        low: the interval's lower end.
        mean: the estimate.
        high: the interval's upper end.
    """

    low: float
    mean: float
    high: float


@dataclass(frozen=True)
class Forecast:
    """What to expect of some bids on an average day.

    Attributes:
        revenue: with its 95% interval.
        spend: with its 95% interval.
        roi: their ratio. It is 0 where nothing is spent.
        certified: whether both limits hold, but for the risk that was asked for.
    """

    revenue: Interval
    spend: Interval
    roi: Interval
    certified: bool


class Totals(NamedTuple):
    """The posterior of an action's total revenue and spend on the average day. A batch of actions adds leading axes.

    Attributes:
        mean: revenue and spend, shape (2,).
        log_covariance: of their logarithms, shape (2, 2).
    """

    mean: Floats
    log_covariance: Floats

    @property
    def covariance(self) -> Floats:
        """Of revenue and spend themselves, shape (2, 2)."""
        return self.mean[..., None] * self.mean[..., None, :] * np.expm1(self.log_covariance)

    def logs(self) -> tuple[Floats, Floats]:
        """The means and the standard deviations of the logs of revenue, spend and ROI. Each has shape (3,)."""
        variance = np.einsum("...ii->...i", self.log_covariance)
        contrasts = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]])
        spread = np.einsum("ki,...ij,kj->...k", contrasts, self.log_covariance, contrasts)
        return (np.log(self.mean.clip(TINY)) - variance / 2) @ contrasts.T, np.sqrt(spread.clip(1e-24))

    def risks(self, budget: float, min_roi: float) -> Floats:
        """The probabilities of spending over `budget`, and of an ROI under `min_roi`. Shape (2,)."""
        mean, sd = self.logs()
        excess = np.stack([mean[..., SPEND] - np.log(budget), np.log(max(min_roi, TINY)) - mean[..., ROI]], axis=-1)
        return stdtr(TAILS, excess / sd[..., SPEND:]) * (self.mean[..., SPEND:] > 0)

    def forecast(self, certified: bool) -> Forecast:
        """With 95% intervals, for one action."""
        revenue, spend = self.mean
        estimates = np.array([revenue, spend, revenue / spend if spend else 0.0])
        mean, sd = self.logs()
        ends = np.exp(mean + np.array([[-1], [1]]) * stdtrit(TAILS, 0.975) * sd) * (estimates > 0)
        rows = np.column_stack([np.minimum(ends[0], estimates), estimates, np.maximum(ends[1], estimates)])
        of_revenue, of_spend, of_roi = (Interval(*row) for row in rows.tolist())
        return Forecast(of_revenue, of_spend, of_roi, certified)


class Cells(NamedTuple):
    """The posterior of each subcampaign's revenue and spend at some bids. Errors are those of the logarithms.

    Attributes:
        mean: revenue and spend, shape (subcampaigns, bids, 2).
        own: the covariance of the errors that are independent between subcampaigns, shape (subcampaigns, bids, 2, 2).
        shared: how far each of some independent standard normals moves each cell, shape (subcampaigns, bids, 2, any).
    """

    mean: Floats
    own: Floats
    shared: Floats

    def totals(self) -> Totals:
        """Of each column of bids."""
        total = self.mean.sum(0)
        shares = self.mean / total.clip(TINY)
        # Own errors mostly cancel in a sum. Shared ones move its log by their average, weighted by the cells' shares.
        pairs = shares[..., None] * shares[..., None, :]
        of_own = np.log1p((pairs * np.expm1(self.own.clip(max=LARGEST_LOG))).sum(0))
        loadings = np.einsum("npi,npis->pis", shares, self.shared)
        return Totals(total, of_own + loadings @ loadings.mT)


class Values(NamedTuple):
    """What a click will be worth on the next day. Its errors are standard deviations of its logarithm."""

    mean: Floats  # (subcampaigns,)
    own_sd: Floats  # these errors are independent,
    shared_sd: Floats  # and these have one cause
    period_sd: Floats  # as `shared_sd`, for the average of the period ahead
    noise: float  # the variance of one click's revenue, over its squared mean
    past: Floats  # for each row seen, what its clicks were worth as a multiple of `mean`
    coming: Floats  # the same for each day of the period ahead


class Beliefs(Protocol):
    """What a rule may ask of its model. `CurveModel` describes each member."""

    days: Days
    days_seen: int
    usual_bids: Floats

    def draw(self, count: int, rng: np.random.Generator, among: ArrayLike | None = None) -> Draws: ...

    def totals(self, action: ArrayLike) -> Totals: ...

    def values(self) -> Values: ...

    def noise(self, revenue: Floats, spend: Floats) -> Floats: ...

    def calendar(self, days: int) -> Floats: ...
