"""Our TensorBoard tags, from inside the user's own loop."""

import weakref
from typing import Any

import gymnasium

from safebid_gym.internal.files import PathLike
from safebid_gym.wrappers.base import OneOrMany


def log_to_tensorboard(env: Any, logdir: PathLike, name: str = "training", every: int | None = None) -> Any:
    """Wrap an env so that your own loop logs the TensorBoard tags that `evaluate` does.

    The step counts days across episodes. A run that has ended, or was killed, is continued under the same `name` from
    its last step. Put this outside `LagrangianReward`, to log the multiplier too.

    Args:
        env: a single or vector env. A vector env's values are averaged, each measured against its own limits.
        logdir: the folder to log below.
        name: the run's name.
        every: log only one episode in so many. By default all count: the first few are logged one by one, and later
            ones as the mean episode of a group, which is written at least every few seconds, and at `close`.
    """
    return Logger(env, logdir=logdir, name=name, every=every)


class Logger(OneOrMany, gymnasium.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gymnasium.Env[Any, Any], logdir: PathLike, name: str, every: int | None) -> None:
        from safebid_gym.wrappers.training_log import TrainingLog  # with pandas and TensorBoard, which load slowly

        super().__init__(env, logdir=logdir, name=name, every=every)
        self._log = TrainingLog(self.batch, logdir, name, every)
        weakref.finalize(self, self._log.close)  # many programs never close their env

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        outcome = self.env.reset(seed=seed, options=options)
        self.next_day(self.bare.day)
        self._log.restart(self._day == 0)
        return outcome

    def step(self, action: Any) -> Any:
        targets = self.bare.targets
        outcome = self.env.step(action)
        self.next_day(self.bare.day)
        self._log.add(outcome[-1], targets, self._day, outcome[-3] | outcome[-2])
        return outcome

    def close(self) -> None:
        self._log.close()
        super().close()
