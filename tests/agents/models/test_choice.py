"""`kernel=` and `model=`."""

import pickle

import gpytorch
import gymnasium as gym
import numpy as np
import pytest
import torch
from gpytorch import kernels

from helpers import Truth, day, play, tiny_scenario
from oracles import textbook_gp
from safebid_agents import GPyTorchModel, SafetyShield, agent_factory, make_agent
from safebid_agents.models.paper import algebra
from safebid_gym import Campaign, SafeBidError, evaluate, load_scenario

GP_AGENTS = ["gcb", "gcb-safe", "gp-greedy", "gp-thompson", "gcb-auto"]


@pytest.mark.parametrize("name", ("gcb", "gcb-safe", "gcb-auto"))
def test_the_true_curves_give_the_optimum(name):
    env = gym.make("SafeBid-v0", days=12)
    agent = make_agent(name, env.unwrapped.campaign, model=Truth)
    # The solver stops within 1e-4. gcb-auto keeps to bids that it has tried, unless others earn 3% more.
    regret = 0.04 if name == "gcb-auto" else 1e-4
    assert max(abs(info["regret"]) for info in play(env, agent)[8:]) <= regret * env.unwrapped.optimum.revenue
    assert [seen["day"][0] for seen in agent.model.seen] == list(range(1, 13))
    assert all(seen in env.observation_space for seen in agent.model.seen)


def test_the_shield_takes_a_model_by_name():
    env = SafetyShield(gym.make("SafeBid-v0"), model="helpers:Truth")
    env.reset(seed=0)
    assert not any(env.step([200] * 5)[4]["cost"] for _ in range(10))


@pytest.mark.parametrize("name", GP_AGENTS)
@pytest.mark.parametrize(
    "options", [{"model": "gpytorch"}, {"kernel": kernels.MaternKernel(nu=1.5)}], ids=["model", "kernel"]
)
def test_every_gp_agent_takes_both_on_uneven_grids(name, options):
    env = gym.make("SafeBid-v0", scenario=tiny_scenario(noise=0.05, days=8))
    agent = make_agent(name, env.unwrapped.campaign, **options)
    assert play(env, agent)[-1]["expected_revenue"] >= 30
    assert (pickle.loads(pickle.dumps(agent)).act(day([0.5, 0], [30, 0], [2, 0])) < [3, 2]).all()


@pytest.mark.slow
def test_gpytorchs_own_gp_earns_safely_with_none_of_our_algebra(monkeypatch):
    for function in ("evidence", "condition", "observe"):
        monkeypatch.delattr(algebra, function)
    means = evaluate(agent_factory("gcb-safe", model="gpytorch"), seeds=2).runs.mean(numeric_only=True)
    assert means["revenue_share"] >= 0.8
    assert means["violation_rate"] <= 0.05


@pytest.mark.parametrize(
    ("kernel", "formula"),
    [
        (kernels.MaternKernel(nu=0.5), lambda a, b: np.exp(-np.abs(a - b) / np.log(2))),
        (kernels.ScaleKernel(kernels.RQKernel()), lambda a, b: (1 + (a - b) ** 2 / (2 * np.log(2) ** 3)) ** -np.log(2)),
        (
            kernels.LinearKernel() + kernels.MaternKernel(nu=0.5),
            lambda a, b: np.log(2) * a * b + np.exp(-np.abs(a - b) / np.log(2)),
        ),
    ],
)
def test_a_users_kernel_gives_the_textbook_posterior(kernel, formula):
    grid, x = np.linspace(0, 1, 21), np.array([0.1, 0.3, 0.3, 0.55, 0.62])
    y = 50 * np.sqrt(x) + [0, 1, -1, 0, 0]
    model = make_agent("gcb-safe", Campaign([3 * grid]), kernel=kernel).model
    for bid, clicks in zip(x, y, strict=True):
        model.update(day([3 * bid], [clicks], [clicks / 10]))
    posterior = model.posterior()

    def pinned(a, b):
        return formula(a, b) - formula(a, 0) * formula(0, b) / formula(0, 0)

    mean, sd = textbook_gp(lambda a, b: pinned(a, b) / pinned(1, 1), x, y, model.noise_ratio[0, 0], grid)
    np.testing.assert_allclose(
        [posterior.clicks[0], posterior.clicks_sd[0]], [mean, sd * model.amplitude[0, 0]], atol=1e-5
    )
    np.testing.assert_allclose(model.to_gpytorch().predict()[0][0, 0], mean, atol=1e-5)
    assert next(kernel.parameters()).dtype == torch.float32  # the user's own is left as it was


@pytest.mark.slow
def test_to_gpytorch_is_exact_past_800_distinct_bids_when_called_the_usual_way():
    rng, model = np.random.default_rng(0), make_agent("gcb-safe", Campaign([np.linspace(0, 1, 900)])).model
    for bid in model.campaign.bids[0][1:850]:
        model.update(day([bid], [100 * bid**0.5 + rng.normal()], [10 * bid + rng.normal()]))
    gp = model.to_gpytorch()
    with torch.no_grad(), gpytorch.settings.fast_pred_var():
        sd = gp(gp.grid).stddev.numpy() * gp.amplitude
    np.testing.assert_allclose(sd[0, 0, 1:], model.posterior().clicks_sd[0, 1:], rtol=1e-4)


