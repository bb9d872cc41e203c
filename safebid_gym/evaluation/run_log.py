"""What is kept of each day of a run: the truth, what was played, and what the agent said of it."""

from typing import Any

import numpy as np

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.diagnostics import asked_diagnostics
from safebid_gym.evaluation.forecasts import NO_FORECAST, asked_forecast, judged
from safebid_gym.evaluation.reach import Reach
from safebid_gym.spaces import Observation


class RunLog:
    """With `explained`, it also keeps `reachable_revenue`, from which the run's loss is split."""

    def __init__(self, env: SafeBidEnv, explained: bool = False) -> None:
        self._env = env
        self._reach = Reach(env.campaign) if explained else None
        self._rows: list[dict[str, Any]] = []

    def before_day(self, agent: Any, action: Any) -> None:
        """Call this between the agent's `act` and the env's `step`."""
        core, best = self._env._core, self._env.optimum
        certified = float(agent.certifies(action)) if callable(getattr(agent, "certifies", None)) else np.nan
        forecast = asked_forecast(agent)
        self._rows.append(
            {
                "day": len(self._rows) + 1,
                "optimum_revenue": best.revenue,
                "optimum_spend": best.spend,
                "certified": certified,
                "diagnostics": asked_diagnostics(agent),
                **(NO_FORECAST if forecast is None else judged(forecast, core.whole_day(action))),
            }
        )
        if self._reach is not None and (core.drifts or len(self._rows) == 1):
            self._reach.set_curves(core.money(0))

    def after_day(self, observation: Observation, info: dict[str, Any]) -> None:
        self._rows[-1] |= info | {"bids": observation["bids"].copy()}
        if self._reach is not None:
            self._reach.add_day(info["expected_revenue"], info["expected_spend"], info.get("ends_period", True))

    def columns(self) -> dict[str, Any]:
        reachable = np.full(len(self._rows), np.nan) if self._reach is None else self._reach.revenues()
        return columns_of(self._rows) | {"reachable_revenue": reachable}


def columns_of(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
