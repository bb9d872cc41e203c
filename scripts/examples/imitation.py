"""A policy that imitates the solver's optimum from the observed history, trained on its own days (DAgger)."""

from typing import Any

import gymnasium as gym
import numpy as np
import torch

from examples.training import WRAPPERS, env_makers, main
from safebid_gym import policy_agent
from safebid_gym.evaluation.agent import Factory

STEPS = 300_000
ENVS, ROUNDS, BATCH = 64, 20, 256
DAYS_PER_UPDATE = 50
# The optimum lies on a limit, so a mean guess breaks it about every other day. The policy learns this quantile.
QUANTILE = 0.2


class Imitator(torch.nn.Sequential):
    def __init__(self, inputs: int, outputs: int, width: int = 128) -> None:
        linear, relu = torch.nn.Linear, torch.nn.ReLU
        super().__init__(linear(inputs, width), relu(), linear(width, width), relu(), linear(width, outputs))

    @torch.no_grad()
    def act(self, seen: Any) -> Any:
        return self(torch.as_tensor(seen)).numpy()


def optimal_actions(envs: Any) -> Any:
    """Each env's optimum, as the action of `ContinuousBids(power=3)` on a grid of 201 bids.

    Where it pauses, the answer is the smallest bid: a paused subcampaign shows nothing, and would stay paused.
    """
    return 2 * np.cbrt([best.choice.clip(1) / 200 for best in envs.get_attr("optimum")]) - 1


def train(steps: int, seed: int) -> Factory:
    torch.manual_seed(seed)
    envs: Any = gym.vector.SyncVectorEnv(env_makers(ENVS, WRAPPERS))
    seen, _ = envs.reset(seed=seed * ENVS)
    policy = Imitator(seen.shape[1], envs.single_action_space.shape[0])
    optimiser = torch.optim.Adam(policy.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.03, ROUNDS)
    histories, answers = [], []
    for _ in range(ROUNDS):
        for _ in range(max(steps // (ENVS * ROUNDS), 1)):
            histories.append(seen)
            answers.append(optimal_actions(envs))
            seen = envs.step(policy.act(seen))[0]
        # The latest half, since the first policies went where later ones do not.
        x, y = (
            torch.tensor(np.concatenate(rows[len(rows) // 2 :]), dtype=torch.float32) for rows in (histories, answers)
        )
        for batch in torch.randint(len(x), (max(steps // (ROUNDS * DAYS_PER_UPDATE), 1), BATCH)):
            miss = y[batch] - policy(x[batch])
            optimiser.zero_grad()
            torch.maximum(QUANTILE * miss, (QUANTILE - 1) * miss).mean().backward()
            optimiser.step()
        schedule.step()
    return policy_agent(policy.act, WRAPPERS)


if __name__ == "__main__":
    main("imitation", train, STEPS)
