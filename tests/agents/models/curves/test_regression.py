from unittest import mock

import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from safebid_agents.models.curves import regression


def covariances(rng, *shape, rank):
    roots = rng.normal(size=(*shape, rank))
    return roots @ roots.mT


@given(*(st.integers(1, most) for most in (4, 4, 3, 3, 3)), st.integers(0, 99))
def test_it_equals_one_dense_regression_in_chunks_and_with_singular_priors(count, rows, outputs, own, bids, seed):
    rng, shared = np.random.default_rng(seed), bids + rows + 1
    features, values = rng.normal(size=(count, rows, own + bids)), rng.normal(size=(count, rows, outputs))
    noise = covariances(rng, count, rows, outputs, rank=outputs) + 0.1 * np.eye(outputs)
    own_prior, shared_prior = covariances(rng, count, outputs, own, rank=2), covariances(rng, outputs, shared, rank=3)

    design = np.zeros((count, rows, outputs, count * outputs * own + outputs * shared))
    for j, t, o in np.ndindex(count, rows, outputs):
        first, first_shared = (j * outputs + o) * own, count * outputs * own + o * shared
        design[j, t, o, first : first + own] = features[j, t, :own]
        design[j, t, o, first_shared : first_shared + bids] = features[j, t, own:]
        design[j, t, o, first_shared + bids + t] = 1
    prior, flat = block_diag(*own_prior.reshape(-1, own, own), *shared_prior), design.reshape(-1, design.shape[-1])
    inverse = np.linalg.inv(flat @ prior @ flat.T + block_diag(*noise.reshape(-1, outputs, outputs)))
    alpha, precision = flat.T @ inverse @ values.ravel(), flat.T @ inverse @ flat
    mean, covariance = prior @ alpha, prior - prior @ precision @ prior

    information = np.linalg.solve(noise, values[..., None])[..., 0]
    tables = features, np.linalg.inv(noise), information, own_prior, shared_prior
    problem = regression.Problem(*map(torch.tensor, tables))
    with mock.patch("safebid_gym.internal.parts.CELLS_AT_ONCE", 4):
        weights = regression.solve(problem)
        cells = regression.marginals(problem, weights)
    last = slice(-outputs * shared, None)
    own_blocks = [precision[at : at + own, at : at + own] for at in range(0, count * outputs * own, own)]
    for found, expected in (
        (torch.cat([weights.own_alpha.flatten(), weights.shared_alpha]), alpha),
        (weights.shared_covariance, covariance[last, last]),
        (weights.shared_precision, precision[last, last]),
        (cells.own_precision.flatten(0, 1), own_blocks),
        (cells.mean, design @ mean),
        (cells.covariance, design @ covariance @ design.mT),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-7)
