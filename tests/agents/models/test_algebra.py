import numpy as np
import pytest

from oracles import textbook_gp
from safebid_advice.forecasting.engine.mixture.shapes import SHAPES
from safebid_agents.models import algebra
from safebid_agents.models.bank import Bank


def test_evidence_and_mixture_equal_a_textbook_gp():
    rng, grid, cells = np.random.default_rng(0), np.linspace(0, 1, 30), np.array([3, 20, 7, 8, 29])
    bank = Bank(SHAPES, grid, shared=True)
    prior, noise, y = bank.at(grid[cells], cells), rng.uniform(1e-3, 0.1, (5, 2)), rng.normal(size=(1, 5))
    weights = rng.dirichlet(np.ones(2 * len(SHAPES))).reshape(1, -1, 2)
    log_det, fit = algebra.evidence(*prior, noise, y)
    moments = np.zeros((2, 30))
    for k, level in np.ndindex(len(SHAPES), 2):
        gram = prior.table[k][np.ix_(cells, cells)] + np.diag(noise[:, level])
        assert (log_det[k, level], fit[0, k, level]) == pytest.approx(
            (np.linalg.slogdet(gram)[1], y[0] @ np.linalg.solve(gram, y[0]))
        )
        mean, sd = textbook_gp(lambda a, b, k=k: prior.table[k][a, b], cells, y[0], noise[:, level], np.arange(30))
        moments += weights[0, k, level] * np.array([mean, mean**2 + 4 * sd**2])
    mixed = algebra.mixture(*prior, noise, y, bank.variance, weights, np.full(weights.shape, 4.0))
    np.testing.assert_allclose(mixed[:, 0], [moments[0], moments[1] - moments[0] ** 2], atol=1e-9)
