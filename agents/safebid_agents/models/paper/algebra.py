"""Exact GP algebra on a finite grid, for a kernel of unit amplitude.

It gives what GPyTorch's `ExactGP` gives, which the tests check, without the overhead that dwarfs problems this small. A
site is a distinct bid that has been played. `table`, `rows` and `cols` are the sites' `Covariances` (bank.py), and
`targets` is (curves, sites). In the formulas, K is the sites' covariance, D their noise, and y a row of `targets`.
"""

import math

import numpy as np

from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.jit import Kernel, helper

FAST = {"reassoc", "contract"}  # lets the inner products vectorise


@Kernel
def evidence(table: Floats, rows: Ints, cols: Ints, noise: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """For each kernel and each column of `noise` (sites, levels): log|K + D|, and yᵀ(K + D)⁻¹y per curve.

    The levels are factorised side by side, innermost, so that the processor does several in one instruction.
    """
    (sites, levels), curves = noise.shape, len(targets)
    log_det, fit = np.zeros((len(table), levels)), np.zeros((curves, len(table), levels))
    # The targets ride along as extra rows of the Cholesky factor, which whitens them.
    factor, inverse, total = np.empty((sites + curves, sites, levels)), np.empty((sites, levels)), np.empty(levels)
    for k in range(len(table)):
        for i in range(sites + curves):
            for j in range(min(i + 1, sites)):
                entry = table[k, rows[i], cols[j]] if i < sites else targets[i - sites, j]
                _less_products(total, entry, factor, i, j)
                if j == i:
                    for level in range(levels):
                        pivot = max(total[level], 0.0) + noise[i, level]
                        inverse[i, level] = 1 / math.sqrt(pivot)
                        log_det[k, level] += math.log(pivot)
                else:
                    for level in range(levels):
                        factor[i, j, level] = total[level] * inverse[j, level]
                if i >= sites:
                    for level in range(levels):
                        fit[i - sites, k, level] += factor[i, j, level] ** 2
    return log_det, fit


@helper(fastmath=FAST)
def _less_products(total: Floats, entry: float, factor: Floats, i: int, j: int) -> None:
    for level in range(len(total)):
        total[level] = entry
    for k in range(j):
        for level in range(len(total)):
            total[level] -= factor[i, k, level] * factor[j, k, level]


@Kernel
def condition(
    table: Floats, rows: Ints, cols: Ints, noise: Floats, targets: Floats, basis: Floats, mean: Floats, variance: Floats
) -> None:
    """Turn the prior `mean` (curves, bids) and `variance` into the posterior, in place.

    The first rows of `basis` are filled so that the posterior covariance is the prior's less basisᵀ basis.
    """
    _condition(table, rows, cols, noise, targets, basis, mean, variance)


@helper(fastmath=FAST)
def _condition(
    table: Floats, rows: Ints, cols: Ints, noise: Floats, targets: Floats, basis: Floats, mean: Floats, variance: Floats
) -> None:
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
    inverse = 1 / spread
    for q in range(len(row)):
        row[q] *= inverse
        variance[q] -= row[q] * row[q]


@helper(fastmath=FAST)
def _add(total: Floats, row: Floats, weight: float) -> None:
    for q in range(len(total)):
        total[q] += weight * row[q]
