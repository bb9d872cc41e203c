"""Two conventions of safe RL. Both hand the learner the truth in `info`, which a real advertiser does not have."""

from typing import Any

import gymnasium

from safebid_gym.internal import checks
from safebid_gym.wrappers.base import campaign_of, revenue_scale, was_reset


class LagrangianReward(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Makes the reward revenue / scale − `multiplier` × penalty, where scale is budget × max(min_roi, 1).

    The penalty is `cost` + `slope` × (roi_shortfall / scale + budget_excess / budget), so it uses the truth in `info`.
    With a period, a `cost` counts once for each of its days, as all their revenue is at stake. `info` gains
    `lagrange_multiplier`. With no budget, the scale has the price of 300 clicks at each top bid in its place.

    Args:
        env: the env to wrap.
        multiplier: the penalty's weight at the start.
        learning_rate: after each episode, the multiplier moves by this × (the mean cost − `cost_limit`). It stays at 0
            or above.
        cost_limit: the share of days in violation to aim for.
        slope: how much more a wild miss costs than a near one.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        multiplier: float = 1.0,
        learning_rate: float = 0.0,
        cost_limit: float = 0.05,
        slope: float = 1.0,
    ) -> None:
        settings: dict[str, Any] = {
            "multiplier": multiplier,
            "learning_rate": learning_rate,
            "cost_limit": cost_limit,
            "slope": slope,
        }
        gymnasium.utils.RecordConstructorArgs.__init__(self, **settings)
        self._campaign = campaign_of(env, "LagrangianReward")
        gymnasium.Wrapper.__init__(self, env)
        self.multiplier, self._rate, self._limit, self._slope = (checks.number(*item) for item in settings.items())
        self._costs: list[float] = []  # of the days judged in this episode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._costs = []
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, info | {"lagrange_multiplier": self.multiplier}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        scale, multiplier = revenue_scale(self._campaign), self.multiplier
        amount = info["roi_shortfall"] / scale + info["budget_excess"] / self._campaign.budget
        cost = 0.0
        if was_reset(self):
            self._costs = []
        elif info.get("ends_period", True):
            days_judged = self.get_wrapper_attr("day") - len(self._costs) if self._campaign.period else 1
            self._costs += [info["cost"]] * days_judged
            cost = info["cost"] * days_judged
        if (terminated or truncated) and self._costs:
            self.multiplier = max(multiplier + self._rate * (sum(self._costs) / len(self._costs) - self._limit), 0.0)
        penalised = float(reward) / scale - multiplier * (cost + self._slope * amount)
        return observation, penalised, terminated, truncated, info | {"lagrange_multiplier": multiplier}


class SafetyGymnasiumStep(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Makes `step` return (observation, reward, cost, terminated, truncated, info). It must be the outermost wrapper.

    This is the convention only: Safety-Gymnasium and OmniSafe pin versions that do not install beside SafeBid.

    Args:
        env: the env to wrap.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        campaign_of(env, "SafetyGymnasiumStep")
        gymnasium.Wrapper.__init__(self, env)

    def step(self, action: Any) -> tuple[Any, Any, float, bool, bool, dict[str, Any]]:  # type: ignore[override]
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, info["cost"], terminated, truncated, info
