"""`gcb-auto`'s models and their feedback, on an account's history."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.forecasting import grids
from safebid_advice.forecasting.engine.ensemble import CurveModel, Ensemble
from safebid_advice.forecasting.engine.evidence import CURVE_DAYS, KEPT_DAYS, Evidence
from safebid_advice.forecasting.engine.feedback import Fit
from safebid_advice.forecasting.engine.forecast import GridForecast, forecast_of
from safebid_advice.forecasting.engine.forecaster import Forecaster, days_to_hold_out
from safebid_advice.forecasting.engine.mixture.model import MixtureModel
from safebid_advice.forecasting.engine.mixture.shapes import SHAPES
from safebid_advice.forecasting.engine.pooled.model import PooledModel
from safebid_advice.forecasting.engine.posterior import Curves
from safebid_advice.forecasting.engine.settings import Settings
from safebid_advice.forecasting.recent import WEEK, WEEKLY_SHOCK
from safebid_advice.forecasting.sales import SalesModel
from safebid_advice.reading.account import Account
from safebid_advice.reading.bid_steps import tidy
from safebid_advice.reading.checks import listed
from safebid_agents.models.kernels import Shape
from safebid_agents.observations import Day
from safebid_agents.tables import first_week_bids, grid_cells
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats

MODELS = ("auto", "joint", "pooled")
# The mixture's kernels measure bids against a top bid, which an account does not have. The grids end well above the
# highest tried, and two more kernels stand for curves that level off far below that.
EARLY_SHAPES = (Shape("smooth", knee=0.06, length=0.8), Shape("smooth", knee=0.08, length=0.5, steepness=3))
SPREAD_DAYS = 28  # the first report of totals counts as at most this many days of evidence about the curves
HELD_OUT_PERIODS = 2  # so many last weeks, or reports of totals, are forecast from the days before them
NEAR_THE_DATA = 0.3  # a bid that lies more than this share above or below all those tried is not certified
# The allowance for a step in the curves at untried bids. An agent takes dozens of steps into the unknown and must
# expect to meet one, but the advice takes a single step.
HIDDEN_STEP = 0.1


class Learner:
    """The curves and the values per click, fitted to an account's history on the grids `bids`, one per subcampaign.

    The last days are first forecast from those before them, and their misses correct the final fit. What it learns does
    not depend on the owner's limits. Its `campaign` has the account's highest daily spend and its ROI in their place.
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
        self._settings = Settings(risk, hidden_step=HIDDEN_STEP)  # the risk is that of this one step
        self._asked_for = model
        memory = None if memory is None else checks.number("memory", memory, positive=True)

        given = checked_values(account, value_per_click)
        guess = account.outcomes()["revenue"].sum() / account.clicks.sum() if given is None else given
        roi = float((account.clicks.sum(axis=0) * guess).sum() / account.spend.sum()) or 1.0
        spend = float(account.spend.sum(axis=1).max())
        known: dict[str, Any] = {"values_known": given is not None, "past_days": len(account.days)}
        self.campaign = Campaign(bids, roi, spend, 1, guess, account.names, **known)
        self.today = self.campaign.nearest_action(account.today)

        sales = SalesModel(account, _evidence_of(account, self.campaign, memory))
        self._models = Ensemble(_models(model, account, self.campaign))
        # Not a method: that would make a reference cycle, and a backtest's large learners would pile up in memory.
        self._curves = partial(_curves_of, self._models, account)
        self._forecaster = Forecaster(self._curves, sales.values)
        self._fit = self._forecaster.fit_in_stages(sales.evidence, _held_out(account))
        self._posterior = self._forecaster.posterior(self._fit)
        self.values = self._posterior.values
        self.last_record = self._forecaster.last_record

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
            cause = "only it can learn from totals" if self.account.is_totals else "only it has slopes to assume"
        return f"the {self.name} model suits this history ({cause}); --model overrides that"

    @cached_property
    def forecast(self) -> GridForecast:
        """What to expect of any bids on the grids."""
        return self._forecast_of(self._fit)

    def forecast_with(self, bids: Floats) -> GridForecast:
        """The same, on grids that also have these bids."""
        if grid_cells(self.campaign, bids).min() >= 0:
            return self.forecast
        columns = zip(self.campaign.bids, bids, strict=True)
        campaign = self.campaign.replace(bids=[np.union1d(grid, tidy(bid)) for grid, bid in columns])
        evidence = self._fit.evidence.on(campaign)
        return self._forecast_of(self._fit._replace(curves=self._curves(evidence), evidence=evidence))

    def _forecast_of(self, fit: Fit) -> GridForecast:
        posterior = self._posterior if fit is self._fit else self._forecaster.posterior(fit)
        grid, played = fit.evidence.campaign.bid_table, fit.evidence["bids"]
        lowest = np.where(played > 0, played, np.inf).min(axis=0)[:, None] * (1 - NEAR_THE_DATA - 1e-9)
        highest = played.max(axis=0)[:, None] * (1 + NEAR_THE_DATA + 1e-9)
        is_near = (grid == 0) | ((grid >= lowest) & (grid <= highest))
        return forecast_of(posterior, fit.evidence, self._settings, is_near, self._forecaster.feedback.checked)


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
    for index in range(len(account.days))[-KEPT_DAYS:]:
        outcomes = {key: table[index] for key, table in account.outcomes().items()}
        day = Day(outcomes, bids=account.bids[index], day=np.array([float(account.days[index])]))
        day.days_averaged = int(account.days_averaged[index])
        evidence = evidence.after(day)
    return evidence


