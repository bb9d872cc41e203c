"""Small things that several test files use."""

import subprocess
import sys

import numpy as np
from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator
from tensorboard.util.tensor_util import make_ndarray

from safebid_agents import Posterior
from safebid_gym import Campaign, Scenario, TableMarket, load_scenario


def tiny_scenario(noise=0.0, days=4, **changes):
    """The optimum is [1, 1]: revenue 30 + 2 × 10, spend 5."""
    settings = {"min_roi": 8.0, "budget": 6.0, "days": days, "value_per_click": [1, 2]} | changes
    market = TableMarket([[0, 30, 40], [0, 10]], [[0, 2, 6], [0, 3]], noise, noise)
    return Scenario(Campaign([[0, 0.5, 1.0], [0, 2.0]], **settings), market, "tiny")


def day(bids, clicks, spend):
    return {
        "day": np.ones(1),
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
