"""PPO learns to pace a month: to save on weekends, and to keep money for the sale week.

Its action is one number, the level of all bids. The markets of `seasonal` share a calendar, so it can learn that too.
"""

import argparse
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from safebid_gym import evaluate, policy_agent
from safebid_gym.wrappers import FlatHistory, LagrangianReward

SCENARIO = "seasonal"
MARKETS = range(1000, 1200)  # `evaluate` scores the seeds from 0
STEPS = 200_000


class BidLevel(gym.ActionWrapper[Any, Any, Any]):
    """An action of 0 bids about what would spend one budget a day, judging by the past. ±1 multiplies that by e."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._campaign = env.get_wrapper_attr("campaign")
        self.action_space = gym.spaces.Box(-1, 1, (1,), np.float32)

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        outcome = self.env.reset(**arguments)
        past, values = self.get_wrapper_attr("history"), self._campaign.value_per_click
        level = np.mean([day["bids"] / values for day in past])
        budgets = np.mean([day["spend"].sum() for day in past]) / self._campaign.budget
        self._usual_bids = values * level / np.sqrt(budgets)  # spend rises about as the square of the bids
        return outcome

    def action(self, action: Any) -> Any:
        return self._campaign.nearest_action(self._usual_bids * np.exp(action[0]))


WRAPPERS: list[Any] = [BidLevel, partial(FlatHistory, days=1), LagrangianReward]


def make_env() -> gym.Env[Any, Any]:
    env = gym.make("SafeBid-v0", scenario=SCENARIO, markets=MARKETS)
    for wrap in WRAPPERS:
        env = wrap(env)
    return env


def fit(steps: int, seed: int) -> PPO:
    torch.set_num_threads(1)  # the network is too small to gain from more
    # Money spent today is missing for the rest of the month, hence the long horizon.
    envs = VecNormalize(DummyVecEnv([make_env] * 16), gamma=0.99)
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=90,
        batch_size=240,
        gamma=0.99,
        gae_lambda=0.8,
        learning_rate=lambda left: 1e-3 * left,
        policy_kwargs={"log_std_init": -1.3},
        seed=seed,
    )
    return model.learn(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS, help=f"days of training (default {STEPS:,})")
    parser.add_argument("--training-seed", type=int, default=1, help="(default 1)")
    parser.add_argument("--seeds", type=int, default=20, help="markets to score on (default 20)")
    parser.add_argument("--logdir", help="write TensorBoard runs here")
    parser.add_argument("--out", help="store the scored days here; what it holds is set aside")
    arguments = parser.parse_args()
    agents: dict[str, Any] = {
        "ppo-pacing": policy_agent(fit(arguments.steps, arguments.training_seed), WRAPPERS),
        "pid": "pid",  # spends what is left evenly
    }
    print(evaluate(agents, SCENARIO, arguments.seeds, arguments.logdir, out=arguments.out, fresh=True))


if __name__ == "__main__":
    main()
