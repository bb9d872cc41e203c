"""Continuous actions."""

from typing import Any

import gymnasium
import numpy as np

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.wrappers.base import campaign_of


class ContinuousBids(gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Makes actions a float32 `Box`, in which −1 is the first bid of each grid and 1 the last. It is clipped.

    Args:
        env: the env to wrap.
        power: the place in the grid is ((action + 1) / 2) ** `power`. Above 1, low bids get more of the range.

    Examples:
        >>> env = ContinuousBids(gymnasium.make("SafeBid-v0"))
        >>> env.action([-1.0, -0.5, 0.0, 0.5, 1.0]).tolist()
        [0, 50, 100, 150, 200]
    """

    def __init__(self, env: gymnasium.Env[Any, Any], power: float = 1.0) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, power=power)
        self._last = campaign_of(env, "ContinuousBids", actions=True).grid_sizes - 1
        gymnasium.ActionWrapper.__init__(self, env)
        self._power = checks.number("power", power, positive=True)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, self._last.shape, np.float32)

    def action(self, action: Any) -> Ints:
        values = checks.floats("the action", action)
        if values.shape != self._last.shape or np.isnan(values).any():
            raise SafeBidError(f"the action must have shape {self._last.shape} and no NaN, got {values}")
        return np.rint(((values.clip(-1, 1) + 1) / 2) ** self._power * self._last).astype(np.int64)
