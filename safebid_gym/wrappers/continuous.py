"""Continuous actions."""

from typing import Any

import gymnasium
import numpy as np

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.wrappers.base import OneOrMany


class ContinuousBids(OneOrMany, gymnasium.ActionWrapper[Any, Any, Any]):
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
        super().__init__(env, needs=("action_space",), power=power)
        self._last = self.bare.campaign.grid_sizes - 1
        self._power = checks.number("power", power, positive=True)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, self._last.shape, np.float32)

    def action(self, action: Any) -> Ints:
        values = checks.floats("the action", action)
        shape = (*self.batch, len(self._last))
        if values.shape != shape or np.isnan(values).any():
            raise SafeBidError(f"the action must have shape {shape} and no NaN, got {values}")
        return np.rint(((values.clip(-1, 1) + 1) / 2) ** self._power * self._last).astype(np.int64)
