"""`gcb-auto`'s models and decision, on an account's history."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_advice import grids
from safebid_advice.account import Account
from safebid_advice.checks import listed
from safebid_agents.evidence import CURVE_DAYS, KEPT_DAYS, Evidence
from safebid_agents.models.ensemble import CurveModel, Ensemble
from safebid_agents.models.kernels import Shape
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import SHAPES
from safebid_agents.models.pooled.model import PooledModel
from safebid_agents.models.values import values_of
from safebid_agents.observations import Day
from safebid_agents.posterior import in_money
from safebid_agents.rules.check import CHECKED_DAYS
from safebid_agents.rules.decision import Decision, decide, foresee
from safebid_agents.rules.forecast import Forecast
from safebid_agents.rules.outlook import Outlook
from safebid_agents.rules.region import RISE
from safebid_agents.rules.settings import Settings
from safebid_agents.tables import grid_cells, mean_bids
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats

MODELS = ("auto", "joint", "pooled")
# The mixture's kernels measure bids against a top bid, which an account does not have. It is set well above the
# highest tried, and two more kernels stand for curves that level off far below that.
TOP = 6.0
EARLY_SHAPES = (Shape("smooth", knee=0.06, length=0.8), Shape("smooth", knee=0.08, length=0.5, steepness=3))
DAYS_AHEAD = 28  # on which what is learned tomorrow is taken to pay
SETTINGS = {
    "days": 1,  # `risk` is tomorrow's
    "price": 0.05,  # an account's owner minds a broken limit more than a score does,
    "discount": 0.08,  # and wants the bids certified
    "distances": ((1.0, 1.0), (0.6, 0.42)),
    "safe_to_try": (0.9, 0.9),  # an owner's `risk` is not spent on learning
    "optimism": 1.0,  # every change is read by a person, so fewer are made only to learn
    "least_rise": 1.3,  # advice is taken weekly, so it must be free to take a longer step than a day's
    "hidden_step": 0.1,  # an agent takes dozens of steps into the unknown, and must expect a cliff. This is one step
}


class Learner:
    """Its grids hold multiples of `step`, the recent bids, those to be `covered`, and the `included` ones in reach."""

    def __init__(
        self,
        account: Account,
        budget: float,
        min_roi: float,
        *,
        model: str,
        step: float,
        value_per_click: Any,
        memory: float | None,
        risk: float = 0.5,
        top: float = TOP,
        covered: Floats,
        included: Floats | None = None,
    ) -> None:
        self.account = account
        self.step = step
        self._asked_for = model
        memory = None if memory is None else checks.number("memory", memory, positive=True)
        self._settings = Settings(risk, **SETTINGS)  # type: ignore[arg-type]
        highest = np.max([account.bids.max(axis=0), account.today, covered], axis=0)
        within = covered if included is None else np.where(included <= RISE * highest, included, covered)
        extra = np.array([account.today, covered, within, top * highest + 2 * step, *account.bids[-CHECKED_DAYS:]])
        bids = [
            grids.grid(step, RISE * most + step, np.unique(more)) for most, more in zip(highest, extra.T, strict=True)
        ]

        given = checked_values(account, value_per_click)
        guess = account.outcomes()["revenue"].sum() / account.clicks.sum() if given is None else given
        known = {"values_known": given is not None, "past_days": len(account.days)}
        guessed = Campaign(bids, min_roi, budget, DAYS_AHEAD, guess, account.names, **known)  # type: ignore[arg-type]
        evidence = _evidence_of(account, guessed, memory)
        self.values = values_of(evidence, by_click_day=True, settled_days=account.settled_days)
        self.campaign = guessed.replace(value_per_click=self.values.mean, values_known=True)
        self._evidence = evidence.on(self.campaign)
        self._models = Ensemble(_models(model, account, self.campaign, highest))
        self._curves = self._models.curves(self._evidence)
        self.today = self.campaign.nearest_action(account.today)

    @property
    def name(self) -> str:
        """Of the curve model that counts most."""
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

    def decide(self, offered: NDArray[np.bool_], value_factor: float = 1.0) -> Decision:
        """`value_factor` scales what a click is worth."""
        values = self.values._replace(mean=value_factor * self.values.mean)
        posterior = in_money(self._curves, values, self.campaign.min_roi)
        return decide(posterior, self._evidence, self._settings, offered=offered, current=self.today)

    @cached_property
    def outlook(self) -> Outlook:
        posterior = in_money(self._curves, self.values, self.campaign.min_roi)
        return foresee(posterior, self._evidence, self._settings, self.today).strict

    def outlook_at(self, bids: Floats) -> Outlook:
        """For any bids, of shape (days, subcampaigns): those that the grids lack are added to them."""
        if all(grid_cells(self.campaign, day).min() >= 0 for day in bids):
            return self.outlook
        columns = zip(self.campaign.bids, bids.T, strict=True)
        wider = self.campaign.replace(bids=[np.union1d(grid, list(map(grids.tidy, own))) for grid, own in columns])
        evidence = self._evidence.on(wider)
        posterior = in_money(self._models.curves(evidence), self.values, wider.min_roi)
        return foresee(posterior, evidence, self._settings, wider.nearest_action(self.account.today)).strict

    def forecast(self, bids: Floats) -> Forecast:
        outlook = self.outlook_at(bids[None])
        return outlook.forecast(outlook.campaign.nearest_action(bids))


def model_for(account: Account, model: str, value_per_click: Any, memory: float | None) -> str:
    """The curve model that `model` names; for "auto", the one that counts most on this history."""
    return model if model in MODELS[1:] else forecaster(account, model, value_per_click, memory).name


def forecaster(
    account: Account,
    model: str,
    value_per_click: Any,
    memory: float | None,
    covered: Floats | None = None,
    top: float = TOP,
) -> Learner:
    """A learner that is asked only for forecasts, so its limits hardly matter."""
    return Learner(
        account,
        budget=float(account.spend.sum(axis=1).max()),
        min_roi=0.0,
        model=model,
        step=grids.bid_step(account.bids),
        value_per_click=value_per_click,
        memory=memory,
        covered=account.today if covered is None else covered,
        top=top,
    )


def checked_values(account: Account, given: Any) -> Floats | None:
    """The `given` values; or None, if there are none and the history has revenue to learn them from."""
    if isinstance(given, (Mapping, pd.Series)):
        if missing := [name for name in account.names if name not in given]:
            raise SafeBidError(f"value_per_click has no value for {listed(missing)}")
        return np.array([checks.number(f"value_per_click of {name!r}", given[name]) for name in account.names])
    if given is not None:
        return np.full(len(account.names), checks.number("value_per_click", given, positive=True))
    if account.revenue is None:
        raise SafeBidError("there is no revenue column; add one, or say what a click is worth with --value-per-click")
    if not (account.revenue.any() and account.clicks.any()):
        raise SafeBidError("no click has any revenue; say what a click is worth with --value-per-click")
    return None


def _evidence_of(account: Account, campaign: Campaign, memory: float | None) -> Evidence:
    evidence = Evidence(campaign, memory)
    for index in range(len(account.days))[-KEPT_DAYS:]:
        outcomes = {key: table[index] for key, table in account.outcomes().items()}
        evidence = evidence.after(Day(outcomes, bids=account.bids[index], day=np.array([float(account.days[index])])))
    return evidence


def _models(name: str, account: Account, campaign: Campaign, highest: Floats) -> dict[str, CurveModel]:
    if name not in MODELS:
        raise unknown_name("model", name, MODELS)
    if name == "auto" and not account.varied().any():
        name = "pooled"  # forecasts at bids that never moved cannot test a model's slopes
    models: dict[str, CurveModel] = {
        "pooled": PooledModel(campaign, usual_bids=mean_bids(account.bids[-CURVE_DAYS:], highest)),
        "joint": MixtureModel(SHAPES + EARLY_SHAPES),
    }
    return models if name == "auto" else {name: models[name]}
