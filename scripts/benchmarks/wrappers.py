"""What wrappers and logging cost, with 64 envs on one core. Actions are random, and resets are included."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.envs import OURS, step_time
from benchmarks.pages import published
from benchmarks.timing import header, row, times
from safebid_gym.wrappers import ContinuousBids, FlatHistory, LagrangianReward, log_to_tensorboard

ENVS = 64


def wrapped(env: Any) -> Any:
    return LagrangianReward(FlatHistory(ContinuousBids(env)))


def compare(name: str, ours: Any, other: Any, against: str, steps: int) -> None:
    # In turns, so that a slow spell of the machine falls on both.
    seconds = np.min([[step_time(env, steps) for env in (ours, other)] for _ in range(2)], axis=0)
    rates = getattr(ours, "num_envs", 1) / seconds
    row(name, f"{rates[0]:,.0f}", against, f"{rates[1]:,.0f}", times(rates[0] / rates[1]))


@published("performance.md", "wrappers")
def main() -> None:
    vector: Callable[..., Any] = partial(gym.make_vec, OURS, ENVS)
    header("", "steps a second", "against", "its steps a second", "ratio")
    compare("the vector env", vector(), gym.make_vec("CartPole-v1", ENVS), "CartPole's", 580)
    compare("with three wrappers", wrapped(vector()), vector(), "bare", 580)
    for scenario in ("auction", "bursty"):
        for name, options in ((f"`{scenario}`", {}), (f"`{scenario}`, a pool of 100", {"markets": range(100)})):
            one_by_one = vector("sync", wrappers=[wrapped], scenario=scenario, **options)
            compare(f"{name}, wrapped", wrapped(vector(scenario=scenario, **options)), one_by_one, "one by one", 58)
    with TemporaryDirectory() as folder:
        for name, make, steps in (("one env", partial(gym.make, OURS), 11_400), ("the vector env", vector, 1160)):
            with closing(log_to_tensorboard(make(), folder)) as env:
                compare(f"{name}, logged", env, make(), "bare", steps)


if __name__ == "__main__":
    main()