def _curves_of(models: Ensemble, account: Account, evidence: Evidence) -> Curves:
    first_period = int(account.days_averaged[account.days_averaged > 0][0])
    too_old = max(first_period - SPREAD_DAYS - max(len(account.days) - KEPT_DAYS, 0), 0)
    curves = models.curves(evidence.last(len(evidence) - too_old))
    if account.is_totals:  # spreading them evenly hides the shocks and trends that the model would allow for
        curves = curves._replace(shared=np.concatenate([curves.shared, [WEEKLY_SHOCK * curves.mean]]))
    return _saturating(curves, evidence)


def _saturating(curves: Curves, evidence: Evidence) -> Curves:
    """The curves, levelled off where they promise a keyword more clicks than its busiest day has had.

    A steep curve cannot go on rising, since the searches run out. The pooled model does not know where, and on a real
    account it forecast twenty times the clicks that came. So a multiple r of that day becomes 1 + log r.
    """
    busiest = (evidence["clicks"].max(axis=0, initial=0.0) + 1)[:, None]
    multiple = (curves.mean[0] / busiest).clip(1)
    # The errors keep their size, since the model may yet be right.
    return curves._replace(mean=curves.mean * (1 + np.log(multiple)) / multiple)


def _held_out(account: Account) -> list[int]:
    """How many last days each earlier fit leaves out. Reports of totals can be cut only where a period ends."""
    days = len(account.days)
    if account.is_totals:
        after_each = days - 1 - np.flatnonzero(account.days_averaged)
        return [int(count) for count in after_each[-1 - HELD_OUT_PERIODS : -1] if count < KEPT_DAYS]
    earlier_weeks = range(HELD_OUT_PERIODS * WEEK, WEEK, -WEEK)
    return [*(count for count in earlier_weeks if days - count >= WEEK), *days_to_hold_out(days)]


def _models(name: str, account: Account, campaign: Campaign) -> dict[str, CurveModel]:
    if name not in MODELS:
        raise unknown_name("model", name, MODELS)
    if name == "auto" and (account.is_totals or not account.varied().any()):
        name = "pooled"  # neither totals nor bids that never moved can test one model's slopes against the other's
    usual_bids = first_week_bids(account.bids[-CURVE_DAYS:], account.bids.max(axis=0))
    models: dict[str, CurveModel] = {
        "pooled": PooledModel(campaign, usual_bids=usual_bids),
        "joint": MixtureModel(SHAPES + EARLY_SHAPES),
    }
    return models if name == "auto" else {name: models[name]}
