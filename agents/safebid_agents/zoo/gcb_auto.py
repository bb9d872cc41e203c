"""`gcb-auto`: one model and one rule. docs/gcb-auto.md explains both."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.base import ZooAgent
from safebid_agents.beliefs import Forecast, Totals
from safebid_agents.journal import record_of
from safebid_agents.models.choice import chosen_model
from safebid_agents.models.curves.model import CurveModel
from safebid_agents.models.money import MoneyModel
from safebid_agents.models.own import OwnModel
from safebid_agents.models.randomness import OwnRandomness
from safebid_agents.observations import Day, read_standing
from safebid_agents.rules.limits import Limits, certificate_risk, limits_of
from safebid_agents.rules.monte_carlo import DEFAULT_RISK, MonteCarloRule
from safebid_gym import Campaign, SafeBidError
from safebid_gym.campaign import checked_action
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.loading import load
from safebid_gym.spaces import Observation, first_standing, outcome_keys

RULE_ARGUMENTS = "(model, campaign, observation, rng)"


@dataclass(frozen=True, eq=False)
class Decision:
    """A day's `bids`, and their `action`. `status` is "certified", "exploring" or "paused", and `reason` says why."""

    action: Ints
    bids: Floats
    status: str
    reason: str


class GCBAuto(ZooAgent):
    """The recommended agent: a hierarchical Gaussian process, and a rule that weighs revenue against risk on its draws.

    Args:
        campaign: the campaign to play.
        seed: for the rule's draws, and for whatever a model of your own draws from torch.
        risk: the probability that any certified day of the whole campaign breaks a limit. With a period, that any
            period whose last day is certified ends under the floor. A lower one also makes the other days more careful.
        memory: the age in days at which a day counts half. Without it, the model follows drift and jumps by itself.
        value_per_click_sd: how unsure the campaign's values per click are: one number, or one per subcampaign.
        kernel: a GPyTorch kernel over the log of the bid, for the bends of the curves. Those of a list are added up.
        model: a model of your own, or "gpytorch", in place of `CurveModel`. The errors of its curves are taken as
            independent.
        rule: a function `(model, campaign, observation, rng)` that returns an action, in place of `MonteCarloRule`.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        risk: float = DEFAULT_RISK,
        memory: float | None = None,
        value_per_click_sd: ArrayLike = 0.0,
        kernel: Any = None,
        model: Any = None,
        rule: Callable[..., ArrayLike] | str | None = None,
    ) -> None:
        super().__init__(campaign)
        self._risk = checks.number("risk", risk, positive=True, below=1)
        self._seed = 0 if seed is None else checks.whole_number("seed", seed, least=0)
        self.rule = load(rule, f"the rule {rule}", RULE_ARGUMENTS) if isinstance(rule, str) else rule
        self.rule = MonteCarloRule(risk=self._risk) if rule is None else self.rule
        if not callable(self.rule) or isinstance(self.rule, type):
            raise SafeBidError(f"rule must be a function {RULE_ARGUMENTS}, or an instance such as MonteCarloRule()")
        self._randomness = OwnRandomness(seed)
        with self._randomness:
            self.model: Any = chosen_model(
                campaign, model, kernel, {None: lambda _: CurveModel(campaign, kernel=kernel)}
            )
        self._beliefs = self.model if isinstance(self.model, MoneyModel) else OwnModel(campaign, self.model)
        self._memory = None if memory is None else checks.number("memory", memory, positive=True)
        if memory is not None and not hasattr(self.model, "forget"):
            raise SafeBidError(f"memory needs a model with forget(factor), and {type(self.model).__name__} has none")
        value_sd = checks.per_subcampaign("value_per_click_sd", value_per_click_sd, campaign.n_subcampaigns)
        self._beliefs.value_model.given_sd = np.sqrt(np.log1p(ratio(value_sd, campaign.value_per_click) ** 2))
        nothing = {key: np.zeros(campaign.n_subcampaigns) for key in ("bids", *outcome_keys(campaign))}
        self._see({"day": np.zeros(1)} | nothing | first_standing(campaign))

    def decision(self) -> Decision:
        """Today's `bids` and `action`, their `status`, and the `reason` for it."""
        action = self._action()
        budget_risk, floor_risk = risks = self._risks(action)
        bids = self.campaign.bids_of(action)
        if not bids.any():
            is_spent = not self._todays_limits().budget
            reason = "the period's budget is spent" if is_spent else "no bids are expected to be worth their risk"
            return Decision(action, bids, "paused", reason)
        if self.certifies(action):
            return Decision(action, bids, "certified", "both limits hold at the risk asked for")
        limit = "going over the budget" if budget_risk > floor_risk else "missing the floor"
        reason = f"these bids have a {risks.max():.1%} chance of {limit}, and surer ones would give up too much"
        return Decision(action, bids, "exploring", reason)

    def forecast(self, action: ArrayLike | None = None) -> Forecast:
        """The revenue, spend and ROI expected of today's bids, or of `action`, and whether they are certified."""
        action = self._action() if action is None else action
        return self._totals(action).forecast(self.certifies(action))

    def certifies(self, action: ArrayLike) -> bool:
        """Whether the average day at this action keeps both limits, but for the agent's risk."""
        return self.risk_of(action) <= certificate_risk(self.campaign, self._risk)

    def risk_of(self, action: ArrayLike) -> float:
        """The probabilities that this action breaks the budget and the floor, added up."""
        return float(self._risks(action).sum())

    def nearest_certified(self, action: ArrayLike, risk: float | None = None) -> Ints | None:
        """`action` if it is certified; else the certified action nearest to it, in shares of the top bids, if any.

        With `risk`, it is the nearest action whose `risk_of` is at most that.
        """
        from safebid_agents.rules.nearest import nearest_within

        risk = certificate_risk(self.campaign, self._risk) if risk is None else checks.number("risk", risk)
        wanted, start = checked_action(self.campaign, action), self._action()
        return nearest_within(risk, self._beliefs, self.campaign, self._todays_limits(), wanted, start)

    def diagnostics(self) -> dict[str, float]:
        """Today's chance of breaking each limit, how far the market has moved, and the days that the model counts."""
        budget_risk, floor_risk = self._risks(self._action()).tolist()
        return {"budget_risk": budget_risk, "floor_risk": floor_risk} | self._beliefs.diagnostics()

    def snapshot(self) -> dict[str, np.ndarray] | None:
        # Only a replay of every call can restore a model of the user's.
        return self._beliefs.snapshot() if self._beliefs is self.model else None

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._beliefs.restore(arrays)

    def _choose(self, observation: Observation) -> Ints:
        if record_of(observation) != record_of(self._observation):
            self._see(observation)
        return self._action()

    def _learn(self, day: Day, observation: Observation) -> None:
        self._see(observation)
        with self._randomness:
            if self._memory is not None:
                numbers = self._beliefs.days.numbers
                passed = max(day["day"].max() - numbers[-1], day.length) if len(numbers) else 1.0
                self._beliefs.forget(max(0.5 ** (passed / self._memory), 1e-12))
            self._beliefs.update(day)

    def _follow_limits(self) -> None:
        if isinstance(self.model, CurveModel):
            self.model.expect_limits(self.campaign)
        self._see(self._observation)

    def _see(self, observation: Observation) -> None:
        """Keep the observation for the rule, and drop all that was worked out from the last one."""
        if self.campaign.period:
            read_standing(self.campaign, observation)
        self._observation = {key: np.array(value) for key, value in observation.items()}
        self._chosen: Ints | None = None
        self._limits: Limits | None = None
        self._asked: tuple[bytes, Totals] | None = None  # the last action whose totals were needed

    def _fitted(self) -> MoneyModel:
        with self._randomness:
            self._beliefs.values()
        return self._beliefs

    def _action(self) -> Ints:
        if self._chosen is None:
            # Seeded by the day, so that asking twice, or saving and loading, changes no bid.
            rng = np.random.default_rng([self._seed, self._beliefs.days_seen])
            action = self.rule(self._fitted(), self.campaign, self._observation, rng)  # type: ignore[misc]
            try:
                self._chosen = checked_action(self.campaign, action).copy()
            except SafeBidError as error:
                raise SafeBidError(f"the rule must return an action, but {error}") from None
        return self._chosen.copy()

    def _todays_limits(self) -> Limits:
        self._limits = self._limits or limits_of(self._fitted(), self.campaign, self._observation)
        return self._limits

    def _totals(self, action: ArrayLike) -> Totals:
        action = checked_action(self.campaign, action)
        if self._asked is None or self._asked[0] != action.tobytes():
            self._asked = action.tobytes(), self._fitted().totals(action)
        return self._asked[1]

    def _risks(self, action: ArrayLike) -> Floats:
        return self._todays_limits().risks(self._totals(action))
