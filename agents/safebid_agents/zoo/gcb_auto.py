"""`gcb-auto`, and the two agents that have one of its curve models each. docs/gcb-auto.md explains them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.evidence import Evidence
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
from safebid_agents.posterior import Curves, MoneyPosterior, in_money
from safebid_agents.rules.decision import Decision, decide
from safebid_agents.rules.forecast import Forecast
from safebid_agents.rules.nearest import nearest
from safebid_agents.rules.pacing import Period
from safebid_agents.rules.settings import Settings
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
        memory: the age in days at which a day counts half. It follows slow drift without this.
        value_per_click_sd: how unsure the campaign's values per click are: one number, or one per subcampaign.
        kernel: a GPyTorch kernel, or a list. The mixture uses them in place of its own. The pooled model takes the
            first, over the log of the bid.
        model: "gpytorch", or a model of your own. Its errors are taken as independent, and it is checked against the
            daily totals like ours.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        risk: float = 0.2,
        memory: float | None = None,
        value_per_click_sd: ArrayLike = 0.0,
        kernel: Any = None,
        model: Any = None,
    ) -> None:
        self.campaign = campaign
        self._randomness = OwnRandomness(seed)
        with self._randomness:
            self.model: Any = chosen_model(campaign, model, kernel, self._usual_model)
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
            evidence, period = self._evidence, None
            if self._standing is not None:
                calendar = self._calendar(self._standing.days_left)
                clicks, spend, value = calendar.coming
                evidence = evidence.without_calendar(calendar.past)
                period = Period(self._standing, np.array([clicks * value, spend]))
            self._decision = decide(self._posterior(evidence), evidence, self._settings, period=period)
        return self._decision

    def forecast(self, action: ArrayLike | None = None) -> Forecast:
        """The revenue, spend and ROI expected of today's bids, or of `action`, and whether they are certified."""
        decision = self.decision()
        return decision.strict.forecast(decision.action if action is None else checked_action(self.campaign, action))

    def certifies(self, action: ArrayLike) -> bool:
        """Whether the average day at this action keeps both limits, but for the agent's risk."""
        return self.decision().strict.certifies(checked_action(self.campaign, action))

    def nearest_certified(self, action: ArrayLike) -> Ints | None:
        """`action` if it is certified; else the certified action nearest to it, in shares of the top bids, if any."""
        decision = self.decision()
        return nearest(decision.strict, checked_action(self.campaign, action), decision.action)

    def _usual_model(self, kernels: tuple[Given, ...]) -> Any:
        return Ensemble({"pooled": PooledModel(self.campaign, *kernels[:1]), "joint": MixtureModel(kernels)})

    def _calendar(self, days_ahead: int) -> Calendar:
        calendar = calendar_of(self._evidence, days_ahead)
        if self._is_own_model:  # it has learned from the days as they came
            for factors in calendar:
                factors[:2] = 1.0
        return calendar

    def _curves(self, evidence: Evidence) -> Curves:
        with self._randomness:
            return (OwnModel(self.model) if self._is_own_model else self.model).curves(evidence)

    def _posterior(self, evidence: Evidence) -> MoneyPosterior:
        values = values_of(evidence)
        values = values._replace(own_sd=np.hypot(values.own_sd, self._value_error))
        return in_money(self._curves(evidence), values, self.campaign.min_roi)


class GCBJoint(GCBAuto):
    """`gcb-auto` with the mixture alone, which learns each subcampaign's curves from its own days."""

    def _usual_model(self, kernels: tuple[Given, ...]) -> Any:
        return Ensemble({"joint": MixtureModel(kernels)})


class GCBPooled(GCBAuto):
    """`gcb-auto` with the pooled model alone, which learns from all keywords together. It takes one kernel."""

    def _usual_model(self, kernels: tuple[Given, ...]) -> Any:
        return Ensemble({"pooled": PooledModel(self.campaign, *only_one(kernels, "gcb-pooled"))})
