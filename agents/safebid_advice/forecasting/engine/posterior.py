"""The curves and values of the advice's models, in money."""

from typing import Any, NamedTuple

import numpy as np

from safebid_gym.internal.checks import Floats

REVENUE, SPEND, MARGIN = range(3)  # a `MoneyPosterior`'s curves; the margin is revenue − min_roi × spend


class Curves(NamedTuple):
    """What a curve model knows of the average day's clicks and spend. Each ends in (2, subcampaigns, bids).

    An error is a sum of independent sources. Each source says how far one standard deviation of it moves each cell.
    """

    mean: Floats
    own: Floats  # (sources, ...): each subcampaign has its own draw of these, so they mostly cancel in a total
    shared: Floats  # (sources, ...): all have the same draw, so they add up
    noise: Floats  # (sources, ...): how a single day strays from the average one
    rough: float = 0.0  # the chance that the curves have steps or kinks


class Values(NamedTuple):
    """What a click is worth. Each array has an entry per subcampaign, and the errors are shares of the mean."""

    mean: Floats
    own_sd: Floats
    shared_sd: Floats
    lag: Floats | None = None  # where values are learned: the share of sales known 0, 1, 2... days after their click
    noise: float = 0.0  # and the variance of one click's revenue, over its squared mean

    @property
    def sd(self) -> Floats:
        """The standard deviation of each value, in money."""
        return self.mean * np.hypot(self.own_sd, self.shared_sd)


class MoneyPosterior(NamedTuple):
    """A posterior in money. Each table ends in the axes (revenue, spend and margin; subcampaigns; bids)."""

    mean: Floats
    variance: Floats  # of the errors that are each subcampaign's own
    shared: Floats  # (sources, ...), as in `Curves`
    values: Values
    rough: float = 0.0

    def scaled(self, more_revenue: Any, more_spend: Any, min_roi: float) -> "MoneyPosterior":
        """A copy with revenue and spend multiplied by factors: numbers, or a column with one per subcampaign."""

        def of_means(tables: Floats) -> Floats:
            revenue = more_revenue * tables[..., REVENUE, :, :]
            spend = more_spend * tables[..., SPEND, :, :]
            return np.stack([revenue, spend, revenue - min_roi * spend], axis=-3)

        of_revenue, of_spend, of_margin = self.variance
        of_both = more_revenue * more_spend * (of_revenue + min_roi**2 * of_spend - of_margin)
        of_revenue = more_revenue**2 * of_revenue
        of_spend = more_spend**2 * of_spend
        variance = np.array([of_revenue, of_spend, (of_revenue + min_roi**2 * of_spend - of_both).clip(0)])
        return self._replace(mean=of_means(self.mean), variance=variance, shared=of_means(self.shared))


def in_money(curves: Curves, values: Values, min_roi: float) -> MoneyPosterior:
    def priced(tables: Floats) -> Floats:
        revenue = values.mean[:, None] * tables[..., 0, :, :]
        spend = tables[..., 1, :, :]
        return np.stack([revenue, spend, revenue - min_roi * spend], axis=-3)

    mean = priced(curves.mean)
    variance = (priced(curves.own) ** 2).sum(axis=0)
    shared = priced(curves.shared)
    if values.own_sd.any():
        by_value = mean[REVENUE] * np.array([1.0, 0.0, 1.0])[:, None, None]
        variance += (by_value**2 + variance[REVENUE] * (by_value != 0)) * values.own_sd[:, None] ** 2
        shared = np.concatenate([shared, [by_value * values.shared_sd[:, None]]])
    return MoneyPosterior(mean, variance, shared, values, curves.rough)
