"""Small sums that many files need."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.internal.checks import Floats


def ratio(top: ArrayLike, bottom: ArrayLike, if_empty: ArrayLike = 0.0) -> Floats:
    """`top` / `bottom`, and `if_empty` where `bottom` is 0.

    >>> ratio([3.0, 3.0], [2.0, 0.0], if_empty=1.0)
    array([1.5, 1. ])
    """
    empty = np.equal(bottom, 0)
    return np.where(empty, if_empty, np.divide(top, np.where(empty, 1.0, bottom)))


def log_uniform(rng: np.random.Generator, low: float, high: float, size: int | tuple[int, ...] | None = None) -> Any:
    """A draw whose logarithm is uniform, so that each order of magnitude is as likely as the next."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def centred_logs(amounts: Floats) -> Floats:
    """Their logs less the mean of those, and 0 for an amount of 0."""
    logs = np.log(np.where(amounts > 0, amounts, 1.0))
    return (logs - ratio(logs.sum(), np.count_nonzero(amounts))) * (amounts > 0)
