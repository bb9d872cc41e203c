"""Our TensorBoard tags, from inside the user's own loop."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper

from safebid_gym.internal.files import PathLike
from safebid_gym.wrappers.base import campaign_of, was_reset
from safebid_gym.wrappers.training_log import KEYS, TrainingLog


def log_to_tensorboard(env: Any, logdir: PathLike, name: str = "training", every: int = 1) -> Any:
    """Wrap an env so that your own loop logs the TensorBoard tags that `evaluate` does.

    The step counts days across episodes.

    Args:
        env: a single or vector env. A vector env's values are averaged.
        logdir: the folder to log below.
        name: the run's name.
        every: one episode in so many is logged: its days, and its metrics at its end.
    """
    return (VectorLogger if isinstance(env, VectorEnv) else Logger)(env, logdir=logdir, name=name, every=every)


class Logger(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    def __init__(self, env: gymnasium.Env[Any, Any], logdir: PathLike, name: str, every: int) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, logdir=logdir, name=name, every=every)
        self._log = TrainingLog(campaign_of(env, "log_to_tensorboard"), 1, logdir, name, every)
        gymnasium.Wrapper.__init__(self, env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._log.restart(True)
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        best = self.get_wrapper_attr("optimum")
        outcome = *_, terminated, truncated, info = self.env.step(action)
        if not was_reset(self):
            self._log.add(info, [best], np.ones(1, bool), np.array([terminated or truncated]))
        return outcome

    def close(self) -> None:
        self._log.close()
        super().close()


class VectorLogger(VectorWrapper):
    def __init__(self, env: VectorEnv, logdir: PathLike, name: str, every: int) -> None:
        super().__init__(env)
        inner: Any = env.unwrapped
        self._inner = inner
        self._log = TrainingLog(inner.get_attr("campaign")[0], self.num_envs, logdir, name, every)
        self._resets_next_step = env.metadata.get("autoreset_mode") == AutoresetMode.NEXT_STEP
        self._resetting = np.zeros(self.num_envs, bool)  # the envs whose next step is a reset, and no day

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        mask = np.array((options or {}).get("reset_mask", True))
        outcome = self.env.reset(seed=seed, options=options)
        self._log.restart(mask)
        self._resetting &= ~mask
        return outcome

    def step(self, actions: Any) -> Any:
        best = self._inner.get_attr("optimum") if self._log.active.any() else ()
        outcome = *_, terminated, truncated, infos = self.env.step(actions)
        ended = terminated | truncated
        self._log.add(_days_in(infos, ended), best, ~self._resetting, ended)
        self._resetting = ended & self._resets_next_step
        return outcome

    def close(self, **options: Any) -> None:
        self._log.close()
        super().close(**options)


def _days_in(infos: Any, ended: Any) -> dict[str, Any]:
    """Each env's day. Where it was reset in the same step, that is in `final_info`."""
    if isinstance(infos, list | tuple):  # from DictInfoToList
        days = [info.get("final_info", info) for info in infos]
        return {key: [day[key] for day in days] for key in KEYS if key in days[0]}
    final = infos.get("final_info", infos)
    return {key: np.where(ended, final[key], infos[key]) for key in KEYS if key in final}
