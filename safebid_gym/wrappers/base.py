"""What the wrappers ask of the env inside them."""

from typing import Any

import gymnasium

from safebid_gym.budgets import budget_or_scale
from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError


def campaign_of(env: Any, wrapper: str, *, actions: bool = False, observations: bool = False) -> Campaign:
    """The env's campaign. With `actions` or `observations`, no inner wrapper may have changed that space."""
    if isinstance(env, gymnasium.vector.VectorEnv):
        raise SafeBidError(
            f'{wrapper} wraps one env; for many, use make_vec(..., vectorization_mode="sync", wrappers=[...])'
        )
    campaign = getattr(getattr(env, "unwrapped", None), "campaign", None)
    if not isinstance(campaign, Campaign):
        raise SafeBidError(f"{wrapper} needs a SafeBid-v0 env, got {env!r}")
    for needed, space in ((actions, "action_space"), (observations, "observation_space")):
        if needed and getattr(env, space) != getattr(env.unwrapped, space):
            raise SafeBidError(f"{wrapper} needs the env's own {space}; put it inside the wrapper that changes that")
    return campaign


def was_reset(env: Any) -> bool:
    """After a `step`: whether it played no day, because Gymnasium's `Autoreset` made it a reset."""
    return bool(env.unwrapped.day == 0)


def revenue_scale(campaign: Campaign) -> float:
    """What a day earns that spends the budget right at the ROI floor; the budget itself where the floor is below 1."""
    return budget_or_scale(campaign) * max(campaign.min_roi, 1.0)
