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


class Matured(NamedTuple):
    clicks: Floats  # per keyword
    error: float  # relative, and shared by all keywords
    lag: Floats  # the share of sales that show in the totals 0, 1, 2... days after their click


def matured_clicks(
    days: Floats, weights: Floats, clicks: Floats, sales: Floats, by_click_day: bool, settled_days: int = 0
) -> Matured:
    """The clicks whose sales would be known by now.

    `clicks` and `sales` are (keywords, days). A report credits a sale to its click's day, and the env to the day on
    which it became known. The account's daily totals say which lags fit. A report may have been made `settled_days`
    after the last of these days.
    """
    daily_clicks = clicks.sum(axis=0)
    if by_click_day:
        late, delay = LAGS[:, :1], LAGS[:, 1:2]
        known = 1 - late * np.exp(-(days[-1] + settled_days - days) / delay)  # (lags, days)
        due, worth = known * daily_clicks, known * weights
    else:
        arriving = _arriving(days)
        due, worth = arriving @ daily_clicks, weights @ arriving
    belief = _belief(due, sales.sum(axis=0), weights)

    exposures = clicks @ worth.T  # (keywords, lags)
    totals = exposures.sum(axis=0)
    error = np.sqrt(belief @ (ratio(totals, belief @ totals, if_empty=1.0) - 1) ** 2)
    lag = np.ones(1) if by_click_day else belief @ _shares_at(np.arange(LONGEST_LAG, dtype=float)[None])[:, 0]
    return Matured(exposures @ belief, float(error), lag)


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
    expected = due * ratio(daily_sales @ weights, due @ weights)[:, None]
    return softmax(np.log(LAGS[:, 2]) + xlogy(daily_sales, expected + 1e-3) @ weights)
