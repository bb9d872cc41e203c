"""The env against CartPole-v1: steps, vector steps, and a new process's first step."""

import subprocess
import sys
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.pages import published
from benchmarks.timing import best_time, duration, header, row, times

OURS, ENVS = "safebid_gym:SafeBid-v0", 1024
FIRST_STEP = "import gymnasium; env = gymnasium.make({!r}); env.reset(seed=0); env.step(env.action_space.sample())"
CASES: dict[str, dict[str, Any]] = {
    "`budget-bound`": {"scenario": "budget-bound"},
    "`random`": {"scenario": "random"},
    "`random`, a pool of 2,000": {"scenario": "random", "markets": range(1000, 3000)},
}


def fill_pool(options: dict[str, Any]) -> None:
    """Envs share their pool, so these resets build it for the one that is timed."""
    envs = gym.make_vec(OURS, ENVS, **options)
    for _ in range(30):
        envs.reset()


def step_time(env: Any, steps: int) -> float:
    """Seconds a step, with random actions and the resets included."""
    actions, single = [env.action_space.sample() for _ in range(steps)], isinstance(env, gym.Env)
    env.reset(seed=0)

    def run() -> None:
        for action in actions:
            terminated, truncated = env.step(action)[2:4]
            if single and (terminated or truncated):
                env.reset()

    return best_time(run, 3, patience=1) / steps


def with_a_period() -> None:
    header(f"steps a second, {ENVS:,} envs", "daily limits", "a period of 30", "ratio")
    for name, options in CASES.items():
        both: list[dict[str, Any]] = [options | {"days": 60, "period": period} for period in (None, 30)]
        pair = [gym.make_vec(OURS, ENVS, **one) for one in both]
        if "markets" in options:
            for env in pair:
                step_time(env, 61 * 12)  # solves the pool's markets, and their plans
        daily, monthly = np.min([[step_time(env, 122) for env in pair] for _ in range(3)], axis=0)
        row(name, f"{ENVS / daily:,.0f}", f"{ENVS / monthly:,.0f}", times(daily / monthly))


@published("performance.md", "envs")
def main() -> None:
    header("steps a second", "SafeBid", "CartPole", "ratio", "time / drawing the noise")
    rng = np.random.default_rng(0)
    draw = best_time(partial(rng.standard_normal, out=np.empty(100_000))) / 10_000  # ten numbers a step
    for label, make, count, steps in (
        ("one env", gym.make, 1, 6000),
        (f"{ENVS:,} envs", partial(gym.make_vec, num_envs=ENVS), ENVS, 122),
    ):
        for name, options in CASES.items():
            pair = make(OURS, **options), make("CartPole-v1")
            if "markets" in options:
                fill_pool(options)
            # In turns, so that a slow spell of the machine falls on both.
            ours, peer = np.min([[step_time(env, steps) for env in pair] for _ in range(5)], axis=0)
            row(
                f"{label}, {name}",
                f"{count / ours:,.0f}",
                f"{count / peer:,.0f}",
                times(peer / ours),
                times(ours / count / draw),
            )
    with_a_period()
    header("", "SafeBid", "CartPole", "ratio")
    ours, peer = (
        best_time(partial(subprocess.run, [sys.executable, "-c", FIRST_STEP.format(name)], check=True))
        for name in (OURS, "CartPole-v1")
    )
    row("a new process, to its first step", duration(ours), duration(peer), times(ours / peer))


if __name__ == "__main__":
    main()
