"""What is kept of each day of a run: the truth, what was played, and what the agent said of it."""

from typing import Any, Protocol

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.evaluation.running.diagnostics import asked_diagnostics
from safebid_gym.evaluation.running.forecasts import NO_FORECAST, asked_forecast, judged
from safebid_gym.evaluation.running.reach import Reach
from safebid_gym.internal.checks import Floats
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation


class Truth(Protocol):
    """The market on one day, as an env's engine and an arena's seat know it."""

    campaign: Campaign
    drifts: bool

    def optimum(self) -> Allocation: ...

    def money(self) -> Floats: ...

    def whole_day(self, action: Any) -> Any: ...


class RunLog:
    """With `explained`, it also keeps `reachable_revenue`, from which the run's loss is split."""

    def __init__(self, truth: Truth, explained: bool = False) -> None:
        self._truth = truth
        self._reach = Reach(truth.campaign) if explained else None
        self._rows: list[dict[str, Any]] = []

    def add_choice(self, agent: Any, action: Any) -> None:
        """Call this after the agent's `act` and before its `update`, while the truth is that of the action's day."""
        truth = self._truth
        best = truth.optimum()
        certified = float(agent.certifies(action)) if callable(getattr(agent, "certifies", None)) else np.nan
        forecast = asked_forecast(agent)
        self._rows.append(
            {
                "day": len(self._rows) + 1,
                "optimum_revenue": best.revenue,
                "optimum_spend": best.spend,
                "certified": certified,
                "diagnostics": asked_diagnostics(agent),
                **(NO_FORECAST if forecast is None else judged(forecast, truth.whole_day(action))),
            }
        )
        if self._reach is not None and (truth.drifts or len(self._rows) == 1):
            self._reach.set_curves(truth.money())

    def add_outcome(self, observation: Observation, info: dict[str, Any]) -> None:
        self._rows[-1] |= info | {"bids": observation["bids"].copy(), "clicks": observation["clicks"].sum()}
        if self._reach is not None:
            totals = info["expected_revenue"], info["expected_spend"]
            self._reach.add_day(observation["bids"], *totals, info.get("ends_period", True))

    def columns(self) -> dict[str, Any]:
        columns = columns_of(self._rows)
        best = columns["optimum_revenue"]
        return columns | {"reachable_revenue": best * np.nan if self._reach is None else self._reach.revenues(best)}


def columns_of(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
