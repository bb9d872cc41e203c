"""What the single env and the vector env do with their settings after they have been built."""

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.wrappers import TimeLimit

from safebid_gym.engine.core import Core
from safebid_gym.errors import SafeBidError

CHANGEABLE = ("budget", "min_roi")
FIXED = ("scenario", "campaign", "days", "period", "daily_cap", "markets")


class Settings:
    """Attributes for the arguments of an env, so that a new value is followed or refused, and never ignored."""

    core: Core

    @property
    def budget(self) -> float:
        """It may be set, and then holds from the next day. Under a period, that is only between episodes."""
        return self.core.campaign.budget

    @property
    def min_roi(self) -> float:
        """It may be set, like `budget`."""
        return self.core.campaign.min_roi

    def __setattr__(self, name: str, value: Any) -> None:
        if name in CHANGEABLE or name in FIXED:
            follow(self.core, {name: value})
            return
        if name == "spec" and value is not None:
            value.kwargs = {key: for_json(argument) for key, argument in value.kwargs.items()}
        super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        # `set_wrapper_attr` reaches an env only for an attribute that it has.
        if name in ("days", "period", "daily_cap"):
            return getattr(self.core.campaign, name)
        if name in ("scenario", "markets"):
            return getattr(self.core, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def follow(core: Core, settings: Mapping[str, Any] | None, resets: bool = False) -> None:
    """Take the new limits among these settings. Those that are no argument of the env may be for a wrapper."""
    for name in settings or ():
        if name in FIXED:
            raise SafeBidError(f"an env's {name} cannot change, since its spaces may depend on it; make a new env")
    if changes := {name: value for name, value in (settings or {}).items() if name in CHANGEABLE}:
        core.change_limits(changes, resets)


def time_limit_around(env: Any) -> int | None:
    """The steps after which the `TimeLimit` that is now resetting this env will truncate it, if there is one.

    Gymnasium tells an env nothing of its `max_episode_steps`, so the wrapper is looked for among the callers.
    """
    steps, frame = [], inspect.currentframe()
    while frame := frame and frame.f_back:
        caller = frame.f_locals.get("self") if frame.f_code is TimeLimit.reset.__code__ else None
        if caller is not None and caller.unwrapped is env:
            steps.append(caller._max_episode_steps)
    return min(steps, default=None)


def for_json(value: Any) -> Any:
    """An argument in a type that an env's spec can save, where it has one."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range):
        return list(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
