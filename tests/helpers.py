"""Small things that several test files use."""

import subprocess
import sys

import numpy as np
import pytest
from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator
from tensorboard.util.tensor_util import make_ndarray

from safebid_agents import Posterior, agent_factory
from safebid_agents.base import ZooAgent
from safebid_agents.registry import AGENTS, find
from safebid_gym import Campaign, Scenario, TableMarket, load_scenario

LARGE = ("marketplace", "rivals", "account", "seasonal-account", "long-tail", "auction-large")  # the slowest first
VARIANTS = ("gcb", "gp-greedy", "gp-thompson", "hierarchical-ts", "primal-dual-ucb")  # of gcb-safe and gcb-auto


def tiny_scenario(noise=0.0, days=4, **changes):
    """The optimum is [1, 1]: revenue 30 + 2 × 10, spend 5."""
    settings = {"min_roi": 8.0, "budget": 6.0, "days": days, "value_per_click": [1, 2]} | changes
    market = TableMarket([[0, 30, 40], [0, 10]], [[0, 2, 6], [0, 3]], noise, noise)
    return Scenario(Campaign([[0, 0.5, 1.0], [0, 2.0]], **settings), market, "tiny")


def seasonal_with_a_past(**limits):
    seasonal = load_scenario("seasonal", **limits)
    return Scenario(seasonal.campaign.replace(past_days=2), seasonal.market)


def day(bids, clicks, spend):
    """A day without a number, so that an agent takes each as a new one."""
    return {
        "bids": np.array(bids, float),
        "clicks": np.array(clicks, float),
        "spend": np.array(spend, float),
    }


def play(env, agent, seed=0):
    observation, _ = env.reset(seed=seed)
    infos, done = [], False
    for past in env.unwrapped.history:
        agent.update(past)
    while not done:
        observation, _, done, _, info = env.step(agent.act(observation))
        agent.update(observation)
        infos.append(info)
    return infos


def play_days(env, agent, observation, days):
    """Play on from `observation`. Returns the actions, and the last observation."""
    actions = []
    for _ in range(days):
        actions.append(agent.act(observation).tolist())
        observation = env.step(actions[-1])[0]
        agent.update(observation)
    return actions, observation


def blind_agents():
    """The names of the zoo's agents that do not see the truth."""
    factories = [agent_factory(name) for name in AGENTS if issubclass(find(name), ZooAgent)]
    return [factory.name for factory in factories if not (factory.needs_optimum or factory.needs_curves)]


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def read_run(folder):
    events = EventAccumulator(str(folder), tensor_size_guidance={"scalars": 0}).Reload()
    tags = events.PluginTagToContent("scalars")
    return events, {tag: {e.step: float(make_ndarray(e.tensor_proto)) for e in events.Tensors(tag)} for tag in tags}


class Truth:
    """A model that knows the curves of `budget-bound`."""

    def __init__(self, campaign):
        self.market, self.seen = load_scenario("budget-bound").market, []

    def update(self, observation):
        self.seen.append(observation)

    def posterior(self):
        clicks, spend = np.array(self.market.clicks), np.array(self.market.spend)
        return Posterior(clicks, 0 * clicks, spend, 0 * spend)


def tiered(names, slow):
    """Parameters of a test, of which the `slow` ones run only before a release."""
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]
