"""`gcb-auto`'s models and decision, on an account's history."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice import grids
from safebid_advice.account import Account
from safebid_advice.checks import listed
from safebid_agents.evidence import CURVE_DAYS, KEPT_DAYS, Evidence
from safebid_agents.forecaster import Forecaster
from safebid_agents.models.ensemble import CurveModel, Ensemble
from safebid_agents.models.kernels import Shape
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import SHAPES
from safebid_agents.models.pooled.model import PooledModel
from safebid_agents.models.values import USUAL_RATE, USUAL_SPREAD, values_of
from safebid_agents.observations import Day
from safebid_agents.posterior import Values
from safebid_agents.rules.decision import Decision, Step, decide, foresee
from safebid_agents.rules.forecast import Forecast
from safebid_agents.rules.lean import Lean
from safebid_agents.rules.outlook import Outlook
from safebid_agents.rules.settings import Settings
from safebid_agents.tables import grid_cells, mean_bids
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats

MODELS = ("auto", "joint", "pooled")
# The mixture's kernels measure bids against a top bid, which an account does not have. The grids end well above the
# highest tried, and two more kernels stand for curves that level off far below that.
EARLY_SHAPES = (Shape("smooth", knee=0.06, length=0.8), Shape("smooth", knee=0.08, length=0.5, steepness=3))
SPREAD_DAYS = 28  # a report of totals counts as at most this many days of evidence about today's curves
SETTINGS: dict[str, Any] = {
    "days": 1,  # `risk` is that of this one step
    "least_rise": 1.3,  # a bid more than 30% above or below all those tried is not certified
    # The allowance for a sudden rise at untried bids. An agent takes dozens of steps into the unknown and must expect
    # to meet one, but the advice takes a single step.
    "hidden_step": 0.1,
}


class Learner:
    """The curves and the values per click, fitted to an account's history on the grids `bids`, one per subcampaign.

    What it learns does not depend on the owner's limits. Its `campaign` has the account's highest daily spend and its
    ROI in place of a budget and a floor.
    """

    def __init__(
        self,
        account: Account,
        bids: Sequence[Floats],
        model: str,
        value_per_click: Any,
        memory: float | None,
        risk: float = 0.5,
    ) -> None:
        self.account = account
        self.settings = Settings(risk, **SETTINGS)
        self._asked_for = model
        memory = None if memory is None else checks.number("memory", memory, positive=True)

        given = checked_values(account, value_per_click)
        guess = account.outcomes()["revenue"].sum() / account.clicks.sum() if given is None else given
        roi = float((account.clicks.sum(axis=0) * guess).sum() / account.spend.sum()) or 1.0
        spend = float(account.spend.sum(axis=1).max())
        known: dict[str, Any] = {"values_known": given is not None, "past_days": len(account.days)}
        guessed = Campaign(bids, roi, spend, 1, guess, account.names, **known)
        evidence = _evidence_of(account, guessed, memory)
        self.values = _values_of(account, evidence)
        self.campaign = guessed.replace(value_per_click=self.values.mean, values_known=True)
        self._models = Ensemble(_models(model, account, self.campaign))
        self._forecaster = Forecaster(self._models.curves, self._values_of, holds_out=not account.is_totals)
        self._fit = self._forecaster.fit(evidence.on(self.campaign))
        self._evidence = self._fit.evidence
        self._posterior = self._forecaster.posterior(self._fit)
        self.correction = self._forecaster.feedback.correction()
        self.last_misses = self._forecaster.last_misses
        self.today = self.campaign.nearest_action(account.today)

    @property
    def name(self) -> str:
        """The name of the curve model that has the most weight."""
        weights = self._models.weights
        return max(weights, key=weights.__getitem__)

    @property
    def why_model(self) -> str:
        if self._asked_for != "auto":
            return f"the {self.name} model is used, as asked"
        share = self._models.weights[self.name]
        cause = f"its forecasts of the last days earn it {share:.0%} of the weight"
        if len(self._models.weights) == 1:
            cause = "no bid varied, and only it has slopes to assume"
        return f"the {self.name} model suits this history ({cause}); --model overrides that"

    def _values_of(self, evidence: Evidence) -> Values:
        """A report's last sales are still to come, so only clicks and spend are held to their forecasts."""
        return self.values._replace(lag=None)

    def decide(self, step: Step) -> Decision:
        return decide(self._posterior, self._evidence, self.settings, self.correction, step=step)

    @cached_property
    def outlook(self) -> Outlook:
        """What the model expects of any bids, before its forecasts are mixed with the week before (see `Lean`)."""
        return foresee(self._posterior, self._evidence, self.settings, self.correction, self.today).strict

    def forecast(self, bids: Floats, lean: Lean, budget: float, min_roi: float) -> Forecast:
        """The average day at any bids. Bids that the grids lack are added to a copy of the grids."""
        campaign, evidence, posterior = self.campaign, self._evidence, self._posterior
        if grid_cells(campaign, bids).min() < 0:
            columns = zip(campaign.bids, bids, strict=True)
            campaign = campaign.replace(bids=[np.union1d(grid, grids.tidy(bid)) for grid, bid in columns])
            evidence = evidence.on(campaign)
            posterior = self._forecaster.posterior(
                self._fit._replace(curves=self._models.curves(evidence), evidence=evidence)
            )
        today = campaign.nearest_action(self.account.today)
        outlook = foresee(posterior, evidence, self.settings, self.correction, today, lean=lean).strict
        return outlook.with_limits(budget, min_roi).forecast(campaign.nearest_action(bids))


