"""Continuous actions."""

from typing import Any

import gymnasium
import numpy as np

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.wrappers.base import campaign_of


class ContinuousBids(gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """A float32 `Box` in [−1, 1]: −1 is the first bid of each grid and 1 the last. Values outside are clipped.

    The position in the grid is ((action + 1) / 2) ** `power`, so a power above 1 gives low bids more of the range.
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
