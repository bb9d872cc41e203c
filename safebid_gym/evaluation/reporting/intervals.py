"""Intervals, and paired comparisons of two agents."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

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


def student(draws: Floats) -> Estimate:
    """The mean of a few independent draws, with Student's 95% interval. A bootstrap of so few is too narrow."""
    mean = float(draws.mean())
    half = stdtrit(len(draws) - 1, 0.975) * draws.std(ddof=1) / np.sqrt(len(draws)) if len(draws) > 1 else np.nan
    return Estimate(mean, float(mean - half), float(mean + half))


def wins(gains: Floats) -> Floats:
    """1 for a run that was better, ½ for a tie and 0 for a worse one."""
    return np.where(abs(gains) <= TIE, 0.5, gains > 0)
