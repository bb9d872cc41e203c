"""One policy for all seats of an arena, trained by self-play with Stable-Baselines3's PPO.

Each seat bids one multiplier × its values. The policy sees how near the seat was to its limits, and moves the
multiplier.
"""

import argparse
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

from safebid_gym import Campaign
from safebid_gym.arena import compete, parallel_env

STEPS = 80_000
FIRST_SEED = 1000  # `compete` scores the seeds from 0
LARGEST_MOVE = 0.3  # of the multiplier, in logs
VIEW = spaces.Box(-5, 5, (6,))
MOVE = spaces.Box(-1, 1, (1,))


class Bidder:
    """An agent that plays `policy`, a function from its view to its move. In training, the env makes the moves."""

    def __init__(self, campaign: Campaign, seed: int = 0, policy: Any = None) -> None:
        self._campaign = campaign
        self._policy = policy
        self._level = -0.3  # the log of the bids over those that just meet the floor if paid in full
        self._used = np.zeros((2, 2))  # of the budget and of the floor: yesterday, and in the last few days
        self._days = 0

    def view(self) -> Any:
        return np.array([*(3 * (self._used.ravel() - 1)).clip(-5, 5), self._level, 1 / (1 + self._days)], np.float32)

    def moved(self, move: Any) -> Any:
        campaign = self._campaign
        self._level = float(np.clip(self._level + LARGEST_MOVE * move[0] / np.sqrt(1 + self._days), -3, 2))
        return campaign.nearest_action(np.exp(self._level) * campaign.value_per_click / campaign.min_roi)

    def act(self, observation: Any) -> Any:
        return self.moved(self._policy(self.view()))

    def update(self, observation: Any) -> None:
        campaign = self._campaign
        spend = observation["spend"].sum()
        revenue = observation["clicks"] @ campaign.value_per_click
        used = np.array([spend / campaign.budget, campaign.min_roi * spend / revenue if revenue else 0.0])
        self._days += 1
        self._used += np.array([[1.0], [max(0.3, 1 / self._days)]]) * (used - self._used)


class Seats(VecEnv):
    """An arena's seats, as a batch of envs. The reward is the day's safe share, so it uses the truth in `info`."""

    def __init__(self) -> None:
        self._env = parallel_env()
        self._next_seed = FIRST_SEED
        super().__init__(len(self._env.possible_agents), VIEW, MOVE)

    def reset(self) -> Any:
        self._env.reset(seed=self._next_seed)
        self._next_seed += 1
        self._bidders = {seat: Bidder(campaign) for seat, campaign in self._env.campaigns.items()}
        return self._views()

    def step_async(self, actions: Any) -> None:
        moves = zip(self._bidders.items(), actions, strict=True)
        self._actions = {seat: bidder.moved(move) for (seat, bidder), move in moves}

    def step_wait(self) -> Any:
        observations, _, _, _, infos = self._env.step(self._actions)
        for seat, bidder in self._bidders.items():
            bidder.update(observations[seat])
        rewards = np.array([_safe_share(infos[seat]) for seat in self._bidders], np.float32)
        is_over = not self._env.agents
        views = self.reset() if is_over else self._views()
        return views, rewards, np.full(self.num_envs, is_over), [{} for _ in self._bidders]

    def _views(self) -> Any:
        return np.array([bidder.view() for bidder in self._bidders.values()])

    # The rest of the interface, which PPO hardly uses.

    def close(self) -> None:
        self._env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._env, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self._env, attr_name, value)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        return [getattr(self._env, method_name)(*method_args, **method_kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs


def _safe_share(info: dict[str, Any]) -> float:
    best = info["expected_revenue"] + info["regret"]
    return (1 - info["cost"]) * info["expected_revenue"] / best if best else 0.0


def train(steps: int) -> Any:
    torch.set_num_threads(1)  # the network is too small to gain from more
    model = PPO(
        "MlpPolicy",
        Seats(),
        n_steps=285,
        batch_size=285,
        gamma=0.8,
        gae_lambda=0.8,
        learning_rate=lambda left: 2e-3 * left,
        policy_kwargs={"log_std_init": -1.0},
        seed=1,
    ).learn(steps)
    return partial(Bidder, policy=lambda view: model.predict(view, deterministic=True)[0])


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--steps", type=int, default=STEPS, help=f"days of training, over all seats (default {STEPS:,})"
    )
    parser.add_argument("--seeds", type=int, default=10, help="markets to score on (default 10)")
    parser.add_argument("--logdir", help="write TensorBoard runs here")
    parser.add_argument("--out", help="store the scored days here; what it holds is set aside")
    arguments = parser.parse_args(words)
    agents = {"ppo": train(arguments.steps), "dual-pacing": "dual-pacing"}
    print(compete(agents, seeds=arguments.seeds, logdir=arguments.logdir, out=arguments.out, fresh=True))


if __name__ == "__main__":
    main()
