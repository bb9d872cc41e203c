"""The 95% interval of a mean over seeds. Every table, figure and TensorBoard band takes it from here."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

TAIL = 0.025


class Estimate(NamedTuple):
    """Numbers, or arrays of them."""

    mean: Any
    low: Any
    high: Any


class Range(NamedTuple):
    """The values that one run can have. A share may pass its `most` by a rounding error."""

    least: float = -np.inf
    most: float = np.inf


ANY, AMOUNT, SHARE = Range(), Range(least=0.0), Range(0.0, 1.0)


def estimate(values: ArrayLike, bounds: Range = ANY, *, symmetric: bool = False) -> Estimate:
    """The mean over the first axis, without the NaNs, and its interval. A single value has none.

    It is Student's interval, widened in two ways.

    - Skewed values make it too short on the side of their long tail. That side gains twice the first term of the
      Cornish-Fisher expansion, since the skewness of a small sample is itself too low. `symmetric` leaves this out.
    - n runs that agree can still miss a kind of run that has the probability 1 − 0.025^(1/n). So a share's interval
      allows for such runs at either end of its range, in proportion to the runs that agree.
    """
    values = np.asarray(values, dtype=float)
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    mean = ratio(values.sum(axis=0, where=known), count, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.where(known, values - mean, 0.0)
        squares = errors * errors
        variance = squares.sum(axis=0) / count
        standard_error, quantile = np.sqrt(variance / (count - 1)), stdtrit(count - 1, 1 - TAIL)
        agree = variance <= (1e-12 * mean) ** 2
        skewness = np.where(agree | symmetric, 0.0, (squares * errors).sum(axis=0) / count / variance**1.5)
        shift = skewness * (2 * quantile**2 + 1) / 3 / np.sqrt(count)
        below, above = (standard_error * (quantile + (sign * shift).clip(0)) for sign in (-1, 1))
        if np.isfinite(bounds).all():
            at_an_end = np.maximum(*((values == end).sum(axis=0) for end in bounds)) / count
            unseen = np.maximum(at_an_end, agree) * unseen_share(count)
            below, above = (
                np.hypot(below, unseen * (mean - bounds.least)),
                np.hypot(above, unseen * (bounds.most - mean)),
            )
    low, high = np.maximum(mean - below, bounds.least), np.minimum(mean + above, np.maximum(bounds.most, mean))
    return Estimate(mean, low, high) if values.ndim > 1 else Estimate(float(mean), float(low), float(high))


def unseen_share(count: ArrayLike) -> Floats:
    """The highest probability of an event that so many runs could all have missed."""
    return 1 - TAIL ** (1 / np.asarray(count, dtype=float))


def by_seed(table: ArrayLike, weights: list[float] | None = None) -> Floats:
    """From a table (scenarios, seeds), a value for each seed. Their mean is the mean of the scenarios' means.

    Scenarios share each seed's noise, so the seed is the independent unit. Where a scenario lacks some seeds, its other
    runs count for more.
    """
    table = np.asarray(table, dtype=float)
    table = table[:, ~np.isnan(table).all(axis=0)]
    if np.isnan(table).any():
        means = np.nanmean(table, axis=1, keepdims=True)
        table = means + np.nan_to_num(table - means) / (~np.isnan(table)).mean(axis=1, keepdims=True)
    return np.asarray(np.average(table, axis=0, weights=weights))
