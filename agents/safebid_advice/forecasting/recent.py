"""The account's last weeks: what they brought, how noisy they were, and what surprised the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from safebid_advice.forecasting.engine.feedback import Feedback
from safebid_advice.forecasting.engine.forecast import GridForecast
from safebid_advice.forecasting.engine.posterior import REVENUE, SPEND
from safebid_advice.reading.account import Account
from safebid_gym.internal.checks import Floats

WEEK = 7
RECENT_DAYS = 28
WEEKLY_SHOCK = 0.1  # the sd of a week's traffic, as a share, where totals cannot show it. Real accounts have about this
WORTH_TELLING = 1.25  # the owner is told of a sure miss by this factor or more, either way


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


def modelled_totals(forecast: GridForecast, account: Account) -> pd.DataFrame:
    """What the curves give for the recent days' bids."""
    columns = list(zip(account.bids[-RECENT_DAYS:].T, forecast.campaign.bids, strict=True))
    totals = {
        name: sum(np.interp(bids, grid, row[: len(grid)]) for (bids, grid), row in zip(columns, rows, strict=True))
        for name, rows in (("revenue", forecast.mean[REVENUE]), ("spend", forecast.mean[SPEND]))
    }
    return pd.DataFrame(totals, account.days[-RECENT_DAYS:])


def actuals(totals: pd.DataFrame, days: int = RECENT_DAYS) -> Actuals:
    last = totals[totals.index > totals.index.max() - days]
    revenue, spend = float(last["revenue"].mean()), float(last["spend"].mean())
    return Actuals(len(last), revenue, spend, revenue / spend if spend else 0.0)


def noise_of_a_mean(misses: pd.Series, days: int) -> float:
    """The sd of the mean of `days` daily misses, allowing for the correlation between one day's miss and the next."""
    miss = misses.to_numpy()
    if not miss.any():
        return 0.0
    persistence = np.clip(miss[1:] @ miss[:-1] / (miss @ miss), 0, 1)
    lags = np.arange(days)
    return float(np.sqrt((miss**2).mean() * (persistence ** np.abs(lags - lags[:, None])).mean()))


def surprise(record: Feedback, account: Account) -> str | None:
    """In words, the large miss that the feedback found on the days that the model had not seen, if there was one."""
    of_sales = "conversions per click" if account.counts_conversions else "revenue per click"
    for total, tracker in (("spend", record.spend), (of_sales, record.sales)):
        factor = 1 + tracker.bias
        if abs(tracker.bias) > 2 * np.sqrt(tracker.bias_variance) and not 1 / WORTH_TELLING < factor < WORTH_TELLING:
            return (
                f"the market has moved: {total} has lately been {factor:.2f} times what the days before foretold, and "
                "the forecasts allow for that"
            )
    return None
