"""The account's last weeks, and whether the model can reproduce them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from safebid_advice.account import Account
from safebid_agents.posterior import REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.text import money

RECENT_DAYS = 28
# Per total: the days compared, and by what factor the model may miss them. The latest sales are still to come.
CHECKS = {"spend": (7, 1.25), "revenue": (14, 1.75)}
STANDARD_ERRORS = 3.0  # a smaller miss is taken for chance


@dataclass(frozen=True)
class Actuals:
    """The average of the report's last `days` days."""

    days: int
    revenue: float
    spend: float
    roi: float


@dataclass(frozen=True)
class Misfit:
    total: str  # "spend" or "revenue"
    days: int
    actual: float
    modelled: float

    def __str__(self) -> str:
        return (
            f"the model cannot reproduce the account's recent totals: in the last {self.days} days, {self.total} was "
            f"{money(self.actual)} a day, where the model has {money(self.modelled)} at the same bids"
        )


def daily_totals(account: Account, values: Floats | None) -> pd.DataFrame:
    """By day. Revenue is the report's, or else clicks at the given `values`."""
    revenue = account.outcomes()["revenue"].sum(axis=1) if values is None else account.clicks @ values
    return pd.DataFrame({"revenue": revenue, "spend": account.spend.sum(axis=1)}, account.days)


def modelled_totals(bounds: Bounds, account: Account) -> pd.DataFrame:
    """What the curves give for the recent days' bids."""
    columns = list(zip(account.bids[-RECENT_DAYS:].T, bounds.campaign.bids, strict=True))
    totals = {
        name: sum(np.interp(bids, grid, row[: len(grid)]) for (bids, grid), row in zip(columns, rows, strict=True))
        for name, rows in (("revenue", bounds.mean[REVENUE]), ("spend", bounds.mean[SPEND]))
    }
    return pd.DataFrame(totals, account.days[-RECENT_DAYS:])


def actuals(totals: pd.DataFrame, days: int = RECENT_DAYS) -> Actuals:
    last = totals[totals.index > totals.index.max() - days]
    revenue, spend = float(last["revenue"].mean()), float(last["spend"].mean())
    return Actuals(len(last), revenue, spend, revenue / spend if spend else 0.0)


def find_misfit(actual: pd.DataFrame, modelled: pd.DataFrame) -> Misfit | None:
    for total, (days, factor) in CHECKS.items():
        seen, expected = actual[total].iloc[-days:], modelled[total].iloc[-days:]
        low, high = sorted([seen.mean(), expected.mean()])
        # From one day to the next, so that a lasting miss does not pass for noise.
        steps = (actual[total] - modelled[total]).dropna().diff().dropna()
        error = np.sqrt((steps**2).mean() / 2 / len(seen)) if len(steps) else np.inf
        if high > factor * low and high - low > STANDARD_ERRORS * error:
            return Misfit(total, len(seen), float(seen.mean()), float(expected.mean()))
    return None


def money_by_part(account: Account, values: Floats | None) -> dict[str, dict[str, float]]:
    """Where all of the report's spend and revenue went."""
    revenue = account.outcomes()["revenue"] if values is None else account.clicks * values
    parts = {
        name: {"spend": float(account.spend[:, own].sum()), "revenue": float(revenue[:, own].sum())}
        for name, own in (("advised", ~account.held), ("held", account.held))
    }
    lost = account.left_out.sum()
    return parts | {"left_out": {"spend": float(lost["spend"]), "revenue": float(lost["revenue"]) * (values is None)}}
