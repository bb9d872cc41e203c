"""A site must give one cell the mean that its true likelihood gives it, as a fine grid and SciPy's densities show."""

import numpy as np
import pytest
import torch
from scipy import stats

from safebid_agents import ModelSettings
from safebid_agents.models.curves.amounts import Amounts
from safebid_agents.models.curves.counts import Counts
from safebid_agents.models.curves.likelihood import Seen

LOGS = np.linspace(-14, 12, 200_001)
SETTINGS = ModelSettings(bursts=0.8, day_noise=1e-4)


def after_one_step(likelihood, clicks, mean, sd):
    """The posterior mean and sd of the log of the clicks, under a normal prior and the refined site."""
    amounts, known = torch.tensor([[[clicks, 5.0, 0]]]).double(), torch.tensor([[[True, True, False]]])
    seen = Seen(amounts, known, torch.ones(1, 1).double(), has_impressions=False)
    likelihood.move_on(seen, 0, 1)
    observed = likelihood.observed(seen)
    covariance = torch.linalg.inv(observed.precision + torch.eye(2) / sd**2)
    posterior = covariance @ (observed.precision @ observed.value[..., None] + mean / sd**2)
    likelihood.learn(seen, observed, posterior[..., 0], covariance)
    value, variance = float(likelihood.value[0, 0, 0]), float(likelihood.variance[0, 0, 0])
    precision = 1 / variance + 1 / sd**2
    return (value / variance + mean / sd**2) / precision, precision**-0.5


def exact(log_likelihood, mean, sd):
    weights = np.exp(log_likelihood + stats.norm.logpdf(LOGS, mean, sd))
    centre = np.average(LOGS, weights=weights)
    return centre, np.sqrt(np.average((LOGS - centre) ** 2, weights=weights))


@pytest.mark.parametrize("clicks", [0, 1, 7, 160])
@pytest.mark.parametrize(("mean", "sd"), [(3.0, 0.2), (1.0, 1.5)])
def test_counts(clicks, mean, sd):
    shape = SETTINGS.bursts**-2
    expected = exact(stats.nbinom.logpmf(clicks, shape, shape / (shape + np.exp(LOGS))), mean, sd)
    assert after_one_step(Counts(1, SETTINGS), clicks, mean, sd) == pytest.approx(expected, abs=0.03 * sd)


@pytest.mark.parametrize("clicks", [-3.0, 0.5, 2.5, 30.0])
@pytest.mark.parametrize(("mean", "sd"), [(1.0, 0.3), (0.0, 1.5)])
def test_amounts(clicks, mean, sd):
    likelihood = Amounts(1, SETTINGS)
    likelihood.additive = torch.full((1, 2), 4.0).double()
    expected = exact(stats.norm.logpdf(clicks, np.exp(LOGS), 2), mean, sd)
    assert after_one_step(likelihood, clicks, mean, sd) == pytest.approx(expected, abs=0.08 * sd)
