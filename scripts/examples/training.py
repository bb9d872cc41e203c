"""What the examples of training share: the markets, the scoring and the command line."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import Any

import gymnasium as gym
import torch

from safebid_gym import bench, evaluate
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.wrappers import ContinuousBids, FlatHistory

SCENARIOS = ("random", "s-shaped", "stepped", "auction")  # each has five subcampaigns
MARKETS = range(1000, 3000)  # `evaluate` scores the seeds from 0
# Most of the grid is far above any safe bid, so the low bids get most of the action's range.
WRAPPERS: list[Callable[..., Any]] = [partial(ContinuousBids, power=3), FlatHistory]

Train = Callable[[int, int, str | None], Factory]  # from the days of training, a seed and a logdir, to an agent


def env_makers(count: int, wrappers: list[Callable[..., Any]]) -> list[Callable[[], gym.Env[Any, Any]]]:
    """Each makes one env, of the scenarios in turn."""
    torch.set_num_threads(1)  # the networks are too small to gain from more

    def make(scenario: str) -> gym.Env[Any, Any]:
        env = gym.make("SafeBid-v0", scenario=scenario, markets=MARKETS)
        for wrap in wrappers:
            env = wrap(env)
        return env

    return [partial(make, scenario) for scenario in islice(cycle(SCENARIOS), count)]


def main(name: str, train: Train, steps: int) -> None:
    parser = argparse.ArgumentParser(description=f"Train {name} on pools of markets, and score it on others.")
    parser.add_argument("--steps", type=int, default=steps, help=f"days of training (default {steps:,})")
    parser.add_argument("--training-seed", type=int, default=1, help="(default 1)")
    parser.add_argument("--seeds", type=int, default=50, help="markets of `random` to score on (default 50)")
    parser.add_argument("--suite", type=int, nargs="?", const=2, help="score on this version of the suite instead")
    parser.add_argument("--split", default="test", help="of the suite: tune on dev, and report test")
    parser.add_argument("--logdir", help="write TensorBoard runs here")
    parser.add_argument("--out", help="store the scored days here; what it holds is set aside")
    arguments = parser.parse_args()
    start = time.perf_counter()
    agents = {name: train(arguments.steps, arguments.training_seed, arguments.logdir)}
    print(f"trained in {time.perf_counter() - start:.0f} s")
    where = {"logdir": arguments.logdir, "out": arguments.out, "fresh": True}
    if arguments.suite:
        print(bench(agents, suite=arguments.suite, split=arguments.split, **where))
    else:
        print(evaluate({**agents, "random": "random"}, "random", arguments.seeds, **where))
