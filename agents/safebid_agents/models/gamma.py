"""Poisson counts whose rates are gamma with a mean of 1."""

import numpy as np
from scipy.special import gammaln

from safebid_gym.internal.checks import Floats

SHAPES = np.geomspace(0.1, 1000, 25)  # from an account that one keyword carries, to keywords all but alike


def log_evidence(shape: Floats, seen: Floats, expected: Floats) -> Floats:
    """The log of the negative binomial's chance of `seen`, but for the terms free of the `shape`."""
    return gammaln(shape + seen) - gammaln(shape) + shape * np.log(shape) - (shape + seen) * np.log(shape + expected)
