"""The check of the model against the daily totals that were seen.

Each day's total misses the model's by a bias, which may drift, and by that day's noise:

    (seen − expected) / volume = bias(day) + noise(day)

How large either is, and whether noise grows with the volume, are unknown. So this averages over a grid of answers, by
how well each explains the misses. What comes out is tomorrow's bias, in either direction, and how unsure that is. The
curves are then corrected by that bias, and no total counts as known better than the days show it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import MARGIN, REVENUE, SPEND, MoneyPosterior
from safebid_agents.rules.outlook import total
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

CHECKED_DAYS = 40
LEAST_DAYS = 5  # fewer cannot show how large the noise is
LEAST_VOLUME = 0.05  # a day is not counted if its expected spend is under this share of the largest day's
DRIFTS = np.array([0.0, 0.01, 0.1, 1.0])  # the variance of a day's drift, over that of its noise
STEADY_ODDS = 4.0  # the log odds, beforehand, of no drift against each of the others


class Check(NamedTuple):
    """The bias of the model's spend and margin, and its sd, as shares of their `volumes`.

    While the days are too few, both are 0 and `checked` is False.
    """

    bias: Floats
    sd: Floats
    checked: bool


def volumes(mean: Floats, min_roi: float) -> Floats:
    """The amounts that misses in spend and in margin are measured against. The margin may be 0, so cannot serve."""
    return np.array([mean[SPEND], (mean[REVENUE] + min_roi * mean[SPEND]) / 2])


def check_totals(posterior: MoneyPosterior, evidence: Evidence, prior_sd: float) -> Check:
    """Estimate the model's bias from the recent days' totals. `prior_sd` is the bias's sd before any are seen.

    Revenue is checked as clicks at their value: sales come too late, and too seldom, to check a day by.
    """
    floor = evidence.campaign.min_roi
    recent = evidence.last(CHECKED_DAYS)
    expected = total(posterior.mean, recent["action"])
    volume = volumes(expected, floor)
    large = expected[SPEND] > LEAST_VOLUME * expected[SPEND].max(initial=0.0)
    used = large & (evidence.weights[-CHECKED_DAYS:] > 0)
    if used.sum() < LEAST_DAYS:
        return Check(np.zeros(2), np.zeros(2), checked=False)

    spend = recent["spend"].sum(axis=1)
    seen = np.array([spend, recent["clicks"] @ posterior.values.mean - floor * spend])
    misses = ratio(seen - expected[[SPEND, MARGIN]], volume)
    ages = recent.numbers[-1] + 1 - recent.numbers
    bias, variance = filtered(misses[:, used], ages[used], expected[SPEND, used] / expected[SPEND].max())
    # Totals that are mostly noise say little, so the bias is then shrunk toward 0.
    say = ratio(prior_sd**2, prior_sd**2 + variance)
    return Check(say * bias, np.sqrt(say * variance), checked=True)


def filtered(misses: Floats, ages: Floats, volume: Floats) -> tuple[Floats, Floats]:
    """Tomorrow's bias and its variance, for each row of `misses` (any, days).

    This is generalised least squares for a constant: seen from tomorrow, drift is noise that grows with a day's age.
    """
    days = len(ages)
    noises = np.array([np.eye(days), np.diag(volume**-2)])  # in proportion to the volume, or all of one size
    drifts = DRIFTS[:, None, None] * np.minimum(ages, ages[:, None])
    covariance = (noises + drifts[:, None]).reshape(-1, days, days)
    columns = np.vstack([np.ones(days), misses]).T
    products = columns.T @ np.linalg.solve(covariance, columns[None])  # (answers, 1 + any, 1 + any)
    precision = products[:, :1, 0]
    bias = products[:, 0, 1:] / precision
    squares = np.maximum(products.diagonal(axis1=1, axis2=2)[:, 1:] - precision * bias**2, 1e-300)

    # The noise's size is integrated out, which leaves Student's t.
    log_belief = -(np.linalg.slogdet(covariance)[1][:, None] + np.log(precision) + (days - 1) * np.log(squares)) / 2
    log_belief[: len(noises)] += STEADY_ODDS
    belief = softmax(log_belief, axis=0)
    mean = (belief * bias).sum(axis=0)
    return mean, (belief * (squares / (days - 3) / precision + (bias - mean) ** 2)).sum(axis=0)


def corrected(posterior: MoneyPosterior, check: Check, last: Ints, min_roi: float) -> MoneyPosterior:
    """The posterior with its bias removed, and widened to be no surer of the `last` bids' totals than the check is."""
    volume = volumes(posterior.mean, min_roi)
    variance = total(posterior.variance, last) + (total(posterior.shared, last) ** 2).sum(axis=0)
    claimed = ratio(variance[[SPEND, MARGIN]], total(volume, last) ** 2)
    more_sd = np.sqrt((check.sd**2 - claimed).clip(0))

    spend = posterior.mean[SPEND] * max(1 + check.bias[0], 0.0)
    revenue = (posterior.mean[MARGIN] + check.bias[1] * volume[1] + min_roi * spend).clip(0)
    mean = np.array([revenue, spend, revenue - min_roi * spend])
    in_spend = np.array([min_roi, 1.0, 0.0])[:, None, None] * more_sd[0] * volume[0]
    in_margin = np.array([1.0, 0.0, 1.0])[:, None, None] * more_sd[1] * volume[1]
    return posterior._replace(mean=mean, shared=np.concatenate([posterior.shared, [in_spend, in_margin]]))
