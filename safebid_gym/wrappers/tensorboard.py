"""Our TensorBoard tags, from inside the user's own loop."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

from safebid_gym import checks
from safebid_gym.campaign import Campaign
from safebid_gym.files import PathLike, make_folder
from safebid_gym.wrappers.base import campaign_of

KEYS = ("regret", "cumulative_regret", "roi_violation", "budget_violation", "expected_revenue", "expected_spend")
KEYS_SUMMED = ("cost", "roi_shortfall", "budget_excess")


def log_to_tensorboard(env: Any, logdir: PathLike, name: str = "training", every: int = 1) -> Any:
    """Wrap a single or vector env so that it logs the run `name` below `logdir`, averaged over the envs.

    The step counts days across episodes. One episode in `every` is logged: its days, and its metrics at its end.
    """
    return (VectorLogger if isinstance(env, VectorEnv) else Logger)(env, logdir=logdir, name=name, every=every)


class _Log:
    def __init__(self, campaign: Campaign, logdir: PathLike, name: str, every: int) -> None:
        self._campaign, self._where = campaign, (make_folder(logdir), name)
        self._every, self._episode, self._step = checks.whole_number("every", every), 0, 0
        self._days: list[dict[str, Any]] = []
        self._writer: Any = None

    @property
    def active(self) -> bool:
        return self._episode % self._every == 0

    def restart(self) -> None:
        self._days = []

    def add(self, info: dict[str, Any], optimum_spend: Any, ended: bool) -> None:
        if self.active:
            self._write(info, optimum_spend, ended)
        self._step += 1
        if ended:
            self._episode, self._days = self._episode + 1, []

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
        self._writer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_writer": None}  # a copy starts a run of its own

    def _write(self, info: dict[str, Any], optimum_spend: Any, ended: bool) -> None:
        from safebid_gym.evaluation.tensorboard import RunWriter

        self._writer = self._writer or RunWriter(*self._where)
        if not self._days:
            self._writer.start_episode(self._step)
        day = {key: np.array(info[key], dtype=float, ndmin=1) for key in KEYS + KEYS_SUMMED}
        day["optimum_revenue"] = day["regret"] + day["expected_revenue"]
        day["budget"] = np.full_like(day["cost"], self._campaign.budget)
        day["certified"] = np.broadcast_to(info.get("shield_certified", np.nan), day["cost"].shape).astype(float)
        self._days.append(day)
        others = {
            "optimum_spend": np.mean(optimum_spend),
            "min_roi": self._campaign.min_roi,
        }
        self._writer.add_day({key: values.mean() for key, values in day.items()} | others)
        if ended:
            self._writer.add_metrics(self._metrics())
            self._writer.flush()

    def _metrics(self) -> Any:
        import pandas as pd

        from safebid_gym.evaluation.metrics import run_metrics

        columns = {key: np.concatenate([day[key] for day in self._days]) for key in self._days[0]}
        day, env = np.divmod(np.arange(len(columns["cost"])), len(self._days[0]["cost"]))
        return run_metrics(pd.DataFrame(columns).assign(scenario="", agent="", seed=env, day=day + 1)).mean(
            numeric_only=True
        )


class Logger(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    def __init__(self, env: gymnasium.Env[Any, Any], logdir: PathLike, name: str, every: int) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, logdir=logdir, name=name, every=every)
        self._log = _Log(campaign_of(env, "log_to_tensorboard"), logdir, name, every)
        gymnasium.Wrapper.__init__(self, env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._log.restart()
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        best = _optimum_spend(self.unwrapped)
        outcome = *_, terminated, truncated, info = self.env.step(action)
        self._log.add(info, best, terminated or truncated)
        return outcome

    def close(self) -> None:
        self._log.close()
        super().close()


class VectorLogger(VectorWrapper):
    def __init__(self, env: VectorEnv, logdir: PathLike, name: str, every: int) -> None:
        super().__init__(env)
        inner: Any = env.unwrapped
        self._log = _Log(
            inner.campaign if hasattr(inner, "campaign") else inner.get_attr("campaign")[0], logdir, name, every
        )

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._log.restart()
        return self.env.reset(seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        best = _optimum_spend(self.unwrapped) if self._log.active else None
        outcome = *_, terminated, truncated, infos = self.env.step(actions)
        day = infos.get("final_info", infos)
        if "regret" in day:  # an autoreset is no day
            self._log.add(day, best, bool((terminated | truncated).all()))
        return outcome

    def close(self, **options: Any) -> None:
        self._log.close()
        super().close(**options)


def _optimum_spend(env: Any) -> list[float]:
    if not isinstance(env, VectorEnv):
        return [env.optimum.spend]
    inner: Any = env
    return [best.spend for best in (inner.optima if hasattr(inner, "campaign") else inner.get_attr("optimum"))]
