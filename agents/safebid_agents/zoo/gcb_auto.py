"""`gcb-auto`, and the two agents that have one of its curve models each. docs/gcb-auto.md explains them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.evidence import Evidence
from safebid_agents.forecaster import HELD_OUT_DAYS, Forecaster
from safebid_agents.intervals import Forecast
from safebid_agents.models.calendar import Calendar, calendar_of
from safebid_agents.models.choice import chosen_model, only_one
from safebid_agents.models.ensemble import Ensemble
from safebid_agents.models.kernels import Given
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.own import OwnModel
from safebid_agents.models.pooled.model import PooledModel
from safebid_agents.models.randomness import OwnRandomness
from safebid_agents.models.values import values_of
from safebid_agents.observations import read_day, read_standing
from safebid_agents.posterior import Curves, Values
from safebid_agents.rules.decision import Decision, decide
from safebid_agents.rules.feedback import Feedback
from safebid_agents.rules.period import Period
from safebid_agents.rules.settings import DEFAULT_RISK, Settings
from safebid_agents.safe_actions import nearest
from safebid_gym import Campaign, SafeBidError
from safebid_gym.campaign import checked_action
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation


class GCBAuto:
    """Ours, and the one to take. It weighs two models of the curves, and plays the bids that are worth their risk.

    Args:
        campaign: the campaign to play.
        seed: for whatever a model of your own draws from torch.
        risk: the chance that any certified day of the whole campaign breaks a limit. With a period, that any period
            whose last day is certified ends under the floor. A lower one also makes the other days more careful.
        memory: the age in days at which a day counts half. Without it, the agent forgets as its misses call for.
        value_per_click_sd: how unsure the campaign's values per click are: one number, or one per subcampaign.
        kernel: a GPyTorch kernel, or a list. The mixture uses them in place of its own. The pooled model takes the
            first, over the log of the bid.
        model: "gpytorch", or a model of your own. Its errors are taken as independent, and it is held to its
            forecasts like ours. It keeps its own days, so the misses correct its level and width, but not its memory.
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
    ) -> None:
        self.campaign = campaign
        self._randomness = OwnRandomness(seed)
        with self._randomness:
            self.model: Any = chosen_model(campaign, model, kernel, {None: self._usual_model})
        self._is_own_model = model is not None
        if memory is not None:
            memory = checks.number("memory", memory, positive=True)
            if self._is_own_model and not hasattr(self.model, "forget"):
                raise SafeBidError(
                    f"memory needs a model with forget(factor), and {type(self.model).__name__} has none"
                )
        value_sd = checks.per_subcampaign("value_per_click_sd", value_per_click_sd, campaign.n_subcampaigns)
        self._value_error = ratio(value_sd, campaign.value_per_click)
        self._settings = Settings.of(campaign, risk)
        self._evidence = Evidence(campaign, memory)
        # A user's model keeps its own days, so none can be held out from it.
        self._forecaster = self._new_forecaster(holds_out=not self._is_own_model)
        self._standing = read_standing(campaign, {"day": 0}) if campaign.period else None
        self._decision: Decision | None = None

    def act(self, observation: Observation) -> Ints:
        read_day(self.campaign, observation)
        if self._standing is not None:
            standing = read_standing(self.campaign, observation)._replace(days_played=self._standing.days_played)
            if standing != self._standing:
                self._standing = standing
                self._decision = None
        return self.decision().action.copy()

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        if self._standing is not None:
            self._standing = read_standing(self.campaign, observation).after(self._standing)
        if self._is_own_model:
            if self._evidence.memory is not None:
                self.model.forget(0.5 ** (1 / self._evidence.memory))
            with self._randomness:
                self.model.update(day)
        decided = self._decision
        was_played = decided is not None and np.array_equal(self.campaign.nearest_action(day.bids), decided.action)
        self._evidence = self._evidence.after(day, decided.status if decided and was_played else None)
        self._decision = None

    def decision(self) -> Decision:
        """Today's `bids` and `action`, their `status`, and the `reason` for it."""
        if self._decision is None:
            fit = self._forecaster.fit(self._evidence)
            calendar, period = self._forecaster.calendar, None
            if self._standing is not None and calendar is not None:
                clicks, spend, value = calendar.coming[:, : self._standing.days_left]
                period = Period(self._standing, np.array([clicks * value, spend]))
            posterior = self._forecaster.posterior(fit)
            self._decision = decide(posterior, fit.evidence, self._settings, self._forecaster.feedback.checked, period)
        return self._decision

    def forecast(self, action: ArrayLike | None = None) -> Forecast:
        """The revenue, spend and ROI expected of today's bids, or of `action`, and whether they are certified."""
        decision = self.decision()
        action = decision.action if action is None else checked_action(self.campaign, action)
        return replace(decision.likely.intervals(action), certified=decision.strict.certifies(action))

    def diagnostics(self) -> dict[str, float]:
        """Today's chance of breaking each limit, what the misses have corrected, and each model's weight."""
        decision = self.decision()
        risks = decision.strict.risks(decision.action)
        feedback = self._forecaster.feedback
        weights = self.model.weights if isinstance(self.model, Ensemble) else {}
        return {
            "budget_risk": risks["budget"],
            "floor_risk": risks["min_roi"],
            "spend_bias": feedback.spend.bias,
            "roi_bias": feedback.roi.bias,
            "sales_bias": feedback.sales.bias,
            "days_remembered": self._forecaster.fit(self._evidence).evidence.weights.sum(),
            **{f"{name}_weight": weight for name, weight in weights.items()},
        }

    def certifies(self, action: ArrayLike) -> bool:
        """Whether the average day at this action keeps both limits, but for the agent's risk."""
        return self.decision().strict.certifies(checked_action(self.campaign, action))

    def nearest_certified(self, action: ArrayLike) -> Ints | None:
        """`action` if it is certified; else the certified action nearest to it, in shares of the top bids, if any."""
        decision = self.decision()
        return nearest(decision.strict, checked_action(self.campaign, action), decision.action)

    def _new_forecaster(self, holds_out: bool = True, feedback: Feedback | None = None) -> Forecaster:
        calendar = self._calendar if self.campaign.period else None
        return Forecaster(self._curves, self._values, calendar, holds_out, feedback)

    def _usual_model(self, kernels: tuple[Given, ...]) -> Any:
        return Ensemble({"pooled": PooledModel(self.campaign, *kernels[:1]), "joint": MixtureModel(kernels)})

    def _calendar(self, evidence: Evidence) -> Calendar:
        calendar = calendar_of(evidence, max(self.campaign.period or 0, HELD_OUT_DAYS))
        if self._is_own_model:  # it has learned from the days as they came
            for factors in (calendar.past, calendar.coming):
                factors[:2] = 1.0
        return calendar

    def _curves(self, evidence: Evidence) -> Curves:
        with self._randomness:
            return (OwnModel(self.model) if self._is_own_model else self.model).curves(evidence)

    def _values(self, evidence: Evidence) -> Values:
        values = values_of(evidence)
        return values._replace(own_sd=np.hypot(values.own_sd, self._value_error))


class GCBJoint(GCBAuto):
    """`gcb-auto` with the mixture alone, which learns each subcampaign's curves from its own days."""

    def _usual_model(self, kernels: tuple[Given, ...]) -> Any:
        return Ensemble({"joint": MixtureModel(kernels)})


class GCBPooled(GCBAuto):
    """`gcb-auto` with the pooled model alone, which learns from all keywords together. It takes one kernel."""

    def _usual_model(self, kernels: tuple[Given, ...]) -> Any:
        return Ensemble({"pooled": PooledModel(self.campaign, *only_one(kernels, "gcb-pooled"))})