def model_for(account: Account, model: str, value_per_click: Any, memory: float | None) -> str:
    """The curve model that `model` names; for "auto", the one that counts most on this history."""
    if model in MODELS[1:]:
        return model
    return Learner(account, grids.played_grids(account), model, value_per_click, memory).name


def checked_values(account: Account, given: Any) -> Floats | None:
    """The `given` values; or None, if there are none and the history has revenue to learn them from."""
    if isinstance(given, (Mapping, pd.Series)):
        if missing := [name for name in account.names if name not in given]:
            raise SafeBidError(f"value_per_click has no value for {listed(missing)}")
        return np.array([checks.number(f"value_per_click of {name!r}", given[name]) for name in account.names])
    if given is not None:
        return np.full(len(account.names), checks.number("value_per_click", given, positive=True))
    mend = "say what a click is worth with --value-per-click"
    if account.conversions is not None and account.conversions.any():
        mend += ", or what a conversion may cost with --max-cpa"
    if account.revenue is None:
        raise SafeBidError(f"there is no revenue column; add one, or {mend}")
    if not (account.revenue.any() and account.clicks.any()):
        raise SafeBidError(f"no click has any revenue; {mend}")
    return None


def _evidence_of(account: Account, campaign: Campaign, memory: float | None) -> Evidence:
    evidence = Evidence(campaign, memory)
    for index in range(len(account.days))[-(SPREAD_DAYS if account.is_totals else KEPT_DAYS) :]:
        outcomes = {key: table[index] for key, table in account.outcomes().items()}
        evidence = evidence.after(Day(outcomes, bids=account.bids[index], day=np.array([float(account.days[index])])))
    return evidence


def _values_of(account: Account, evidence: Evidence) -> Values:
    """The values per click, as given or as learned from the sales.

    A report of totals counts as one long day, since sales spread evenly over days would look far surer than they are.
    """
    if not account.is_totals or evidence.campaign.values_known:
        return values_of(evidence, by_click_day=True, settled_days=account.settled_days)
    totals = {key: table.sum(axis=0) for key, table in account.outcomes().items()}
    revenue = totals["revenue"]
    if not totals.get("conversions", np.zeros(1)).any():
        order_size = min(revenue.sum() / totals["clicks"].sum() / USUAL_RATE, np.median(revenue[revenue > 0]))
        totals["conversions"] = revenue / order_size
    totals["conversions"] = np.maximum(totals["conversions"].round(), revenue > 0)
    whole = Evidence(evidence.campaign).after(Day(totals, bids=account.bids[-1], day=np.ones(1)))
    return values_of(whole, by_click_day=True, settled_days=len(account.days), spread=USUAL_SPREAD)


def _models(name: str, account: Account, campaign: Campaign) -> dict[str, CurveModel]:
    if name not in MODELS:
        raise unknown_name("model", name, MODELS)
    if name == "auto" and not account.varied().any():
        name = "pooled"  # forecasts at bids that never moved cannot test a model's slopes
    models: dict[str, CurveModel] = {
        "pooled": PooledModel(campaign, usual_bids=mean_bids(account.bids[-CURVE_DAYS:], account.bids.max(axis=0))),
        "joint": MixtureModel(SHAPES + EARLY_SHAPES),
    }
    return models if name == "auto" else {name: models[name]}
