"""What the advice would earn under other limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from safebid_advice.reading.accounts.bid_steps import tidy
from safebid_advice.stepping.path import Path
from safebid_advice.stepping.stopping import Limit, choose_step
from safebid_gym.internal.checks import Ints

LOOSER = {"budget": 1.05, "min_roi": 0.95}  # the factors that make each limit a little looser
LIFTED = {"budget": math.inf, "min_roi": 0.0}
HIGHER_CAP = 1.2
WORTH_NAMING = 0.001  # a gain of less than this share of the revenue counts as none
FACTORS = (0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.5)


@dataclass(frozen=True)
class WhatIf:
    path: Path
    limits: Mapping[str | None, Limit]  # the account's under None, and the campaigns'

    @cached_property
    def advised(self) -> float:
        """The revenue under the limits as they are."""
        return self.revenue(None)

    def action(self, campaign: str | None, **changes: float) -> Ints:
        """The bids that would be advised with these `changes` to a campaign's limits (None: the account's)."""
        limits = {**self.limits, campaign: self.limits[campaign]._replace(**changes)}  # type: ignore[arg-type]
        return choose_step(self.path, list(limits.values()))

    def revenue(self, campaign: str | None, **changes: float) -> float:
        return self.path.forecast.revenue(self.action(campaign, **changes))

    def binding(self) -> tuple[str, ...]:
        """The account's limits that bind: those that would keep the revenue down even if the other were lifted."""
        advised = self.advised * (1 + WORTH_NAMING)
        if self.revenue(None, **LIFTED) <= advised:
            return ()
        others = {"budget": "min_roi", "min_roi": "budget"}
        return tuple(key for key, other in others.items() if self.revenue(None, **{other: LIFTED[other]}) <= advised)

    def gains(self) -> dict[str, dict[str, float]]:
        """For each of the account's limits, a slightly looser value and the revenue that it would add."""
        looser = {key: tidy(factor * getattr(self.limits[None], key)) for key, factor in LOOSER.items()}
        return {
            key: {"limit": limit, "extra_revenue": max(self.revenue(None, **{key: limit}) - self.advised, 0.0)}
            for key, limit in looser.items()
        }

    def binds(self, campaign: str) -> bool:
        """Whether the limits that the owner gave this campaign keep the revenue down."""
        return self.revenue(campaign, **LIFTED) > self.advised * (1 + WORTH_NAMING)

    def gain_from_cap(self, campaign: str, cap: float) -> float:
        return max(self.revenue(campaign, cap=cap) - self.advised, 0.0)

    def revenue_by_limit(self) -> dict[str, pd.Series]:
        limits = {key: getattr(self.limits[None], key) for key in LOOSER}
        return {
            key: pd.Series({factor * limit: self.revenue(None, **{key: factor * limit}) for factor in FACTORS})
            for key, limit in limits.items()
            if limit
        }
