"""How the day of the week and the day of the period move the whole account's clicks, spend and value per click.

Each of the three is a regression on the daily totals. The size of the weekly and monthly effects is learned too, so
that an account without them gets a flat calendar.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_agents.evidence import CURVE_DAYS, Evidence
from safebid_agents.models.lag import arrivals
from safebid_agents.models.values import sales_of, values_of
from safebid_gym.internal.checks import Floats

LEAST_DAYS = 21  # three of each weekday
HARMONICS = 15  # the most harmonics of the period to fit: enough to give each day of a month its own effect
SMOOTH_HARMONICS = 2.0  # harmonics above this one are expected to fall off as those of a step do
DRIFT_WAVES = 3
FIRST_SD = 0.2  # the sd of each effect's log, before it is learned
STEPS = 10

# A function that takes the weights, and returns the days' residuals and the fit's slopes in those weights.
Linearised = Callable[[Floats], tuple[Floats, Floats]]


class Calendar(NamedTuple):
    """Factors on an ordinary day's clicks, spend and value per click. Each is (3, days)."""

    past: Floats  # for the evidence's days
    coming: Floats  # for the days ahead
    coming_sd: Floats  # the sd of the log of each of those


class Effects(NamedTuple):
    """The weights of some features, with their posterior covariance."""

    weights: Floats
    covariance: Floats

    def first(self, count: int) -> "Effects":
        return Effects(self.weights[:count], self.covariance[:count, :count])


def calendar_of(evidence: Evidence, days_ahead: int) -> Calendar:
    recent = evidence.last(CURVE_DAYS)
    used = (recent.weights > 0) & (recent["clicks"].sum(axis=1) > 0) & (recent["spend"].sum(axis=1) > 0)
    if used.sum() < LEAST_DAYS:
        return Calendar(np.ones((3, len(evidence))), np.ones((3, days_ahead)), np.zeros((3, days_ahead)))

    numbers = np.append(evidence.numbers, evidence.numbers[-1] + 1 + np.arange(days_ahead))
    cycles = _cycles(numbers, evidence.campaign.period or 1)
    fitted = [features[len(evidence) - len(recent) : len(evidence)] for features in cycles]
    effects = [_of_volume(recent, key, used, fitted) for key in ("clicks", "spend")]
    effects.append(_of_value(recent, fitted))
    features = np.hstack(cycles)
    factors = np.exp([features @ effect.weights for effect in effects])
    ahead = features[len(evidence) :]
    sd = np.sqrt([(ahead @ effect.covariance * ahead).sum(axis=1) for effect in effects])
    return Calendar(factors[:, : len(evidence)], factors[:, len(evidence) :], sd)


def _cycles(numbers: Floats, period: int) -> list[Floats]:
    """The features of the week, and of the period: each (days, any), with a variance of about 1 on every day."""
    week = (numbers[:, None] % 7 == np.arange(7)) - 1 / 7
    if period <= 7:
        return [week]
    harmonics = np.arange(1, min(period // 2, HARMONICS) + 1)
    power = 1 / (1 + (harmonics / SMOOTH_HARMONICS) ** 2)
    turns = 2 * np.pi * numbers[:, None] * harmonics / period
    return [week, np.hstack([np.sin(turns), np.cos(turns)]) * np.tile(np.sqrt(power / power.sum()), 2)]


def _drift(days: int) -> Floats:
    return np.cos(np.pi * np.arange(1, DRIFT_WAVES + 1) * (np.arange(days)[:, None] + 0.5) / days)


def _of_volume(evidence: Evidence, key: str, used: NDArray[np.bool_], cycles: list[Floats]) -> Effects:
    """The weights of the `cycles` in the log of the daily clicks or spend, as `key` says.

    The totals also follow the level of the bids, and drift. Those effects are fitted too, but not returned.
    """
    totals = np.log(evidence[key][used].sum(axis=1))
    level = np.log(evidence["bids"][used] @ evidence["clicks"].clip(0).sum(axis=0) + 1e-300)
    level = level - np.median(level)
    by_level = np.column_stack([np.tanh(level), np.tanh(2 * level), level, level**2 / 2])
    groups = [*(features[used] for features in cycles), _drift(len(evidence))[used], by_level]
    design = np.column_stack([*groups, np.ones_like(level)])
    effects = _fit(lambda weights: (totals - np.median(totals) - design @ weights, design), groups)
    return effects.first(sum(features.shape[1] for features in cycles))


def _of_value(evidence: Evidence, cycles: list[Floats]) -> Effects:
    """The weights of the `cycles` in the log of a click's value. All are 0 if the values are known, or nothing sold.

    Revenue belongs to the day of its click but may be seen later, so the fit allows for that lag.
    """
    count = sum(features.shape[1] for features in cycles)
    revenue = None if evidence.campaign.values_known else evidence["revenue"].clip(0).sum(axis=1)
    if revenue is None or not revenue.any():
        return Effects(np.zeros(count), np.zeros((count, count)))
    worth = evidence.selling_clicks @ values_of(evidence).mean
    sales = sales_of(evidence)[0].sum(axis=0)
    arriving = arrivals(evidence.numbers, evidence.weights, worth, sales)
    groups = [*cycles, _drift(len(evidence))]
    design = np.column_stack([*groups, np.ones_like(worth)])

    def linearised(weights: Floats) -> tuple[Floats, Floats]:
        sold = worth * np.exp(design @ weights)
        due = arriving @ sold
        noise = np.sqrt((due + 0.01 * revenue.mean()) * revenue.mean())  # the noise grows as that of counts does
        return (revenue - due) / noise, arriving @ (sold[:, None] * design) / noise[:, None]

    return _fit(linearised, groups).first(count)


def _fit(linearised: Linearised, groups: list[Floats]) -> Effects:
    """A weight for each feature of the `groups`, and last for a constant.

    Gauss-Newton steps alternate with MacKay's, which learn each group's variance and the noise's.
    """
    group = np.repeat(np.arange(len(groups)), [features.shape[1] for features in groups])
    variances = np.full(len(groups), FIRST_SD**2)
    weights = np.zeros(len(group) + 1)
    noise = None
    for _ in range(STEPS):
        misses, slopes = linearised(weights)
        noise = noise or (misses**2).mean() + 1e-6
        prior = np.append(variances[group], 1.0)
        covariance = np.linalg.inv(slopes.T @ slopes / noise + np.diag(1 / prior))
        step = (covariance @ (slopes.T @ misses / noise - weights / prior)).clip(-1, 1)
        weights = weights + step
        learned = 1 - covariance.diagonal() / prior  # how far the days, and not the prior, settle each weight
        variances = np.bincount(group, weights[:-1] ** 2) / np.bincount(group, learned[:-1]).clip(1e-9) + 1e-8
        noise = ((misses - slopes @ step) ** 2).sum() / max(len(misses) - learned.sum(), 1.0) + 1e-6
    return Effects(weights, covariance)
