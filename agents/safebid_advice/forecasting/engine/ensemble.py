"""Several curve models, each weighed by how well it predicted days that it had not yet seen.

A model's weight is in proportion to the probability that it gave to the days that came. Its lead is capped, so that
another can come back when the market changes. A model with under 0.5% of the weight is fitted only now and then, which
is why two models cost less than twice one. While several count, their disagreement is added to the variance. A history
that comes all at once is judged on its last seven days, or on its last half if that is shorter.
"""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from scipy.special import softmax

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.posterior import Curves
from safebid_gym.internal.checks import Floats

LARGEST_LEAD = 40.0  # the most by which one model may lead another, in log odds
HEAD_START = 3.0  # the log odds, beforehand, of each model over the one listed after it
LEAST_WEIGHT = 0.005  # a model with less weight is left out of the forecast, and is not fitted every day
RETRY = 1.3  # a model that is left out is fitted and scored again when the days have grown by this factor
HELD_OUT_DAYS = 7  # this many last days of a history that comes all at once are predicted before they are fitted
SHARPEST = 0.25  # the least sd of a forecast, in clicks: a surer forecast of none would win on every quiet day


class CurveModel(Protocol):
    def curves(self, evidence: Evidence) -> Curves: ...


class Ensemble:
    def __init__(self, models: Mapping[str, CurveModel]) -> None:
        self._models = dict(models)
        self._scores = -HEAD_START * np.arange(len(models), dtype=float)
        self._forecasts: list[Curves] = []  # every model's last forecast; empty if some were not fitted
        self._days_fitted = 0
        self._next_contest = 0.0

    @property
    def weights(self) -> dict[str, float]:
        weights = softmax(self._scores)
        weights *= weights >= LEAST_WEIGHT
        return dict(zip(self._models, (weights / weights.sum()).tolist(), strict=True))

    def curves(self, evidence: Evidence) -> Curves:
        if len(self._models) > 1 and evidence.count > self._days_fitted:
            self._score(evidence)
        weights = self.weights
        contest = evidence.count >= self._next_contest
        fitted = {name: model.curves(evidence) for name, model in self._models.items() if weights[name] or contest}
        self._days_fitted = evidence.count
        self._forecasts = list(fitted.values()) if len(fitted) == len(self._models) > 1 else []
        return _blend([(weight, fitted[name]) for name, weight in weights.items() if weight])

    def _score(self, evidence: Evidence) -> None:
        new_days = min(evidence.count - self._days_fitted, len(evidence))
        if new_days > 1 and not (self._forecasts and self._days_fitted):
            new_days = min(HELD_OUT_DAYS, new_days // 2)
            self._forecasts = [model.curves(evidence.without_last(new_days)) for model in self._models.values()]
        if self._forecasts and evidence.count > new_days:  # a forecast from no days at all tests only a prior
            self._scores += [log_score(curves, evidence, new_days) for curves in self._forecasts]
            self._scores = np.maximum(self._scores - self._scores.max(), -LARGEST_LEAD)
            self._next_contest = RETRY * (evidence.count - 1)


def log_score(curves: Curves, evidence: Evidence, days: int) -> float:
    """The normal log density that `curves` give the last `days` days' clicks and spend, up to a constant."""
    at = ..., np.arange(evidence.campaign.n_subcampaigns), evidence["action"][-days:]
    bids = evidence["bids"][-days:]
    seen = np.array([evidence["clicks"][-days:], evidence["spend"][-days:]])
    price = np.abs(seen[1]).sum() / (np.abs(seen[0]).sum() or 1.0) or bids.mean() or 1.0
    clicks, spend = (seen - curves.mean[at]) / [[[1.0]], [[price]]]  # both in clicks

    sources = np.concatenate([curves.own[at], curves.shared[at], curves.noise[at]])
    of_clicks = np.maximum((sources[:, 0] ** 2).sum(axis=0), SHARPEST**2)
    of_spend = np.maximum((sources[:, 1] ** 2).sum(axis=0) / price**2, SHARPEST**2)
    of_both = 0.99 * (sources[:, 0] * sources[:, 1]).sum(axis=0) / price  # 0.99 keeps the correlation below 1
    determinant = of_clicks * of_spend - of_both**2
    distance = (clicks**2 * of_spend - 2 * clicks * spend * of_both + spend**2 * of_clicks) / determinant
    scores: Floats = -(np.log(determinant) + distance) / 2
    return float((scores * (bids > 0)).sum(axis=1) @ evidence.weights[-days:])


def _blend(parts: list[tuple[float, Curves]]) -> Curves:
    """The mixture's mean and errors. Where the models disagree, that is one more error which all share."""
    if len(parts) == 1:
        return parts[0][1]
    mean = np.sum([weight * curves.mean for weight, curves in parts], axis=0)
    own = [weight**0.5 * curves.own for weight, curves in parts]
    shared = [weight**0.5 * np.concatenate([curves.shared, [curves.mean - mean]]) for weight, curves in parts]
    noise = [weight**0.5 * curves.noise for weight, curves in parts]
    rough = sum(weight * curves.rough for weight, curves in parts)
    return Curves(mean, np.concatenate(own), np.concatenate(shared), np.concatenate(noise), rough)
