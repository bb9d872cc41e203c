"""An agent's day against one batched ExactGP prediction, and how time and memory grow."""

from functools import partial

import gpytorch
import numpy as np
import torch

from benchmarks import problems
from benchmarks.pages import published
from benchmarks.timing import best_time, duration, header, peak_bytes, row, times
from safebid_agents import agent_factory, make_agent
from safebid_agents.models.paper import bank
from safebid_gym import Campaign, Scenario, TableMarket, evaluate, load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.markets.table import noise_at
from safebid_gym.scenarios.paper import PAPER

AGENTS = ("gcb-safe", "gcb-auto")
PAPER_AGENTS = ("gcb", "gcb-safe", "gp-greedy", "gp-thompson")


class PlainGP(gpytorch.models.ExactGP):
    """Ten GPs on 30 points each, as GPyTorch's tutorials write them."""

    def __init__(self) -> None:
        batch, x = torch.Size([10]), torch.linspace(0, 1, 30, dtype=torch.float64).repeat(10, 1)[..., None]
        super().__init__(x, x[..., 0].sqrt(), gpytorch.likelihoods.GaussianLikelihood(batch_shape=batch))
        self.kernel = gpytorch.kernels.ScaleKernel(gpytorch.kernels.RBFKernel(batch_shape=batch), batch_shape=batch)
        self.grid = torch.linspace(0, 2, 201, dtype=torch.float64).repeat(10, 1)[..., None]
        self.double().eval()

    def forward(self, x: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
        return gpytorch.distributions.MultivariateNormal(torch.zeros_like(x[..., 0]), self.kernel(x))

    def predict(self) -> tuple[torch.Tensor, torch.Tensor]:
        self.set_train_data(self.train_inputs, self.train_targets)  # as after a new day, nothing is cached
        with torch.no_grad():
            posterior = self(self.grid)
            return posterior.mean, posterior.variance


def market_of(count: int, days: int) -> Scenario:
    problem = problems.smooth(np.random.default_rng(0), count, 201)
    curves = problem["revenue"], problem["spend"]
    campaign = Campaign([np.linspace(0, 2, 201)] * count, 12.0, problem["budget"], days)
    return Scenario(campaign, TableMarket(*curves, *(noise_at(curve, 32) for curve in curves)))


def play(name: str, env: SafeBidEnv) -> None:
    agent, (observation, _) = make_agent(name, env.campaign), env.reset(seed=0)
    for _ in range(env.campaign.days):
        observation = env.step(agent.act(observation))[0]
        agent.update(observation)


def cost(name: str, count: int, days: int) -> tuple[float, int, int]:
    """Seconds; peak bytes of a first run; and of a later one, which finds the shared kernel tables made."""
    run = partial(play, name, SafeBidEnv(market_of(count, days)))
    seconds = best_time(run, 3, patience=10)
    bank._gram.cache_clear()
    return seconds, peak_bytes(run), peak_bytes(run)


@published("performance.md", "agents")
def print_costs() -> None:
    envs = [SafeBidEnv(load_scenario(name)) for name in ("mixed-1", "mixed-4", "mixed-8")]
    header("a day, 5 subcampaigns", "time", "one `ExactGP` prediction", "ratio")
    for name in AGENTS:
        play(name, envs[0])
        day = sum(best_time(partial(play, name, env)) / env.campaign.days for env in envs) / len(envs)
        peer = best_time(PlainGP().predict, 100)
        row(f"`{name}`", duration(day), duration(peer), times(day / peer))
    header("a whole run", "from", "to", "time", "memory", "memory without the kernel tables")
    for name in AGENTS:
        for label, *sizes in (("50 to 500 subcampaigns", (50, 60), (500, 60)), ("60 to 600 days", (5, 60), (5, 600))):
            small, large = (cost(name, *size) for size in sizes)
            ends = (f"{duration(seconds)}, {peak / 1e6:.1f} MB" for seconds, peak, _ in (small, large))
            row(f"`{name}`, {label}", *ends, *(times(b / a) for a, b in zip(small, large, strict=True)))


@published("paper.md", "models")
def print_models() -> None:
    """The paper's agents with their default model and with the compiled one, on the same runs."""
    header("agent", "model", "revenue share", "safe revenue share", "days in violation")
    for name in PAPER_AGENTS:
        for model in (None, "compiled"):
            runs = evaluate(agent_factory(name, model=model), list(PAPER), seeds=3, jobs=2, progress=False).runs
            share, safe, rate = runs[["revenue_share", "safe_revenue_share", "violation_rate"]].mean()
            row(f"`{name}`", model or "`ExactGP`", f"{share:.3f}", f"{safe:.3f}", f"{rate:.1%}")


def main() -> None:
    print_costs()
    print_models()


if __name__ == "__main__":
    main()
