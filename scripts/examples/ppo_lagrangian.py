"""PPO-Lagrangian: PPO on the revenue less a multiplier times the cost, where the multiplier keeps the cost at a limit.

One set of weights plays all subcampaigns, so the policy takes campaigns of any size and currency. Stable-Baselines3
wants spaces of a fixed size. So each subcampaign is handed to it as an env of its own, which sees its own row and the
account's, and moves its own bid.
"""

from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv

from examples.training import MARKETS, main
from safebid_gym import policy_agent
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.features import ACCOUNT_FEATURES, BOUND, SUBCAMPAIGN_FEATURES
from safebid_gym.wrappers import BidSteps, FeatureRows

STEPS = 2_500_000  # days of one subcampaign
# Each scenario, and how many envs play it. None is a task of the suite.
SCENARIOS = {
    "random,subcampaigns=3": 16,
    "random,subcampaigns=12,noise=3": 4,
    "s-shaped,subcampaigns=3,noise=8": 16,
    "stepped,subcampaigns=3": 16,
    "piecewise-linear,subcampaigns=4,min_roi=11": 8,
    "auction,subcampaigns=2": 16,
    "auction,subcampaigns=4,min_roi=6": 8,
    "bursty,subcampaigns=4": 16,
    "steep,subcampaigns=3": 8,
    "long-tail,subcampaigns=8,budget=200": 6,
    "account,subcampaigns=6,budget=200": 4,
}
WRAPPERS: list[Any] = [partial(BidSteps, largest=0.5), FeatureRows]
COST_LIMIT = 0.04  # the share of days in violation to aim for in training. Markets that it has not met bring more
MULTIPLIER_RATE = 0.5
LARGEST_FINE = 2.0


def side_by_side(observation: dict[str, Any]) -> Any:
    """A row for each subcampaign of each env: its own numbers, followed by its account's."""
    rows, account = observation["subcampaigns"], observation["account"][..., None, :]
    both = np.concatenate([rows, np.broadcast_to(account, (*rows.shape[:-1], ACCOUNT_FEATURES))], -1)
    return both.reshape(-1, both.shape[-1])


class Subcampaigns(VecEnv):
    """A native vector env for each scenario. All of a campaign's subcampaigns get its reward."""

    def __init__(self, seed: int) -> None:
        self.multiplier, self.costs, self._seed = 0.5, list[float](), seed
        make = partial(gym.make_vec, "SafeBid-v0", markets=MARKETS, autoreset_mode="Disabled")
        self._envs: list[Any] = [make(count, scenario=name) for name, count in SCENARIOS.items()]
        for wrap in WRAPPERS:
            self._envs = [wrap(envs) for envs in self._envs]
        self._sizes = [np.prod(envs.action_space.shape) for envs in self._envs]
        seen = gym.spaces.Box(-BOUND, BOUND, (SUBCAMPAIGN_FEATURES + ACCOUNT_FEATURES,))
        super().__init__(sum(self._sizes), seen, gym.spaces.Box(-1.0, 1.0, (1,)))

    def reset(self) -> Any:
        seeds = 10_000 * self._seed + 100 * np.arange(len(self._envs))
        return np.vstack([side_by_side(envs.reset(seed=int(s))[0]) for envs, s in zip(self._envs, seeds, strict=True)])

    def step_async(self, actions: Any) -> None:
        self._actions = np.split(actions[:, 0], np.cumsum(self._sizes)[:-1])

    def step_wait(self) -> Any:
        rows, rewards, ends = [], [], []
        for envs, actions in zip(self._envs, self._actions, strict=True):
            observations, _, ended, _, infos = envs.step(actions.reshape(envs.action_space.shape))
            self.costs += infos["cost"].tolist()
            count = envs.single_action_space.shape[0]
            rewards.append(np.repeat(self._rewards(infos, envs.unwrapped.budget), count))
            ends.append(np.repeat(ended, count))
            rows.append(side_by_side(envs.reset()[0] if ended.all() else observations))
        return np.vstack(rows), np.concatenate(rewards), np.concatenate(ends), [{} for _ in range(self.num_envs)]

    def _rewards(self, infos: dict[str, Any], budget: float) -> Any:
        """A safe day's share of the best revenue. A violation pays the multiplier, and a fine for its size."""
        best = np.maximum(infos["expected_revenue"] + infos["regret"], 1e-9)
        fine = np.maximum(infos["budget_excess"] / budget, infos["roi_shortfall"] / best).clip(max=LARGEST_FINE)
        share = (infos["expected_revenue"] / best).clip(max=1)
        return (share - infos["cost"] * (self.multiplier + fine)) / (1 + self.multiplier / 2)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._envs[0], attr_name)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("PPO does not need it")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **options: Any) -> list[Any]:
        raise NotImplementedError("PPO does not need it")

    def close(self) -> None:
        for envs in self._envs:
            envs.close()


class DualAscent(BaseCallback):
    """After each rollout, the multiplier moves by how far the cost lay from its limit."""

    def __init__(self, envs: Subcampaigns) -> None:
        super().__init__()
        self._envs = envs

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        envs, cost = self._envs, float(np.mean(self._envs.costs))
        envs.multiplier, envs.costs = max(envs.multiplier + MULTIPLIER_RATE * (cost - COST_LIMIT), 0.0), []
        self.logger.record("training/cost", cost)
        self.logger.record("training/lagrange_multiplier", envs.multiplier)


def steps_of(policy: Any, observation: dict[str, Any]) -> Any:
    return policy.predict(side_by_side(observation), deterministic=True)[0][:, 0]


def train(steps: int, seed: int, logdir: str | None = None) -> Factory:
    torch.set_num_threads(1)  # the network is too small to gain from more
    envs = Subcampaigns(seed)
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=57,
        batch_size=57 * envs.num_envs // 19,
        n_epochs=4,
        gamma=0.75,  # a step matters mostly to the next few days
        gae_lambda=0.8,
        learning_rate=lambda left: 1.5e-3 * max(left, 0.0),  # the last rollout runs past the end
        policy_kwargs={"log_std_init": -1.5},
        tensorboard_log=logdir,
        seed=seed,
    )
    model.learn(steps, DualAscent(envs), tb_log_name="ppo-lagrangian")
    return policy_agent(partial(steps_of, model.policy), WRAPPERS)


if __name__ == "__main__":
    main("ppo-lagrangian", train, STEPS)
