"""Bootstrap intervals, and paired comparisons of two agents."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from safebid_gym.internal.checks import Floats

RESAMPLES = 4000
TIE = 1e-12


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


class Comparison(NamedTuple):
    """One agent less another on the same markets and noise, with the 95% interval of that difference."""

    difference: float
    low: float
    high: float
    chance_of_improvement: float  # that it does better on one run; a tie counts half


def estimate(strata: Sequence[Floats], weights: Sequence[float] | None = None) -> Estimate:
    """The weighted mean of the strata's means, with its 95% interval from resampling within each stratum."""
    mean = float(np.average([values.mean() for values in strata], weights=weights))
    if min(map(len, strata)) < 2:
        return Estimate(mean, np.nan, np.nan)
    rng = np.random.default_rng(0)  # the same runs always give the same interval
    # One draw fewer than a stratum has: with as many, the interval is too narrow for few runs.
    means = [sum(rng.choice(values, RESAMPLES) for _ in values[1:]) / (len(values) - 1) for values in strata]
    low, high = np.quantile(np.average(means, axis=0, weights=weights), [0.025, 0.975])
    return Estimate(mean, float(low), float(high))


def wins(gains: Floats) -> Floats:
    """1 for a run that was better, ½ for a tie and 0 for a worse one."""
    return np.where(abs(gains) <= TIE, 0.5, gains > 0)
