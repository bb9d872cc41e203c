"""The changes that are worth an owner's signature."""

import numpy as np
from numpy.typing import NDArray

from safebid_advice.forecasting.forecast import GridForecast
from safebid_advice.reading.accounts.account import Account
from safebid_advice.stepping.ranges import FEW_KEYWORDS
from safebid_agents.beliefs import SPEND
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints

WORTH_A_CHANGE = 0.002  # a change must move this share of the account's spend
LEFT_STILL = 0.1  # but that rule may hold back only this share of all the spend that could move
# A record is clear with no sale where its spend usually brings this many, or with so many at twice the usual rate.
CLEAR_SALES = 3


def worth_offering(forecast: GridForecast, today: Ints, account: Account) -> NDArray[np.bool_]:
    """The forecast's allowed bids, without the changes that an owner would not sign. Today's bid may always stay.

    A change must move enough money to matter, or be that of a clear winner or loser. A keyword without a sale is not
    raised. In a small account any keyword may take a full step up, since it could come to matter.
    """
    offered = forecast.allowed
    each = np.arange(len(today))
    columns = np.arange(offered.shape[1])
    spend = forecast.mean[SPEND]
    moved = np.abs(spend - spend[each, today, None])
    # In an account of many tiny keywords, small changes matter together. The bar is then lowered to let most through.
    most_moved = np.sort((moved * offered).max(axis=1))
    left_still = most_moved[most_moved.cumsum().searchsorted(LEFT_STILL * most_moved.sum())]
    matters = moved >= min(WORTH_A_CHANGE * spend[each, today].sum(), left_still)
    revenue = account.clicks if forecast.campaign.values_known else account.outcomes()["revenue"]
    matters |= _has_a_clear_record(account)[:, None]
    has_no_sale = (revenue.sum(axis=0) == 0)[:, None]
    unproven_rise = has_no_sale & (columns > today[:, None])
    is_worth = (matters & ~unproven_rise) | (columns == today[:, None])
    if len(today) <= FEW_KEYWORDS:
        is_worth |= unproven_rise | (columns == (columns * offered).max(axis=1, keepdims=True))
    must_move = ~offered[each, today]
    return offered & (is_worth | must_move[:, None])


def _has_a_clear_record(account: Account) -> NDArray[np.bool_]:
    spend = account.spend.sum(axis=0)
    sales = 0 * spend if account.conversions is None else account.conversions.sum(axis=0)
    usual = spend * ratio(sales.sum(), spend.sum())
    return np.where(sales > 0, sales >= np.maximum(CLEAR_SALES, 2 * usual), usual >= CLEAR_SALES)