class Sparse(gpytorch.models.ApproximateGP):
    def __init__(self):
        points = gpytorch.variational.NaturalVariationalDistribution(8)
        super().__init__(
            gpytorch.variational.VariationalStrategy(self, torch.linspace(0, 1, 8)[:, None], points, False)
        )
        self.kernel = kernels.RBFKernel()

    def forward(self, x):
        return gpytorch.distributions.MultivariateNormal(0 * x[:, 0], self.kernel(x))


class Variational(GPyTorchModel):
    def fit(self, x, y):
        gp, likelihood = Sparse().double(), gpytorch.likelihoods.FixedNoiseGaussianLikelihood(0 * y + 1e-3)
        step = gpytorch.optim.NGD(gp.variational_parameters(), len(y), lr=1.0)
        (-gpytorch.mlls.VariationalELBO(likelihood, gp, len(y))(gp(x), y)).backward()
        step.step()  # one natural step is exact for a Gaussian likelihood
        return gp


def test_the_adapter_takes_a_variational_gp_and_forgets():
    model, bids = Variational(Campaign([np.linspace(0, 2, 11)] * 2)), np.linspace(0.2, 2, 10)
    for level in (1, 3):
        model.forget(0.1)
        for bid in bids:
            model.update(day([bid, 0], [level * 100 * bid, 0], [level * bid**2, 0]))
        posterior = model.posterior()
        np.testing.assert_allclose(posterior.clicks[0, 1:], level * 100 * bids, atol=level * 4)
        np.testing.assert_allclose(posterior.spend[0, 1:], level * bids**2, atol=level * 0.25)
        assert posterior.spend_sd[1, 1] > 10 * posterior.spend_sd[0, 1] / level


@pytest.mark.parametrize("name", ["gcb-safe", "gcb-auto"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda p: p._replace(spend=p.spend[:, :9]), r"Broken gave spend of shape \(5, 9\); it must be \(5, 201\)"),
        (lambda p: p._replace(clicks=p.clicks * np.nan), "Broken: clicks of subcampaign 0, at bid index 1, is NaN"),
        (lambda p: p._replace(spend_sd=-p.spend), "Broken: spend_sd of subcampaign 0, at bid index 1, is negative"),
        (lambda p: p._replace(spend="much"), "spend from the model Broken must hold only numbers"),
        (tuple, "Broken must return a safebid_agents.Posterior"),
    ],
)
def test_a_bad_posterior_is_named(name, spoil, cause):
    class Broken(Truth):
        def posterior(self):
            return spoil(super().posterior())

    env = gym.make("SafeBid-v0")
    with pytest.raises(SafeBidError, match=cause):
        play(env, make_agent(name, env.unwrapped.campaign, model=Broken))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("gcb", {"model": "gpytorh"}, "did you mean 'gpytorch'"),
        ("gcb", {"model": Truth(None)}, "class or function"),
        ("gcb", {"model": lambda campaign: 3}, "has no method update"),
        ("gcb", {"model": Truth, "kernel": kernels.RBFKernel()}, "give the kernel to that model"),
        ("gcb", {"kernel": kernels.RBFKernel}, "must be a GPyTorch kernel"),
        ("gcb", {"kernel": kernels.RBFKernel(ard_num_dims=2)}, "one input"),
        ("gcb", {"kernel": kernels.ConstantKernel()}, "vary with the bid"),
        ("gcb", {"kernel": kernels.RBFKernel(batch_shape=torch.Size([2]))}, "batch_shape"),
        ("gcb-auto", {"model": Truth, "memory": 5}, "forget"),
    ],
)
def test_bad_choices_are_refused(name, options, cause):
    with pytest.raises(SafeBidError, match=cause):
        make_agent(name, tiny_scenario().campaign, **options)


class Drawing(GPyTorchModel):
    """Fits by gradient from a random start, and predicts with two members, as a BoTorch ensemble does."""

    def fit(self, x, y):
        slopes = torch.nn.Parameter(torch.rand(2, 1, dtype=torch.float64))
        ((slopes * x.T - y) ** 2).sum().backward()
        fitted = (slopes - slopes.grad / (2 * (x**2).sum())).detach() * (1 + slopes.detach() / 10)
        gp = torch.nn.Module()
        gp.posterior = lambda bids: torch.distributions.Normal((fitted * bids.T)[..., None], 0.01)
        return gp


@pytest.mark.parametrize("agent", ["gcb-safe", "gcb-auto"])
@pytest.mark.parametrize("option", ["kernel", "model"])
def test_what_a_model_draws_comes_from_the_agents_seed(agent, option):
    def bids():
        given = {"kernel": gpytorch.kernels.RFFKernel(50), "model": Drawing}[option]
        before = torch.get_rng_state()
        with torch.no_grad():
            days = evaluate(agent_factory(agent, **{option: given}), "budget-bound", seeds=1, days=8).days
        assert torch.equal(before, torch.get_rng_state())
        torch.rand(1)
        return np.stack(days["bids"])

    assert np.array_equal(bids(), bids())


def test_an_inducing_point_kernel_is_refused_for_its_true_cause():
    parts = gpytorch.kernels.RBFKernel(), torch.rand(5, 1), gpytorch.likelihoods.GaussianLikelihood()
    with pytest.raises(SafeBidError, match="pass its base_kernel"):
        make_agent(
            "gcb-safe", load_scenario("budget-bound").campaign, kernel=gpytorch.kernels.InducingPointKernel(*parts)
        )
