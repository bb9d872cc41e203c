"""What a click is worth, from noisy revenue.

Revenue is taken as a Poisson number of orders. Each subcampaign's value has a gamma prior fitted to the whole account,
so a keyword with few clicks leans on the others, and one lucky sale does not make it a star.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from safebid_advice.account import Account
from safebid_advice.checks import listed
from safebid_gym import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats

BORROWED_DAYS = 3  # the weight of the account's order size in a subcampaign's own
EXACT = 1e-9  # an order this small a share of the revenue means that revenue is a multiple of clicks


def values_per_click(account: Account, given: Any, memory: float | None) -> tuple[Floats, Floats]:
    """Each subcampaign's value per click, and its standard deviation. `given` values are taken as exact."""
    if (exact := checked_values(account, given)) is not None:
        return exact, np.zeros(len(account.names))
    assert account.revenue is not None
    order = _order_sizes(account.clicks, account.revenue)
    weights = np.maximum(account.weights(memory), 1e-6)
    return _shrunk(weights @ account.revenue / order, weights @ account.clicks / order)


def checked_values(account: Account, given: Any) -> Floats | None:
    """The `given` values; or None, if there are none and the history has revenue to learn them from."""
    if given is not None:
        return _given(account.names, given)
    if account.revenue is None:
        raise SafeBidError("there is no revenue column; add one, or say what a click is worth with --value-per-click")
    if not (account.revenue.any() and account.clicks.any()):
        raise SafeBidError("no click has any revenue; say what a click is worth with --value-per-click")
    return None


def _given(names: tuple[str, ...], given: Any) -> Floats:
    if not isinstance(given, (Mapping, pd.Series)):
        return np.full(len(names), checks.number("value_per_click", given, positive=True))
    if missing := [name for name in names if name not in given]:
        raise SafeBidError(f"value_per_click has no value for {listed(missing)}")
    return np.array([checks.number(f"value_per_click of {name!r}", given[name]) for name in names])


def _order_sizes(clicks: Floats, revenue: Floats) -> Floats:
    """Revenue's variance over its mean, given the clicks: the size of an order, if all were alike."""
    totals, shares = revenue.sum(axis=0), clicks / np.maximum(clicks.sum(axis=0), 1e-300)
    scatter, expected = ((revenue - totals * shares) ** 2).sum(axis=0), totals * (1 - (shares**2).sum(axis=0))
    usual = scatter.sum() / expected.sum() if expected.sum() > 0 else revenue.max()
    own = np.divide(scatter, expected, out=np.full_like(totals, usual), where=expected > 0)
    days = (revenue > 0).sum(axis=0)
    return np.maximum((days * own + BORROWED_DAYS * usual) / (days + BORROWED_DAYS), EXACT * totals.sum())


def _shrunk(orders: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The posterior of rates, where `orders` are Poisson with mean rate × `exposure`."""
    # A few subcampaigns cannot show that all are alike, so the prior is no tighter than their number allows.
    shapes = np.geomspace(0.5, np.clip(len(orders) / 2, 1, 30), 8)[:, None]
    centres = np.full_like(shapes, orders.sum() / exposure.sum())
    for _ in range(200):
        centres = ((shapes + orders) / (shapes / centres + exposure)).mean(axis=1, keepdims=True)
    rates = shapes / centres
    likelihood = (
        gammaln(shapes + orders)
        - gammaln(shapes)
        - gammaln(orders + 1)
        - orders * np.log1p(rates / (exposure + 1e-300))
    )
    best = (likelihood - shapes * np.log1p(exposure / rates)).sum(axis=1).argmax()
    shape, rate = shapes[best] + orders, rates[best] + exposure
    return shape / rate, np.sqrt(shape) / rate
