"""PPO with a Lagrangian penalty, whose multiplier a PID controller sets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import DummyVecEnv

from examples.training import WRAPPERS, env_makers, main
from safebid_gym import policy_agent
from safebid_gym.evaluation.agent import Factory
from safebid_gym.wrappers import LagrangianReward

STEPS = 600_000
ROLLOUT_DAYS = 128  # in each env
COST_LIMIT = 0.1  # the share of days that may break a limit in training, where the policy explores
FIRST_MULTIPLIER = 0.5
PROPORTIONAL, INTEGRAL, DERIVATIVE = 0.5, 0.01, 0.25


class PIDMultiplier(BaseCallback):
    """After each rollout, sets all envs' multiplier from that rollout's mean cost."""

    def __init__(self) -> None:
        super().__init__()
        self._costs: list[float] = []
        self._integral, self._last_error = FIRST_MULTIPLIER, np.inf

    def _on_step(self) -> bool:
        self._costs += [info["cost"] for info in self.locals["infos"]]
        return True

    def _on_rollout_end(self) -> None:
        error = float(np.mean(self._costs)) - COST_LIMIT
        self._integral = max(self._integral + INTEGRAL * error, 0.0)
        rise = max(error - self._last_error, 0.0)  # a falling cost needs no brake
        self.training_env.set_attr("multiplier", max(PROPORTIONAL * error + self._integral + DERIVATIVE * rise, 0.0))
        self._costs, self._last_error = [], error


def penalised(wrappers: list[Callable[..., Any]]) -> DummyVecEnv:
    return DummyVecEnv(env_makers(16, [*wrappers, partial(LagrangianReward, multiplier=FIRST_MULTIPLIER, slope=4.0)]))


def fit(steps: int, seed: int) -> PPO:
    # A bid matters mostly to its own day, hence the short horizon.
    model = PPO(
        "MlpPolicy",
        penalised(WRAPPERS),
        n_steps=ROLLOUT_DAYS,
        batch_size=256,
        n_epochs=6,
        gamma=0.5,
        learning_rate=lambda left: 1e-3 * left,
        policy_kwargs={"log_std_init": -1.5},
        seed=seed,
    )
    return model.learn(steps, PIDMultiplier())


def train(steps: int, seed: int) -> Factory:
    return policy_agent(fit(steps, seed), WRAPPERS)


if __name__ == "__main__":
    main("ppo-lagrangian", train, STEPS)
