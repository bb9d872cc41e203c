"""From the factors to revenue, spend and margin, with their errors."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from safebid_agents.models.pooled.factors import Factor
from safebid_agents.posterior import JointPosterior
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats, Ints


class SharedErrors:
    """Each factor moves the three curves in proportion to its `parts`, (curves, keywords, bids)."""

    def __init__(self, terms: list[tuple[Factor, Floats]]) -> None:
        self._terms = terms
        self._last: tuple[Ints, Floats] = np.empty(0, np.int64), np.empty(0)

    def covariance(self, action: Ints) -> Floats:
        if not np.array_equal(action, self._last[0]):  # an answer is checked, and then searched around
            keywords = np.arange(len(action))
            table = sum(parts * factor.covariance(parts[:, keywords, action], action) for factor, parts in self._terms)
            self._last = action.copy(), np.asarray(table)
        return self._last[1]

    def variance(self) -> Floats:
        return np.sum([parts**2 * factor.common_variance() for factor, parts in self._terms], axis=0)


def in_money(
    campaign: Campaign, clicks: Sequence[Factor], price: Factor, value: Sequence[Factor], surest: Ints
) -> JointPosterior:
    """Clicks and a click's value are each a product of factors. `price` is per click, as a share of the bid.

    `surest` is the action about which most is known.
    """
    bids, floor = campaign.bid_table, campaign.min_roi
    # A higher bid never wins less, nor pays less for a click.
    click_mean = _rising(_product(f.mean for f in clicks), surest) * (bids > 0)
    spend = click_mean * _rising(price.mean * bids, surest)
    revenue, nothing = click_mean * _product(f.mean for f in value), np.zeros_like(spend)
    mean = np.array([revenue, spend, revenue - floor * spend])
    by_price, by_value = np.array([nothing, spend, -floor * spend]), np.array([revenue, nothing, revenue])

    # For independent X and Y of mean 1, Var[XY] = Var[X] + (1 + Var[X]) Var[Y].
    of_clicks, of_value = (_product(1 + f.own_variance for f in factors) - 1 for factors in (clicks, value))
    variance = mean**2 * of_clicks + (1 + of_clicks) * (by_price**2 * price.own_variance + by_value**2 * of_value)
    terms = [*((factor, mean) for factor in clicks), (price, by_price), *((factor, by_value) for factor in value)]
    return JointPosterior(mean, variance, np.zeros_like(mean), SharedErrors(terms))


def _product(tables: Iterable[Floats]) -> Floats:
    return reduce(np.multiply, tables)


def _rising(table: Floats, surest: Ints) -> Floats:
    """Made never to fall, outward from each row's `surest` cell."""
    columns, anchor = np.arange(table.shape[1]), surest[:, None]
    upward = np.maximum.accumulate(np.where(columns >= anchor, table, 0.0), axis=1)
    downward = np.minimum.accumulate(np.where(columns <= anchor, table, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.where(columns >= anchor, upward, downward)
