"""The account's last weeks, and what they brought."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.last_days import RECENT_DAYS, WEEK
from safebid_gym.internal.checks import Floats, Ints


@dataclass(frozen=True)
class Actuals:
    """The average of the report's last `days` days."""

    days: int
    revenue: float
    spend: float
    roi: float


def daily_totals(account: Account, values: Floats | None) -> pd.DataFrame:
    """The account's revenue and spend by day. If `values` per click are given, revenue is clicks times those."""
    revenue = account.outcomes()["revenue"].sum(axis=1) if values is None else account.clicks @ values
    return pd.DataFrame({"revenue": revenue, "spend": account.spend.sum(axis=1)}, account.days)


def weekly_mean(money: pd.DataFrame | None, days: Ints) -> Floats:
    """The mean revenue and spend in a table by day, over those of `days` that lie in their last week."""
    if money is None:
        return np.zeros(2)
    return money.reindex(days[days > days[-1] - WEEK], columns=["revenue", "spend"]).fillna(0.0).mean().to_numpy()


def whole_totals(account: Account, values: Floats | None) -> pd.DataFrame:
    """As `daily_totals`, with all the money that the account's tables lack."""
    totals = daily_totals(account, values)
    for money in (account.left_out, account.others):
        if money is not None:
            totals += money.reindex(totals.index, columns=totals.columns).fillna(0.0) * [values is None, 1.0]
    return totals


def actuals(totals: pd.DataFrame, days: int = RECENT_DAYS) -> Actuals:
    last = totals[totals.index > totals.index.max() - days]
    revenue, spend = float(last["revenue"].mean()), float(last["spend"].mean())
    return Actuals(len(last), revenue, spend, revenue / spend if spend else 0.0)
