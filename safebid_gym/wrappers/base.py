"""What all of our wrappers share."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import MultiDiscrete
from gymnasium.vector import VectorEnv
from gymnasium.wrappers.vector import DictInfoToList

from safebid_gym.budgets import budget_or_scale
from safebid_gym.campaign import Campaign
from safebid_gym.engine.settings import for_json
from safebid_gym.errors import SafeBidError
from safebid_gym.spaces import observation_space
from safebid_gym.wrappers.vectorised import Envs, Vectorised


class OneOrMany(gymnasium.utils.RecordConstructorArgs):
    """Lets a wrapper take a vector env by the same name. Its values then have the leading axis `batch`.

    Attributes:
        bare: the env inside all wrappers, with its `campaign`, `day` and `history`.
        batch: () for one env, and (num_envs,) for many.
    """

    bare: Any
    ADDED: ClassVar[tuple[str, ...]] = ()  # the keys that the wrapper adds to `info`
    SETTABLE: ClassVar[tuple[str, ...]] = ()  # the attributes that a user may set

    def __new__(cls, env: Any = None, *arguments: Any, **options: Any) -> Any:
        if isinstance(env, DictInfoToList):
            return DictInfoToList(cls(env.env, *arguments, **options))  # type: ignore[arg-type]
        if isinstance(env, VectorEnv):
            return Vectorised(env, lambda envs: cls(envs, *arguments, **options))
        return super().__new__(cls)

    def __init__(self, env: Any, *, needs: tuple[str, ...] = (), **arguments: Any) -> None:
        """`needs` names the spaces that no inner wrapper may have changed. The `arguments` go into the env's spec."""
        gymnasium.utils.RecordConstructorArgs.__init__(self, **{key: for_json(one) for key, one in arguments.items()})
        self.bare = getattr(env, "unwrapped", env)
        many = self.bare.bare if isinstance(self.bare, Envs) else None
        try:
            campaign = many.get_attr("campaign")[0] if many else self.bare.campaign
        except AttributeError:
            campaign = None
        if not isinstance(campaign, Campaign):
            raise SafeBidError(f"{type(self).__name__} needs a SafeBid-v0 env, got {many or env!r}")
        own = {"action_space": MultiDiscrete(campaign.grid_sizes), "observation_space": observation_space(campaign)}
        for space in needs:
            if getattr(env, space) != own[space]:
                raise SafeBidError(
                    f"{type(self).__name__} needs the env's own {space}; put it inside the wrapper that changes that"
                )
        gymnasium.Wrapper.__init__(self, env)  # type: ignore[arg-type]
        self.batch: tuple[int, ...] = (many.num_envs,) if many else ()
        self._day: Any = self.bare.day

    def next_day(self, day: Any) -> Any:
        """Note the `day` that the envs have reached, which is 0 after a reset. Returns where that is a new one."""
        is_new, skips = day == self._day + 1, day > self._day + 1
        if skips.any() if self.batch else skips:
            raise SafeBidError(
                f"{type(self).__name__} must see every day, but the env inside it played several in one step; "
                "put it inside RepeatAction, or whichever wrapper does that"
            )
        self._day = day
        return is_new

    def for_each(self, value: Any) -> Any:
        """A number for one env, or an array of it for many."""
        return np.full(self.batch, value) if self.batch else value


def revenue_scale(campaign: Campaign) -> float:
    """What a day earns that spends the budget right at the ROI floor; the budget itself where the floor is below 1."""
    return budget_or_scale(campaign) * max(campaign.min_roi, 1.0)
