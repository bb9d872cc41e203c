"""Rates that are seen through counts, such as sales per click, pooled across subcampaigns."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

# The gamma shapes considered: from an account that one keyword carries, to one whose keywords are all but alike.
SHAPES = np.geomspace(0.1, 1000, 25)


class Pooling(NamedTuple):
    """The prior of a rate: its guess, times a log-linear function of a covariate, times a gamma of its own."""

    level_sd: float
    slope: float
    slope_sd: float
    shape: float  # the gamma's most likely shape; its log has an sd of 1


class Rates(NamedTuple):
    """Each has an entry per subcampaign. The errors are shares of the mean."""

    mean: Floats
    own_sd: Floats
    shared_sd: Floats


def pooled_rate(seen: Floats, exposure: Floats, guess: Floats, covariate: Floats, prior: Pooling) -> Rates:
    """Each subcampaign's rate, where `seen` is Poisson with the mean rate × `exposure`. It averages over the shapes."""
    design, shape = np.column_stack([np.ones_like(covariate), covariate]), SHAPES[:, None]
    centre, precision = np.array([0.0, prior.slope]), np.diag([prior.level_sd**-2, prior.slope_sd**-2])
    line = np.tile([np.log((seen.sum() + 1) / (exposure @ guess + 1)), prior.slope], (len(SHAPES), 1))
    for _ in range(8):  # Newton's steps, for every shape at once. Tables are (shapes, subcampaigns)
        usual = guess * np.exp(line @ design.T)
        expected = exposure * usual
        shrinkage = shape / (shape + expected)  # how far a subcampaign's rate follows the line
        hessian = design.T @ ((shrinkage * expected)[..., None] * design) + precision
        gradient = (shrinkage * (seen - expected)) @ design - (line - centre) @ precision
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        if np.abs(step).max() < 1e-3:
            break
        line = line + step.clip(-1, 1)
    evidence = (log_evidence(shape, seen, expected) + seen * (line @ design.T)).sum(axis=1)
    evidence -= (((line - centre) @ precision * (line - centre)).sum(axis=1) + np.linalg.slogdet(hessian)[1]) / 2
    belief = softmax(evidence - np.log(SHAPES / prior.shape) ** 2 / 2)

    rates = usual * (shape + seen) / (shape + expected)
    mean = belief @ rates
    own_variance = ratio(belief @ (rates**2 / (shape + seen)), mean**2)
    line_error = np.linalg.cholesky(np.tensordot(belief, np.linalg.inv(hessian), 1))
    shape_error = ratio(np.sqrt(belief)[:, None] * (rates - mean), mean).T
    loadings = np.hstack([(belief @ shrinkage)[:, None] * design @ line_error, shape_error])
    # What these errors do to the account's revenue adds up. The rest of them cancels, like a subcampaign's own.
    in_total = ((exposure + 1e-9) * mean) @ loadings
    shared_sd = loadings @ ratio(in_total, np.linalg.norm(in_total))
    own_variance += ((loadings**2).sum(axis=1) - shared_sd**2).clip(0)
    return Rates(mean, np.sqrt(own_variance), shared_sd)


def log_evidence(shape: Floats, seen: Floats, expected: Floats) -> Floats:
    """The negative binomial's log probability of `seen`, without the terms that do not depend on `shape`."""
    return gammaln(shape + seen) - gammaln(shape) + shape * np.log(shape) - (shape + seen) * np.log(shape + expected)
