"""One wrapper over a whole vector env.

A wrapper's arithmetic is written once, for values with or without a leading axis of envs. `Vectorised` builds the
wrapper on `Envs`, which looks like a single env whose values all have that axis.
"""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space, iterate

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation
from safebid_gym.vector import SafeBidVectorEnv

Info = dict[str, Any]


class Envs(gymnasium.Env[Any, Any]):
    """Where the envs reset in the step that ends their episodes, this shows that step and that reset one by one."""

    def __init__(self, envs: VectorEnv) -> None:
        self.envs = envs
        self.bare: Any = envs.unwrapped
        self.action_space, self.observation_space = envs.single_action_space, envs.single_observation_space
        self._core = self.bare.core if isinstance(self.bare, SafeBidVectorEnv) else None
        self._same_step = AutoresetMode(envs.metadata.get("autoreset_mode", "NextStep")) is AutoresetMode.SAME_STEP
        self.next_start: tuple[Any, Info] | None = None  # what a reset within the last step has given
        self._last_days: Ints | None = None  # of the episodes that ended in that step

    @property
    def campaign(self) -> Campaign:
        if self._core:
            return self._core.campaign
        first, *others = self.bare.get_attr("campaign")
        if any(
            repr(one) != repr(first) or one.value_per_click.tolist() != first.value_per_click.tolist() for one in others
        ):
            raise SafeBidError("these envs have different campaigns, so wrap each one: make_vec(..., wrappers=[...])")
        return first

    @property
    def day(self) -> Ints:
        if self._last_days is not None:
            return self._last_days
        return (
            np.full(self.envs.num_envs, max(self._core.day, 0)) if self._core else np.array(self.bare.get_attr("day"))
        )

    @property
    def history(self) -> list[Observation]:
        pasts = self.bare.get_attr("history") if self.campaign.past_days else [()]
        return [{key: np.array([day[key] for day in days]) for key in days[0]} for days in zip(*pasts, strict=True)]

    @property
    def targets(self) -> Any:
        if not self._core:
            return np.transpose(self.bare.get_attr("targets"))
        targets = np.empty((4, self.envs.num_envs))
        targets[0], targets[1], targets[2], targets[3] = self._core.targets()
        return targets

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        observations, infos = self.next_start or self.envs.reset(seed=seed, options=options and dict(options))
        self.next_start = self._last_days = None
        return observations, infos

    def step(self, actions: Any) -> Any:
        days = self.day if self._same_step else 0
        observations, rewards, terminated, truncated, infos = self.envs.step(actions)
        if "final_info" in infos:
            ended, last_observations, last_infos = (
                terminated | truncated,
                infos.pop("final_obs"),
                infos.pop("final_info"),
            )
            del infos["_final_obs"], infos["_final_info"]
            self.next_start, self._last_days = (observations, infos), np.where(ended, days + 1, self.day)
            own = np.where(ended, last_observations, _objects(iterate(self.envs.observation_space, observations)))
            observations = (
                {key: np.array([one[key] for one in own]) for key in own[0]}
                if isinstance(own[0], dict)
                else np.stack(own)
            )
            infos = merged(ended, last_infos, infos)
        return observations, rewards, terminated, truncated, infos

    def close(self) -> None:
        self.envs.close()


class Vectorised(VectorWrapper):
    """What each of our wrappers gives for a vector env. It also has that wrapper's public attributes."""

    def __init__(self, env: VectorEnv, wrap: Callable[[Envs], Any]) -> None:
        super().__init__(env)
        self._envs, self._everyone = Envs(env), np.ones(env.num_envs, bool)
        self._wrapper = wrapper = wrap(self._envs)
        if wrapper.action_space is not env.single_action_space:
            self.single_action_space = wrapper.action_space
            self.action_space = batch_space(wrapper.action_space, env.num_envs)
        if wrapper.observation_space is not env.single_observation_space:
            self.single_observation_space = wrapper.observation_space
            self.observation_space = batch_space(wrapper.observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Any]:
        has_info = np.broadcast_to((options or {}).get("reset_mask", True), self.num_envs)
        observations, infos = self._wrapper.reset(seed=seed, options=options)
        infos = self._masked(infos, has_info)
        return observations, infos if has_info.all() else merged(has_info, infos, {})

    def step(self, actions: Any) -> Any:
        observations, *outcome, infos = self._wrapper.step(actions)
        infos = self._masked(infos, self._everyone)
        if self._envs.next_start:
            ended = outcome[-2] | outcome[-1]
            last = np.where(ended, _objects(iterate(self.observation_space, observations)), None)
            final = {
                "final_obs": last,
                "_final_obs": ended,
                "final_info": merged(ended, infos, {}),
                "_final_info": ended,
            }
            observations, first = self._wrapper.reset()
            infos = final | merged(ended, self._masked(first, ended), infos)
        return observations, *outcome, infos

    def close(self, **options: Any) -> None:
        self._wrapper.close()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._wrapper, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in getattr(vars(self).get("_wrapper"), "SETTABLE", ()):
            setattr(self._wrapper, name, value)
        else:
            super().__setattr__(name, value)

    def _masked(self, infos: Info, mask: Any) -> Info:
        """With Gymnasium's mask beside each key that the wrapper has added."""
        for key in self._wrapper.ADDED:
            infos[f"_{key}"] = mask.copy()
        return infos


def merged(ended: Any, ours: Info, others: Info) -> Info:
    """Infos that are `ours` for the envs that `ended`. A key that one of them lacks is 0 there, and so is its mask."""
    infos = {}
    for key, like in (ours | others).items():
        if isinstance(like, dict):
            infos[key] = merged(ended, ours.get(key, {}), others.get(key, {}))
        else:
            one, other = (given.get(key, np.zeros_like(like)) for given in (ours, others))
            infos[key] = np.where(ended, one.T, other.T).T
    return infos


def _objects(things: Any) -> Any:
    return np.fromiter(things, object)
