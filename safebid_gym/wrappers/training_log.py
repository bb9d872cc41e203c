"""The episodes under way in a training loop, on their way to TensorBoard."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safebid_gym.campaign import Campaign
from safebid_gym.engine.scoring import NO_DAY
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks, notices
from safebid_gym.internal.files import PathLike, make_folder
from safebid_gym.solver import Allocation

KEYS = (*NO_DAY, "served", "ends_period", "shield_certified")  # of `info`
Mask = NDArray[np.bool_]  # over the envs


class TrainingLog:
    """Envs need not be in step: each has its own day, and counts its own episodes."""

    def __init__(self, campaign: Campaign, envs: int, logdir: PathLike, name: str, every: int) -> None:
        self._campaign, self._where = campaign, (make_folder(logdir), name)
        self._every, self._step = checks.whole_number("every", every), 0
        self._day, self._episode = np.zeros((2, envs), dtype=int)
        self._recent: list[dict[str, Any]] = []  # the latest logged steps, as many as the longest episode has
        self._writer: Any = None
        self._stopped = False

    @property
    def active(self) -> Mask:
        """The envs whose episode is logged."""
        return (self._episode % self._every == 0) & (not self._stopped)

    def restart(self, envs: Any) -> None:
        self._day = np.where(envs, 0, self._day)

    def add(self, info: Mapping[str, Any], optima: Sequence[Allocation], played: Mask, ended: Mask) -> None:
        self._step += int(played.any())
        self._day = self._day + played
        logged = played & self.active
        if logged.any():
            try:
                self._write(self._columns(info, optima), logged, ended & logged)
            except SafeBidError as error:
                notices.say(f"{error}; training goes on without its log")
                self._stopped = True
        self._episode += ended
        self.restart(ended)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
        self._writer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_writer": None}  # a copy starts a run of its own

    def _columns(self, info: Mapping[str, Any], optima: Sequence[Allocation]) -> dict[str, Any]:
        """A step as the columns of `Results.days`, with a row per env."""
        columns = {key: info[key] for key in NO_DAY} | {
            "day": self._day,
            "optimum_revenue": [best.revenue for best in optima],
            "optimum_spend": [best.spend for best in optima],
            "budget": self._campaign.budget,
            "min_roi": self._campaign.min_roi,
            "period": self._campaign.period or 0,
            "served": info.get("served", 1.0),
            "ends_period": info.get("ends_period", True),
            "certified": info.get("shield_certified", np.nan),
            "forecast_held": np.nan,
        }
        return {key: np.full(len(self._day), values, dtype=float) for key, values in columns.items()}

    def _write(self, columns: dict[str, Any], logged: Mask, ended: Mask) -> None:
        from safebid_gym.evaluation.reporting.tensorboard import RunWriter

        self._writer = self._writer or RunWriter(*self._where, periods=bool(self._campaign.period))
        self._recent = [*self._recent, columns][-self._day[logged].max() :]
        self._writer.add_day(self._step, columns, logged)
        if ended.any():
            self._writer.add_metrics(self._step, self._metrics(ended))

    def _metrics(self, ended: Mask) -> Any:
        import pandas as pd

        from safebid_gym.evaluation.reporting.metrics import run_metrics

        # An env's episode is the last `day` of the recent steps.
        steps_ago, env = np.nonzero(ended & (np.arange(len(self._recent))[:, None] < self._day))
        columns = {key: np.array([step[key] for step in self._recent])[-1 - steps_ago, env] for key in self._recent[0]}
        return run_metrics(pd.DataFrame(columns).assign(scenario="", agent="", seed=env)).mean(numeric_only=True)
