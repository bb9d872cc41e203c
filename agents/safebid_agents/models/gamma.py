"""Poisson counts whose rates are gamma with a mean of 1."""

import numpy as np
from scipy.special import gammaln

from safebid_gym.internal.checks import Floats

# The gamma shapes considered: from an account that one keyword carries, to one whose keywords are all but alike.
SHAPES = np.geomspace(0.1, 1000, 25)


def log_evidence(shape: Floats, seen: Floats, expected: Floats) -> Floats:
    """The negative binomial's log probability of `seen`, without the terms that do not depend on `shape`."""
    return gammaln(shape + seen) - gammaln(shape) + shape * np.log(shape) - (shape + seen) * np.log(shape + expected)
