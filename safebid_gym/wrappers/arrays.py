"""`info` for libraries that take only arrays."""

from typing import Any

import gymnasium
import numpy as np

from safebid_gym.wrappers.base import OneOrMany


class ArrayInfo(OneOrMany, gymnasium.Wrapper[Any, Any, Any, Any]):
    """Makes each value of `info` a float32 array, of shape () for a number, as TorchRL's info reader needs.

    There, wrap it in `GymWrapper`, and call `set_info_dict_reader(default_info_dict_reader(["cost"]))`.

    Args:
        env: the env to wrap.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        super().__init__(env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, _arrays(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, _arrays(info)


def _arrays(info: dict[str, Any]) -> dict[str, Any]:
    return {
        key: np.array(value, np.float32) if key[0] != "_" and isinstance(value, int | float | np.ndarray) else value
        for key, value in info.items()
    }
