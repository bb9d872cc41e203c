import gpytorch
import numpy as np
import pytest
import torch

from helpers import day
from oracles import textbook_gp
from safebid_agents import CurvePrior, Prior
from safebid_agents.models.kernels import Smooth
from safebid_agents.models.paper.compiled import LENGTHS, CompiledModel
from safebid_agents.models.paper.model import PaperModel
from safebid_gym import Campaign

CAMPAIGN = Campaign([np.linspace(0, 2, 41), np.geomspace(0.1, 5, 17), np.linspace(0, 3, 600)])


both_models = pytest.mark.parametrize("model_class", [PaperModel, CompiledModel])


def rbf(sd, length):
    return lambda a, b: sd**2 * (np.exp(-((a - b) ** 2) / (2 * length**2)) - np.exp(-(a**2 + b**2) / (2 * length**2)))


def lengths_of(model):
    if isinstance(model, CompiledModel):
        return LENGTHS[model.kernel]
    return model.to_gpytorch().covar_module.base.lengthscale.detach()[..., 0, 0]


def feed(model, days, off_grid):
    rng, seen = np.random.default_rng(days), []
    for number in range(days):
        bids = np.array([rng.choice(grid[:: len(grid) // 12]) for grid in CAMPAIGN.bids])
        if off_grid and number % 7 == 3:
            bids += 0.0123
        noise = rng.normal(size=(2, 3)) * [[4], [0.5]] * (bids > 0)
        seen.append((bids, 500 * -np.expm1(-bids / 0.5) + noise[0], 70 * -np.expm1(-bids) + noise[1]))
        model.update(day(*seen[-1]))
        if days - number < 45:
            model.posterior()  # so that the last days go through rank-one updates
    return np.array(seen)


@pytest.mark.parametrize(
    ("days", "off_grid"), [(1, False), (40, False), (40, True), pytest.param(900, False, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kind", ["learned", "given"])
@both_models
def test_posterior_equals_a_textbook_gp_and_gpytorch(model_class, days, off_grid, kind):
    prior = Prior(CurvePrior(600, [0.8, 1.1, 0.5], 4), CurvePrior([70, 50, 90], 1.2, 0.5))
    model = model_class(CAMPAIGN, None if kind == "learned" else prior)
    seen = feed(model, days, off_grid)
    posterior, exact_gp = np.array(model.posterior()), model.to_gpytorch()
    assert isinstance(exact_gp, gpytorch.models.ExactGP)
    reference = np.array(exact_gp.predict())
    for j, grid in enumerate(CAMPAIGN.bids):
        for curve, given in enumerate((prior.clicks, prior.spend)):
            sd, length, noise = (np.broadcast_to(value, 3)[j] for value in vars(given).values())
            if kind == "learned":
                sd, length = model.amplitude[curve, j], float(lengths_of(model)[curve, j]) * grid[-1]
                noise = sd * model.noise_ratio[curve, j] ** 0.5
            x, y = seen[:, 0, j], seen[:, 1 + curve, j]
            expected = textbook_gp(rbf(sd, length), x, y, noise**2, grid)
            np.testing.assert_allclose(
                posterior[2 * curve : 2 * curve + 2, j, : len(grid)], expected, atol=1e-6, rtol=0
            )
            np.testing.assert_allclose(reference[:, curve, j, : len(grid)], expected, atol=1e-4, rtol=1e-6)


@both_models
def test_the_noise_is_learned(model_class):
    model = model_class(CAMPAIGN)
    feed(model, 200, off_grid=False)
    np.testing.assert_allclose(model.amplitude * model.noise_ratio**0.5, [[4] * 3, [0.5] * 3], rtol=0.25)


@both_models
@pytest.mark.slow
def test_draws_follow_the_posterior(model_class):
    model, rng = model_class(CAMPAIGN), np.random.default_rng(0)
    feed(model, 14, off_grid=False)
    posterior, draws = model.posterior(), np.array([model.sample(rng) for _ in range(300)])
    np.testing.assert_allclose(draws.std(axis=0), [posterior.clicks_sd, posterior.spend_sd], rtol=0.2, atol=1e-3)
    assert (np.abs(draws[:, 0].mean(axis=0) - posterior.clicks) <= 0.28 * posterior.clicks_sd).all()


def test_the_fit_follows_gpytorchs_marginal_likelihood_of_every_single_day():
    """Repeats are collapsed, and the amplitude is solved for. Neither may change the likelihood."""
    model = PaperModel(CAMPAIGN)
    seen = feed(model, 60, off_grid=False)
    played = seen[seen[:, 0, 0] > 0]
    x, y = torch.tensor(played[:, 0, :1]) / 2, torch.tensor(played[:, 1, 0])

    def likelihood(sd, length, noise):
        covariance = sd**2 * (Smooth(length).build()(x).to_dense().detach() + noise * torch.eye(len(x)))
        return gpytorch.distributions.MultivariateNormal(0 * y, covariance).log_prob(y)

    fitted = np.array([model.amplitude[0, 0], lengths_of(model)[0, 0], model.noise_ratio[0, 0]])
    for change in ([2, 1, 1], [0.5, 1, 1], [1, 3, 1], [1, 0.4, 1], [1, 1, 5], [1, 1, 0.2]):
        assert likelihood(*fitted) > likelihood(*fitted * change)
