"""A trained RL policy as an agent."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium
from gymnasium import ActionWrapper, ObservationWrapper, RewardWrapper

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.agent import Factory
from safebid_gym.spaces import Observation, observation_space
from safebid_gym.wrappers import LagrangianReward

Wrap = Callable[[gymnasium.Env[Any, Any]], gymnasium.Env[Any, Any]]


def policy_agent(policy: Any, wrappers: Sequence[Wrap] = ()) -> Factory:
    """What `evaluate` takes, from a policy and the wrappers it was trained behind, innermost first.

    `policy` maps an observation to an action, or has Stable-Baselines3's `predict`, which is used deterministically.
    The wrappers are Gymnasium observation and action wrappers; those that change only the reward are passed over.
    """
    if not (hasattr(policy, "predict") or callable(policy)):
        raise SafeBidError(
            f"policy must be a function of the observation or have `predict`, got {type(policy).__name__}"
        )
    return partial(Policy, policy=policy, wrappers=tuple(wrappers))


class _NoMarket(gymnasium.Env[Observation, Any]):
    """The spaces and the campaign for wrappers to be built on, with no truth for them to reach."""

    def __init__(self, campaign: Campaign) -> None:
        self.campaign, self.observation_space = campaign, observation_space(campaign)
        self.action_space = gymnasium.spaces.MultiDiscrete(campaign.grid_sizes)


class Policy:
    def __init__(self, campaign: Campaign, seed: int = 0, *, policy: Any, wrappers: Sequence[Wrap]) -> None:
        env: gymnasium.Env[Any, Any] = _NoMarket(campaign)
        for wrap in wrappers:
            env = wrap(env)
        self._policy, self._layers = policy, []  # outermost first
        while isinstance(env, gymnasium.Wrapper):
            if not isinstance(env, ActionWrapper | ObservationWrapper | RewardWrapper | LagrangianReward):
                raise SafeBidError(
                    f"policy_agent cannot replay {type(env).__name__}: it takes observation and action wrappers"
                )
            self._layers.append(env)
            env = env.env

    def act(self, observation: Observation) -> Any:
        seen: Any = observation
        for layer in reversed(self._layers):
            seen = layer.observation(seen) if isinstance(layer, ObservationWrapper) else seen
        policy = self._policy
        action = policy.predict(seen, deterministic=True)[0] if hasattr(policy, "predict") else policy(seen)
        for layer in self._layers:
            action = layer.action(action) if isinstance(layer, ActionWrapper) else action
        return action

    def update(self, observation: Observation) -> None:
        """A trained policy sees each day in `act`, and learns no more."""
