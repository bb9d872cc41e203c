"""Sales come late, so recent clicks have not yet shown all that they will bring."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, xlogy

from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

# The lags considered: (the share of sales that come after the click's day, their mean delay in days, prior chance).
# A report may have been exported long after its last day, so there may be none.
LAGS = np.array(
    [
        (0.0, 1.0, 0.2),
        *(
            (late, days, 0.8 * p * q)
            for late, p in ((0.25, 0.25), (0.5, 0.4), (0.75, 0.2), (0.95, 0.15))
            for days, q in ((2, 0.25), (5, 0.3), (10, 0.3), (20, 0.15))
        ),
    ]
)
LONGEST_LAG = 120  # days
WEEK = 7
FALL_CHANCE = 0.05  # that the rate of sales really changed at the start of a report's last week


class Matured(NamedTuple):
    clicks: Floats  # per keyword
    error: float  # relative, and shared by all keywords
    lag: Floats  # the share of sales that show in the totals 0, 1, 2... days after their click


def matured_clicks(days: Floats, weights: Floats, clicks: Floats, sales: Floats) -> Matured:
    """The clicks whose sales would be known by now, where a sale shows on the day that it became known.

    `clicks` and `sales` are (keywords, days). The account's daily totals say which lags fit.
    """
    arriving = _arriving(days)
    belief = _belief(arriving @ clicks.sum(axis=0), sales.sum(axis=0), weights)
    exposures = clicks @ (weights @ arriving).T  # (keywords, lags)
    lag = belief @ _shares_at(np.arange(LONGEST_LAG, dtype=float)[None])[:, 0]
    return Matured(exposures @ belief, _relative_sd(exposures.sum(axis=0), belief), lag)


def known_shares(ages: Floats, daily_due: Floats, daily_sales: Floats) -> tuple[Floats, float]:
    """The share of each day's sales that a report has, where a sale shows on its click's day. `ages` are in days.

    `daily_due` is in proportion to the sales that each day's clicks should bring in the end. The second result is the
    relative sd of their total. Few sales in the last week may come from the lag, or from a real fall in the sales. The
    first rises day by day and the second is a step, so both are weighed.
    """
    known = 1 - LAGS[:, :1] * np.exp(-ages / LAGS[:, 1:2])  # (lags, days)
    due = known * daily_due
    last_week = 1.0 * (ages < ages[-1] + WEEK)
    at_one_rate = _log_likelihood(due, daily_sales, np.ones_like(ages))
    at_two_rates = _log_likelihood(due, daily_sales, last_week) + _log_likelihood(due, daily_sales, 1 - last_week)
    at_two_rates += np.log(FALL_CHANCE) - np.log1p(daily_sales @ last_week) / 2  # the second rate's Occam factor
    belief = softmax(np.log(LAGS[:, 2]) + np.logaddexp(at_one_rate, at_two_rates))
    return belief @ known, _relative_sd(due.sum(axis=1), belief)


def arrivals(days: Floats, weights: Floats, daily_clicks: Floats, daily_sales: Floats) -> Floats:
    """The share of one day's sales that becomes known on another: (day known, day clicked)."""
    arriving = _arriving(days)
    return np.tensordot(_belief(arriving @ daily_clicks, daily_sales, weights), arriving, 1)


def _arriving(days: Floats) -> Floats:
    """`arrivals`, under each of the lags."""
    return _shares_at(days[:, None] - days)


def _shares_at(age: Floats) -> Floats:
    """Under each of the lags, the share of sales that become known at this `age` in days, a table of two axes."""
    late, delay, _ = (column[:, None, None] for column in LAGS.T)
    delayed = late * np.expm1(1 / delay) * np.exp(-age.clip(0) / delay)
    return np.where(age > 0, delayed, (1 - late) * (age == 0))


def _belief(due: Floats, daily_sales: Floats, weights: Floats) -> Floats:
    """The chance of each lag, given the daily sales. `due` (lags, days) has the clicks whose sales each day shows."""
    return softmax(np.log(LAGS[:, 2]) + _log_likelihood(due, daily_sales, weights))


def _log_likelihood(due: Floats, daily_sales: Floats, weights: Floats) -> Floats:
    """Poisson's, for each lag, at the rate of sales that fits it best."""
    expected = due * ratio(daily_sales @ weights, due @ weights)[:, None]
    return xlogy(daily_sales, expected + 1e-3) @ weights


def _relative_sd(totals: Floats, belief: Floats) -> float:
    return float(np.sqrt(belief @ (ratio(totals, belief @ totals, if_empty=1.0) - 1) ** 2))
