import numpy as np
import pytest

from safebid_agents.models.kernels import Smooth
from safebid_agents.models.paper import algebra
from safebid_agents.models.paper.bank import Bank


def test_evidence_equals_a_textbook_gp():
    rng, grid, cells = np.random.default_rng(0), np.linspace(0, 1, 30), np.array([3, 20, 7, 8, 29])
    bank = Bank((Smooth(0.1), Smooth(0.5)), grid, shared=True)
    prior, noise, y = bank.at(grid[cells], cells), rng.uniform(1e-3, 0.1, (5, 2)), rng.normal(size=(1, 5))
    log_det, fit = algebra.evidence(*prior, noise, y)
    for k, level in np.ndindex(2, 2):
        gram = prior.table[k][np.ix_(cells, cells)] + np.diag(noise[:, level])
        assert (log_det[k, level], fit[0, k, level]) == pytest.approx(
            (np.linalg.slogdet(gram)[1], y[0] @ np.linalg.solve(gram, y[0]))
        )
