"""Primal-dual GP-UCB on the model of `gcb-auto`."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from safebid_agents.beliefs import TINY, Beliefs
from safebid_agents.observations import Day
from safebid_agents.rules.outlook import within_reach
from safebid_agents.zoo.gcb_auto import GCBAuto
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation

DRAWS = 64
LARGEST_MULTIPLIER = 30.0  # ρ


class PrimalDualUCB(GCBAuto):
    """After Zhou and Ji (arXiv 2203.15589), on `CurveModel`. It keeps the sum of the violations small, not each day's.

    With U the upper confidence bound of the revenue, L the lower one of the spend and f the floor, it plays the bids
    that maximise U − λ₁ f L − λ₂ (f L − U). Each multiplier λ then moves by `step` × (1 + λ) times the bound on how
    far its limit is exceeded, as a share of that limit, and is clipped to [0, 30]. It chooses among the same bids near
    yesterday's as `gcb-auto` does. The defaults were tuned on the suite's dev split.

    Args:
        width: of the confidence bounds, in standard deviations. Any optimism lowered the score, so it is 0 by default.
        step: the multipliers' step size.
        headroom: how far inside the limits to aim, as a share of each.
        start: the first day's bids are chosen around this share of the usual bids.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        width: float = 0.0,
        step: float = 0.3,
        headroom: float = 0.15,
        start: float = 0.075,
    ) -> None:
        self._quantile = float(ndtr(checks.number("width", width)))
        self._step, self._start = checks.number("step", step), checks.number("start", start, positive=True)
        self._headroom = checks.number("headroom", headroom, below=1)
        self._multipliers, self._excess = np.array([1.0, 3.0]), np.zeros(2)  # of the budget, and of the floor
        self._budget = campaign.budget  # the one that the multipliers were learned under
        super().__init__(campaign, seed, rule=self._rule)

    def diagnostics(self) -> dict[str, float]:
        return super().diagnostics() | dict(zip(("budget_price", "floor_price"), self._multipliers, strict=True))

    def snapshot(self) -> dict[str, np.ndarray]:
        return self._beliefs.snapshot() | {"duals": np.array([self._multipliers, self._excess])}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        super().restore(arrays)
        self._multipliers, self._excess = arrays["duals"].astype(float).reshape(2, 2)

    def _rule(self, model: Beliefs, campaign: Campaign, observation: Observation, rng: np.random.Generator) -> Ints:
        among = within_reach(model, campaign, self._start)
        draws = model.draw(DRAWS, rng, among)
        revenue = np.quantile(draws.revenue, self._quantile, axis=0)
        spend = np.quantile(draws.spend, 1 - self._quantile, axis=0)
        budget = campaign.budget * (1 - self._headroom)
        floor = campaign.min_roi * (1 + self._headroom) or revenue.sum() / (spend.sum() + TINY)  # else only a unit
        of_budget, of_floor = self._multipliers * [1, campaign.min_roi > 0]
        best = np.arange(len(among)), (revenue * (1 + of_floor) - (of_budget + of_floor) * floor * spend).argmax(axis=1)
        earns, spends = revenue[best].sum(), spend[best].sum()
        self._excess = (np.array([spends / budget, floor * spends / (earns + TINY)]) - 1).clip(max=1)
        return among[best]

    def _follow_limits(self) -> None:
        """A cut in the budget raises its multiplier at once, since the steps would take many days."""
        super()._follow_limits()
        if self._beliefs.days_seen and self.campaign.budget < self._budget:
            raised = (1 + self._multipliers[0]) * self._budget / self.campaign.budget - 1
            self._multipliers[0] = min(raised, LARGEST_MULTIPLIER)
        self._budget = self.campaign.budget

    def _learn(self, day: Day, observation: Observation) -> None:
        super()._learn(day, observation)
        moved = self._multipliers + self._step * (1 + self._multipliers) * self._excess
        self._multipliers, self._excess = moved.clip(0, LARGEST_MULTIPLIER), np.zeros(2)
