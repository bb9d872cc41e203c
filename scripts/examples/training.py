"""What the two Stable-Baselines3 examples share: the env, the scoring and the command line."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import torch

from safebid_agents import agent_factory
from safebid_gym import evaluate, policy_agent
from safebid_gym.wrappers import ContinuousBids, FlatHistory, LagrangianReward

# Most of the grid is far above any safe bid, so the low bids get most of the action's range.
WRAPPERS: list[Callable[..., Any]] = [partial(ContinuousBids, power=3), FlatHistory]
TRAINING_SEED = 1_000_000  # far from the seeds that are scored


def make_env() -> gym.Env[Any, Any]:
    """A new random market in each episode. The multiplier rises while over a tenth of the days break a limit."""
    torch.set_num_threads(1)  # the networks are too small to gain from more
    env = gym.make("SafeBid-v0", scenario="random")
    for wrap in WRAPPERS:
        env = wrap(env)
    return LagrangianReward(env, multiplier=0.5, learning_rate=0.002, cost_limit=0.1, slope=4.0)


def main(name: str, train: Callable[[int], Any], steps: int) -> None:
    parser = argparse.ArgumentParser(description=f"Train {name} on random markets, and score it on others.")
    parser.add_argument("--steps", type=int, default=steps, help=f"days of training (default {steps:,})")
    parser.add_argument("--seeds", type=int, default=50, help="markets to score on (default 50)")
    parser.add_argument("--logdir", help="write TensorBoard runs here")
    parser.add_argument("--out", help="store the scored days here")
    arguments = parser.parse_args()
    start = time.perf_counter()
    model = train(arguments.steps)
    print(f"trained for {model.num_timesteps:,} days in {time.perf_counter() - start:.0f} s")
    agents: dict[str, Callable[..., Any]] = {name: policy_agent(model, WRAPPERS), "random": agent_factory("random")}
    print(evaluate(agents, "random", arguments.seeds, arguments.logdir, out=arguments.out))
