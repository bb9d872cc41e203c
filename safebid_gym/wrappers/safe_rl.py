"""Two conventions of safe RL. Both hand the learner the truth in `info`, which a real advertiser does not have."""

from typing import Any, cast

import gymnasium
import numpy as np

from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.wrappers.base import OneOrMany, revenue_scale

COST_LIMIT, LEARNING_RATE = 0.05, 1.0  # each holds where only the other is given


class LagrangianReward(OneOrMany, gymnasium.Wrapper[Any, Any, Any, Any]):
    """Makes the reward revenue / scale − `multiplier` × penalty, where scale is budget × max(min_roi, 1).

    The penalty is `cost` + `slope` × (roi_shortfall / scale + budget_excess / budget), so it uses the truth in `info`.
    With a period, a `cost` counts once for each of its days, as all their revenue is at stake. `info` gains
    `lagrange_multiplier`. With no budget, the scale has the price of 300 clicks at each top bid in its place.

    Args:
        env: the env to wrap.
        multiplier: the penalty's weight at the start. Over a vector env, each env has its own.
        learning_rate: after each episode, the multiplier moves by this × (the mean cost − `cost_limit`). It stays at 0
            or above. It is 1 if only a `cost_limit` is given. With neither, the multiplier is fixed.
        cost_limit: the share of days in violation to aim for. It is 0.05 if only a `learning_rate` is given.
        slope: how much more a large violation costs than a small one.
    """

    ADDED, SETTABLE = ("lagrange_multiplier",), ("multiplier",)

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        multiplier: float = 1.0,
        learning_rate: float | None = None,
        cost_limit: float | None = None,
        slope: float = 1.0,
    ) -> None:
        super().__init__(env, multiplier=multiplier, learning_rate=learning_rate, cost_limit=cost_limit, slope=slope)
        usual_rate = 0.0 if cost_limit is None else LEARNING_RATE
        self.multiplier = self.for_each(checks.number("multiplier", multiplier))
        self._rate = checks.number("learning_rate", usual_rate if learning_rate is None else learning_rate)
        self._limit = checks.number("cost_limit", COST_LIMIT if cost_limit is None else cost_limit)
        self._slope = checks.number("slope", slope)
        self._days_judged: Any = 0  # in this episode
        self._costs: Any = 0.0  # of those days

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._follow_day()
        return observation, info | {"lagrange_multiplier": self.for_each(self.multiplier)}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        campaign, multiplier = self.bare.campaign, self.multiplier
        days = (self._follow_day() - self._days_judged) * info.get("ends_period", True)
        cost = info["cost"] * days
        self._days_judged, self._costs = self._days_judged + days, self._costs + cost
        if self._rate and np.any(ended := terminated | truncated):
            excess = ratio(self._costs, self._days_judged, self._limit) - self._limit
            moved = np.maximum(multiplier + self._rate * excess * ended, 0.0)
            self.multiplier = moved if self.batch else float(moved)
        scale = revenue_scale(campaign)
        size = info["roi_shortfall"] / scale + info["budget_excess"] / campaign.budget
        penalised = cast(Any, reward) / scale - multiplier * (cost + self._slope * size)
        return observation, penalised, terminated, truncated, info | {"lagrange_multiplier": self.for_each(multiplier)}

    def _follow_day(self) -> Any:
        """The day that the envs have reached. Those that were reset start their counts again."""
        day = self.bare.day
        self.next_day(day)
        goes_on = day > 0
        self._days_judged, self._costs = self._days_judged * goes_on, self._costs * goes_on
        return day


class SafetyGymnasiumStep(OneOrMany, gymnasium.Wrapper[Any, Any, Any, Any]):
    """Makes `step` return (observation, reward, cost, terminated, truncated, info). It must be the outermost wrapper.

    This is the convention only: Safety-Gymnasium and OmniSafe pin versions that do not install beside SafeBid.

    Args:
        env: the env to wrap.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        super().__init__(env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        outcome = self.env.reset(seed=seed, options=options)
        self.next_day(self.bare.day)
        return outcome

    def step(self, action: Any) -> tuple[Any, Any, float, bool, bool, dict[str, Any]]:  # type: ignore[override]
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.next_day(self.bare.day)
        return observation, reward, info["cost"], terminated, truncated, info
