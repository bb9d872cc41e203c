"""PPO with one set of weights for all subcampaigns, so that it plays campaigns of any size and currency.

Stable-Baselines3 wants spaces of a fixed size. So each subcampaign is handed to it as an env of its own, which sees its
own row and the account's, and moves its own bid.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

from examples.training import MARKETS, main
from safebid_gym import policy_agent
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.features import ACCOUNT_FEATURES, BOUND, SUBCAMPAIGN_FEATURES
from safebid_gym.wrappers import BidSteps, FeatureRows

STEPS = 1_000_000  # days of one subcampaign
SCENARIOS = ("random", "s-shaped", "stepped", "auction", "bursty", "steep") * 2
WRAPPERS: list[Any] = [partial(BidSteps, largest=0.5), FeatureRows]
LARGEST_FINE = 2.0


def side_by_side(observation: dict[str, Any]) -> Any:
    """Each subcampaign's row, followed by the account's."""
    rows = observation["subcampaigns"]
    return np.hstack([rows, np.tile(observation["account"], (len(rows), 1))])


class Subcampaigns(VecEnv):
    """All of a campaign's subcampaigns get its reward: its share of the best revenue, or a fine for a broken limit."""

    def __init__(self, seed: int) -> None:
        self._envs: list[Any] = [gym.make("SafeBid-v0", scenario=name, markets=MARKETS) for name in SCENARIOS]
        for wrap in WRAPPERS:
            self._envs = [wrap(env) for env in self._envs]
        self._sizes = [env.action_space.shape[0] for env in self._envs]
        self._seed = seed
        seen = gym.spaces.Box(-BOUND, BOUND, (SUBCAMPAIGN_FEATURES + ACCOUNT_FEATURES,))
        super().__init__(sum(self._sizes), seen, gym.spaces.Box(-1.0, 1.0, (1,)))

    def reset(self) -> Any:
        return np.vstack([side_by_side(env.reset(seed=100 * self._seed + n)[0]) for n, env in enumerate(self._envs)])

    def step_async(self, actions: Any) -> None:
        self._actions = np.split(actions[:, 0], np.cumsum(self._sizes)[:-1])

    def step_wait(self) -> Any:
        rows, rewards, ends = [], [], []
        for env, action in zip(self._envs, self._actions, strict=True):
            observation, _, ended, _, info = env.step(action)
            best = info["expected_revenue"] + info["regret"]
            fine = max(info["budget_excess"] / env.unwrapped.campaign.budget, info["roi_shortfall"] / best)
            rewards.append(-min(fine, LARGEST_FINE) if info["cost"] else info["expected_revenue"] / best)
            rows.append(side_by_side(env.reset()[0] if ended else observation))
            ends.append(ended)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        return np.vstack(rows), np.repeat(rewards, self._sizes), np.repeat(ends, self._sizes), infos

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._envs[0], attr_name)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("PPO does not need it")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **options: Any) -> list[Any]:
        raise NotImplementedError("PPO does not need it")

    def close(self) -> None:
        for env in self._envs:
            env.close()


def steps_of(policy: Any, observation: dict[str, Any]) -> Sequence[float]:
    return list(policy.predict(side_by_side(observation), deterministic=True)[0][:, 0])


def train(steps: int, seed: int) -> Factory:
    torch.set_num_threads(1)  # the network is too small to gain from more
    model = PPO(
        "MlpPolicy",
        Subcampaigns(seed),
        n_steps=57,
        batch_size=437,  # a twelfth of a rollout
        n_epochs=5,
        gamma=0.7,  # a step matters mostly to the next few days
        learning_rate=lambda left: 1e-3 * max(left, 0.0),  # the last rollout runs past the end
        policy_kwargs={"log_std_init": -1.5},
        seed=seed,
    )
    return policy_agent(partial(steps_of, model.learn(steps).policy), WRAPPERS)


if __name__ == "__main__":
    main("ppo-any-size", train, STEPS)
