"""Exact GP algebra on a finite grid, for a kernel of unit amplitude.

It gives what GPyTorch's `ExactGP` gives, which the tests check, without the overhead that dwarfs problems this small.
`table`, `rows` and `cols` are a bank's `Covariances`; `targets` is (curves, sites).
"""

import math

import numpy as np

from safebid_gym.checks import Floats, Ints
from safebid_gym.jit import Kernel, helper

FAST = {"reassoc", "contract"}  # lets the inner products vectorise


@Kernel
def evidence(table: Floats, rows: Ints, cols: Ints, noise: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """For each kernel and each row of `noise` (variances per site): log|K + D|, and yᵀ(K + D)⁻¹y per curve."""
    kernels, sites = len(table), len(rows)
    log_det, fit = np.zeros((kernels, len(noise))), np.zeros((len(targets), kernels, len(noise)))
    factor, whitened = np.empty((sites, sites)), np.empty(targets.shape)
    for k in range(kernels):
        for level in range(len(noise)):
            _factorise(table[k], rows, cols, noise[level], targets, factor, whitened)
            for i in range(sites):
                log_det[k, level] += 2 * math.log(factor[i, i])
                for curve in range(len(targets)):
                    fit[curve, k, level] += whitened[curve, i] ** 2
    return log_det, fit


@Kernel
def condition(
    table: Floats, rows: Ints, cols: Ints, noise: Floats, targets: Floats, basis: Floats, mean: Floats, variance: Floats
) -> None:
    """Turn the prior `mean` (curves, bids) and `variance` into the posterior, in place.

    The first rows of `basis` are filled so that the posterior covariance is the prior's less basisᵀ basis.
    """
    sites = len(rows)
    factor, whitened = np.empty((sites, sites)), np.empty(targets.shape)
    _factorise(table, rows, cols, noise, targets, factor, whitened)
    for i in range(sites):
        _extend(basis, i, table[rows[i]], factor[i], factor[i, i], variance)
        for curve in range(len(targets)):
            _add(mean[curve], basis[i], whitened[curve, i])


@Kernel
def observe(
    prior_row: Floats, cell: int, value: float, noise: float, basis: Floats, used: int, mean: Floats, variance: Floats
) -> None:
    """A rank-one update of `condition`'s result, in place, for one more observation at grid index `cell`."""
    spread = math.sqrt(max(variance[cell], 0.0) + noise)
    _extend(basis, used, prior_row, basis[:used, cell].copy(), spread, variance)
    _add(mean, basis[used], (value - mean[cell]) / spread)


@helper(fastmath=FAST)
def _factorise(
    table: Floats, rows: Ints, cols: Ints, noise: Floats, targets: Floats, factor: Floats, whitened: Floats
) -> None:
    """The Cholesky factor L of K + D, and L⁻¹y."""
    for i in range(len(rows)):
        for j in range(i + 1):
            total = table[rows[i], cols[j]]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total / factor[j, j] if j < i else math.sqrt(max(total, 0.0) + noise[i])
        for curve in range(len(targets)):
            total = targets[curve, i]
            for k in range(i):
                total -= factor[i, k] * whitened[curve, k]
            whitened[curve, i] = total / factor[i, i]


@helper(fastmath=FAST)
def _extend(basis: Floats, used: int, prior_row: Floats, weights: Floats, spread: float, variance: Floats) -> None:
    row = basis[used]
    for q in range(len(row)):
        row[q] = prior_row[q]
    for k in range(used):
        _add(row, basis[k], -weights[k])
    for q in range(len(row)):
        row[q] /= spread
        variance[q] -= row[q] * row[q]


@helper(fastmath=FAST)
def _add(total: Floats, row: Floats, weight: float) -> None:
    for q in range(len(total)):
        total[q] += weight * row[q]
